// `hlo get` prints the values at given paths in each message, or for each segment of one kind.
import type { Scope } from "../../core/codec/condition.ts";
import { exists } from "../../core/base/file_info.ts";
import { visible } from "../../core/base/visible.ts";
import { type Cell, cellOf, parseColumns } from "../../core/tools/columns.ts";
import type { Declaration } from "../flags/declaration.ts";
import type * as Expressions from "../flags/expressions.ts";
import { eachOf, forEachInput, type Input, type InputOptions } from "../input/message_files.ts";
import { gatherOutput, print, printJson, report } from "../output/output.ts";

type Format = { json?: true; csv?: true; exact?: true };
type Options = InputOptions & Format & { each?: string; text?: true; withFile?: true };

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

/** `hlo get`. */
export const declaration: Declaration<Options> = {
  examples: [
    "# Print the patient's family name.",
    "hlo get PID-5.1 admit.hl7",
    "# Print three columns for every message in several files.",
    'hlo get "MSH-9,MSH-10,PID-3.1" "*.hl7"',
    "# Print the medical record number and the sodium result, as JSON.",
    'hlo get "PID-3[5=MR].1,OBX[3.1=2951-2]-5" results.hl7 --json',
    "# Make a spreadsheet with a row for each observation.",
    'hlo get --each OBX --csv "PID-3.1,OBX-3.2,OBX-5" results.hl7 --output out.csv',
  ],
  description:
    "Print the values at the given paths, on one line for each message. Tabs separate the paths. If a path " +
    "has [*], or a selector such as [3.1=2951-2], it gives every match, and ~ separates the values.",
  arguments: [[
    "<paths>",
    "paths separated by commas, such as PID-5.1,OBX[2]-5; the full form is " +
    "SEG[occurrence]-field[repetition].component.subcomponent",
  ], ["[files...]", "the files or folders to read (default: standard input)"]],
  flags: [
    {
      flags: "--each <segment>",
      description: "print a line for each such segment; other paths read the segments that it belongs to",
    },
    { flags: "--csv", description: "print CSV, with the paths as its header row", conflicts: "json" },
    { flags: "--exact", description: "print line ends and other control characters as they are" },
    { flags: "--text", description: "unescape a value even if it has parts, as in a report with a stray & or ^" },
    {
      flags: "-H, --with-file",
      description: 'start each line with the file\'s name (with --json, add the key "file")',
    },
  ],
  async run([list, ...files], options) {
    if (/[\s;]/.test(list) || !files.every(exists)) {
      // `as string` keeps the advice out of the start of a call that is right.
      const { checkPathList }: typeof Expressions = await import("../flags/expressions.ts" as string);
      checkPathList(list, files);
    }
    const columns = parseColumns(list);
    const scopesOf = await eachOf(options);
    if (!options.batch && columns.some(({ path }) => path.segment === "BTS")) {
      const hint = "Add --batch to treat each batch, with its trailer, as one message.";
      report("warning", "BTS is read only with --batch", hint);
    }
    const printCells = rowPrinter([...options.withFile ? ["file"] : [], ...columns.map(({ text }) => text)], options);
    const printRow = (input: Input, scope?: Scope): void => {
      const cells = columns.map((column) => cellOf(column, input, options.text, scope));
      printCells(options.withFile ? [input.file, ...cells] : cells);
    };
    await forEachInput(
      files,
      { ...options, valuesOnly: true },
      !scopesOf ? (input) => printRow(input) : async (input) => {
        for (const scope of await scopesOf(input)) printRow(input, scope);
      },
    );
  },
};
