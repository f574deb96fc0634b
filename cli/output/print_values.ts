// Prints the values at given paths as rows: with tabs between them, as CSV, or as JSON.
import type { Scope } from "../../core/codec/condition.ts";
import { visible } from "../../core/base/visible.ts";
import { type Cell, cellOf, parseColumns } from "../../core/tools/query.ts";
import { eachOf, forEachInput, type Input, type InputOptions } from "../input/message_files.ts";
import { gatherOutput, print, printJson, report } from "./output.ts";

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

/** Prints a row of the values at a list of paths for each message of the files, or for each segment of one kind. */
export async function printValues(list: string, files: string[], options: PrintOptions): Promise<void> {
  const columns = parseColumns(list);
  const scopesOf = await eachOf(options);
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
      for (const scope of await scopesOf(input)) printRow(input, scope);
    },
  );
}
