// Opens a container, and passes those of its values that hold HL7 on to the reader, as lines.
import { orUndefined } from "../../base/or_undefined.ts";
import { WINDOWS_1252 } from "../../codec/charsets/charset.ts";
import { ParseError } from "../../base/errors.ts";
import { faultLine, type FileLine, type LineSink, LineSplitter, textOfView } from "../line_splitter.ts";
import { ANY_HEADER, isKnownName } from "../lines/segment_names.ts";
import { OUT_OF_ORDER } from "../lines/segment_order.ts";
import type { MessageQueue } from "../message_queue.ts";
import type { Block } from "../message_splitter.ts";
import { copiesSkipped } from "../repair_kinds.ts";
import type { blocksIn } from "../xml/quoted.ts";
import { type Container, type ContainerKind, startsWithElements } from "./detect.ts";
import { Records, type Value, type ValuePlace } from "./records.ts";
import { SegmentRows } from "./segment_rows.ts";

/** What is known of a file when its container is opened. */
export interface FileFacts {
  head: string;
  /** Whether it was UTF-16. It is UTF-8 by now. */
  utf16: boolean;
  /** The limit on one message. */
  maxBytes: number;
}

/** Where a container's messages go, and its warnings. */
export interface Outlet {
  lines: LineSink;
  queue: MessageQueue;
  /** Takes a message that was put together from XML elements, and so has no lines to restore. */
  onBlock: (block: Block) => void;
}

const MAY_BE_ID = /^(?=\D*\d)[^]{1,64}$/;
const MAX_CELLS = 100;
const BASE64 = /^(?:TVNI|C01TS|QkhT|RkhT)[\w+/=\s]*$/;
const HEX = /^(?:\\x|0x)((?:0b)?(?:4d5348|4[26]4853)[\da-f]*)$/i;

/** Databases and web services give a binary column in base64 or in hex. */
function decoded(value: string): string | undefined {
  const hex = HEX.exec(value)?.[1];
  if (!hex && !BASE64.test(value)) return undefined;
  return orUndefined(() => WINDOWS_1252.decode(hex ? Uint8Array.fromHex(hex) : Uint8Array.fromBase64(value)));
}

/** Receives the values of a container. Text has one character for each byte. */
export class Values {
  /** The most that a container may hold back for one value or row. Escapes make a message longer. */
  readonly maxChars: number;
  readonly #outlet: Outlet;
  readonly #records: Records;
  readonly #rows: SegmentRows;
  readonly #maxBytes: number;
  /** The table's row that is being read. */
  #row: ValuePlace | undefined;
  #blocksIn: typeof blocksIn | undefined;
  #lastBytes = "";

  constructor(outlet: Outlet, maxBytes: number) {
    this.#outlet = outlet;
    this.#maxBytes = maxBytes;
    this.maxChars = 2 * maxBytes;
    this.#rows = new SegmentRows(outlet, maxBytes);
    this.#records = new Records((value) => this.#rows.push(value), this.maxChars);
  }

  /** Whether a value holds a header, or segments. */
  holdsHl7(text: string): boolean {
    const start = text.trimStart().slice(0, 4);
    return ANY_HEADER.test(text) || start === "MSH|" || (start[3] === "|" && isKnownName(start.slice(0, 3)));
  }

  /** Takes the next value, which starts on that line. */
  push(value: string, number: number, facts: Pick<Value, "place" | "enclosed" | "guess"> = {}): void {
    const text = decoded(value.trim()) ?? value;
    if (this.#pushQuotedXml(text, number, facts.place)) return;
    // Only the records before it can tell whether this is a segment, or a line of a report.
    this.#reach(facts.place);
    if (this.holdsHl7(text) || this.#rows.holdsSegment(text)) this.#records.push({ text, number, ...facts });
    else {
      this.#records.notice(text, facts.place);
      if (facts.place) this.noteCell(text, facts.place);
      if (!this.#records.isOpen) this.#rows.pushOther({ text, number, ...facts });
    }
  }

  /** Takes a message that was put together from XML elements. */
  pushBlock(block: Block, facts: Pick<Value, "place" | "inline">): void {
    this.#reach(facts.place);
    const text = block.lines.map(({ text }) => text).join("\r");
    this.#records.push({ text, number: block.lines[0].number, block, ...facts });
  }

  /** Keeps a value that may say which message a segment beside it is of. */
  noteCell(text: string, { name, parent }: ValuePlace): void {
    if (!name || !parent || text.length > 64 || !MAY_BE_ID.test(text)) return;
    const cells = parent.cells ??= new Map();
    if (cells.size < MAX_CELLS) cells.set(name, text);
  }

  /** Is shown the bytes before they are read, and loads the reader of XML only if a value may need it. */
  async prepare(bytes: Uint8Array): Promise<void> {
    if (this.#blocksIn) return;
    const text = this.#lastBytes + WINDOWS_1252.decode(bytes);
    this.#lastBytes = text.slice(-3);
    if (text.includes("MSH.")) this.#blocksIn = (await import("../xml/quoted.ts")).blocksIn;
  }

  #pushQuotedXml(text: string, number: number, place: ValuePlace | undefined): boolean {
    if (!this.#blocksIn || !text.trimStart().startsWith("<") || !startsWithElements(text)) return false;
    const lines = [faultLine(number, "the XML that holds it is malformed or cut off")];
    const blocks = this.#blocksIn(textOfView(text.trim()), number, this.#maxBytes) ??
      [{ name: "MSH", lines, size: 1, lineCount: 1 }];
    for (const block of blocks) this.pushBlock(block, { place, inline: blocks.length > 1 });
    return blocks.length > 0;
  }

  /** Comes to a value's place, which may end a record. */
  #reach(place: ValuePlace | undefined): void {
    if (!place || !this.#records.holds(place)) this.endRecord();
    const row = place?.parent;
    if (row?.row === undefined) return;
    if (row.row !== this.#row?.row) this.#row = row;
    row.cells = this.#row!.cells ??= new Map();
  }

  /** Says that no later value is in one record with an earlier one. */
  endRecord(): void {
    this.#records.end();
  }

  /** Passes on the values before the damage of a container, which are whole. */
  endAtDamage(): void {
    this.endRecord();
    this.#rows.release();
  }

  /** Passes on all that is held. */
  #flush(): void {
    this.endRecord();
    this.#rows.end();
  }

  /** Reports a message that the container has damaged. */
  refuse(fault: string, number: number): void {
    this.#flush();
    this.#outlet.lines.push(faultLine(number, fault));
    this.#outlet.lines.end();
  }

  /** Says that the file is over. */
  end(): void {
    this.#flush();
    const { copies, firstCopyLine } = this.#records;
    if (copies > 0) this.#outlet.queue.report(copiesSkipped(copies, firstCopyLine));
  }

  /** A container that gives each line to `take`, and calls `end` after the last. */
  byLines(take: (line: FileLine) => void, end: () => void): Container {
    const lines = new LineSplitter(this.maxChars, take);
    return {
      push(bytes, last) {
        lines.pushView(WINDOWS_1252.decode(bytes), last);
        if (last) end();
      },
    };
  }

  /** The error for a value or row that is past the limit. */
  tooLong(number: number): ParseError {
    return new ParseError(`the value at line ${number} is longer than the limit of ${this.maxChars} bytes`);
  }
}

/** Starts to read a container. */
export async function openContainer(kind: ContainerKind, outlet: Outlet, file: FileFacts): Promise<Container> {
  const values = new Values(outlet, file.maxBytes);
  const format = await openFormat(kind, values, file);
  return {
    async push(bytes, last) {
      await values.prepare(bytes);
      try {
        await format.push(bytes, last);
      } catch (error) {
        if (!(error instanceof ParseError && error.code === OUT_OF_ORDER)) values.endAtDamage();
        throw error;
      }
      if (last) values.end();
    },
  };
}

/** Loads the reader of one format. */
async function openFormat(kind: ContainerKind, values: Values, file: FileFacts): Promise<Container> {
  switch (kind.format) {
    case "csv":
      return (await import("./csv.ts")).openCsv(kind.separators, values);
    case "table":
      return (await import("./table.ts")).openTable(kind, values);
    case "padded":
      return (await import("./padded.ts")).openPadded(kind, values);
    case "json":
      return (await import("./json.ts")).openJson(values);
    case "xml":
      return (await import("./xml.ts")).openXml(file, values);
  }
}
