// Prints the values at given paths as rows: with tabs between them, as CSV, or as JSON.
import { shown } from "../../core/codec/comparison.ts";
import { holderOf, rawValues, type Scope } from "../../core/codec/condition.ts";
import { hasWildcard, parsePath, type Path, splitPaths } from "../../core/codec/path.ts";
import { isLiteral } from "../../core/codec/segment.ts";
import { visible } from "../../core/base/visible.ts";
import type * as Each from "../../core/standard/each.ts";
import { forEachInput } from "../input/each_input.ts";
import type { Input, InputOptions } from "../../core/files/message_files.ts";
import { gatherOutput, print, printJson, report } from "./output.ts";

interface Column {
  text: string;
  path: Path;
}

type Cell = string | string[];
type Format = { json?: true; csv?: true; exact?: true };
export type PrintOptions = InputOptions & Format & { each?: string; text?: true; withFile?: true };

const FORMULA = /^(?:\s*[=+\-@]|[\t\r])/;
const NUMBER = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;

/** A leading apostrophe keeps a spreadsheet from running the cell. Some spreadsheets also cut at `;` and tab. */
function csvCell(value: string): string {
  const text = FORMULA.test(value) && !NUMBER.test(value) ? `'${value}` : value;
  return /[",;\t\r\n]|^ | $/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** Gives the function that prints a row. For CSV, it prints the header first. */
function rowPrinter(names: string[], { json, csv, exact }: Format): (cells: Cell[]) => void {
  if (json) return (cells) => printJson(Object.fromEntries(cells.map((cell, at) => [names[at], cell])));
  // A quoted cell can hold line ends and tabs.
  const spelled = csv ? (text: string): string => text.replace(/[^\t\r\n]+/g, visible) : visible;
  const textOf = (cell: Cell): string => {
    const text = typeof cell === "string" ? cell : cell.join("~");
    return exact ? text : spelled(text);
  };
  if (!csv) {
    return (cells) => print(cells.reduce<string>((line, cell, at) => line + (at ? "\t" : "") + textOf(cell), ""));
  }
  // An empty line would not be read as a row.
  const printCsv = (cells: Cell[]): void => print(cells.map((cell) => csvCell(textOf(cell))).join(",") || '""');
  using _ = gatherOutput();
  printCsv(names);
  return printCsv;
}

function cellOf({ text, path }: Column, { message, envelope }: Input, asText?: true, scope?: Scope): Cell {
  const holder = holderOf(path, message, envelope);
  const literal = isLiteral(path.segment, path.field);
  const plain = (raw: string): string => asText && !literal ? holder.unescape(raw) : shown(raw, holder, literal);
  if (!scope && !hasWildcard(path)) return plain(holder.raw(text));
  const found = rawValues(holder, text, holder === message ? scope : undefined);
  return hasWildcard(path) ? found.map(plain) : plain(found[0]);
}

/** Prints a row of the values at a list of paths for each message of the files, or for each segment of one kind. */
export async function printValues(list: string, files: string[], options: PrintOptions): Promise<void> {
  const columns = splitPaths(list).map((text) => ({ text, path: parsePath(text) }));
  // `as string` keeps the dictionary out of every start, as in the list of commands.
  const { everySegment, scopesOf }: Partial<typeof Each> = options.each === undefined
    ? {}
    : await import("../../core/standard/each.ts" as string);
  const each = everySegment?.(options.each!);
  if (!options.batch && columns.some(({ path }) => path.segment === "BTS")) {
    report(
      "warning",
      "BTS is read only with --batch",
      "Add --batch to treat each batch, with its trailer, as one message.",
    );
  }
  const printCells = rowPrinter([...options.withFile ? ["file"] : [], ...columns.map(({ text }) => text)], options);
  const printRow = (input: Input, scope?: Scope): void => {
    const cells = columns.map((column) => cellOf(column, input, options.text, scope));
    printCells(options.withFile ? [input.file, ...cells] : cells);
  };
  await forEachInput(
    files,
    options,
    !scopesOf ? (input) => printRow(input) : async (input) => {
      for (const { scope } of await scopesOf(input.message, each!)) printRow(input, scope);
    },
  );
}
