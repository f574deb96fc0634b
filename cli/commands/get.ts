// `hlo get` prints the values at given paths in each message, or for each segment of one kind.
import type { Declaration } from "../flags/declaration.ts";
import { type PrintOptions, printValues } from "../output/print_values.ts";

/** `hlo get`. */
export const declaration: Declaration<PrintOptions> = {
  examples: [
    "# Print the patient's family name.",
    "hlo get PID-5.1 admit.hl7",
    "# Print three columns for every message in several files.",
    "hlo get MSH-9,MSH-10,PID-3.1 *.hl7",
    "# Print the medical record number and the sodium result, as JSON.",
    "hlo get 'PID-3[5=MR].1,OBX[3.1=2951-2]-5' results.hl7 --json",
    "# Make a spreadsheet with a row for each observation.",
    "hlo get --each OBX --csv PID-3.1,OBR-7,OBX-3.2,OBX-5 results.hl7 > out.csv",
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
  run: ([paths, ...files], options) => printValues(paths, files, options),
};
