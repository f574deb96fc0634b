// Reads a spreadsheet with a segment in each row and no header row. Saved as CSV it is a plain file of messages, but for
// the rows that hold a comma or a quote, which are in quotes.
import { SEGMENT_NAME } from "../../codec/boundaries.ts";
import { faultLine, type FileLine, type LineSink, rewritten } from "../line_splitter.ts";
import type { OnRepair } from "../repair_kinds.ts";
import { isKnownName } from "./segment_names.ts";

const CELL_START = new RegExp(String.raw`^((?:[^"|]{0,200}[,;\t])?)" *(${SEGMENT_NAME})\|`);
const OTHER_CELLS = "it is in a spreadsheet with other columns and no header row, so its cells cannot be told apart";
const NOT_CLOSED = "the quoted cell that holds one of its segments is cut off";

/** The offset of the quote that closes a cell, or -1. */
function closingQuote(text: string, from: number): number {
  let at = text.indexOf('"', from);
  while (at >= 0 && text[at + 1] === '"') at = text.indexOf('"', at + 2);
  return at;
}

/** Takes the quotes off those cells. */
export class QuotedCells implements LineSink {
  readonly #next: LineSink;
  readonly #note: OnRepair;
  /** The first line of a cell that goes on over lines. */
  #open: FileLine | undefined;

  constructor(next: LineSink, note: OnRepair) {
    this.#next = next;
    this.#note = note;
  }

  /** Whether a plain header would be passed on as it is. */
  get atRest(): boolean {
    return !this.#open;
  }

  push(line: FileLine): void {
    if (this.#open && line.text.startsWith("MSH|")) this.#leave();
    if (this.#open) this.#unquote(line, "", 0);
    else if (line.text.length === line.size && line.text.includes('"')) this.#start(line);
    this.#next.push(line);
  }

  end(): void {
    this.#leave();
    this.#next.end();
  }

  #leave(): void {
    if (this.#open) this.#next.push(faultLine(this.#open.number, NOT_CLOSED));
    this.#open = undefined;
  }

  #start(line: FileLine): void {
    const { text } = line;
    const [, lead, name] = CELL_START.exec(text) ?? [];
    if (!name || !isKnownName(name)) return;
    const end = closingQuote(text, lead.length + 1);
    const rest = end < 0 ? "" : text.slice(end + 1);
    // Strings of source code, and whole messages in quotes, are the Unquoter's.
    const isCode = /^[^,;\t]/.test(rest) || /^,\s*["\]]/.test(rest) ||
      /\\[rn]"|^.{6}\\\\/.test(text.slice(lead.length + 1));
    if (isCode || (name === "MSH" && (end < 0 || rest !== ""))) return;
    this.#note("escaped-text", line.number);
    this.#unquote(line, lead, lead.length + 1);
  }

  #unquote(line: FileLine, lead: string, from: number): void {
    const { text } = line;
    const end = closingQuote(text, from);
    if (this.#open) line.enclosed = true;
    this.#open = end < 0 ? this.#open ?? line : undefined;
    if (end >= 0 && text.slice(end + 1).trim() !== "") line.fault = OTHER_CELLS;
    rewritten(line, lead + text.slice(from, end < 0 ? undefined : end).replaceAll('""', '"'));
  }
}
