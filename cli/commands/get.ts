// `hlo get` prints the values at given paths in each message.
import { holderOf, shownValues } from "../../core/codec/condition.ts";
import { hasWildcard, parsePath } from "../../core/codec/path.ts";
import { visible } from "../../core/codec/visible.ts";
import { fileCommand, forEachInput } from "../flags/file_command.ts";
import type { AnyCommand } from "../flags/options.ts";
import { print, printJson, report } from "../output/output.ts";

/** `hlo get`. */
export function define(): AnyCommand {
  return fileCommand("get", [
    "# Print the patient's family name.",
    "hlo get PID-5.1 admit.hl7",
    "# Print three columns for every message in several files.",
    "hlo get MSH-9,MSH-10,PID-3.1 *.hl7",
    "# Print the name and the value of every observation, as JSON.",
    "hlo get 'OBX[*]-3.2,OBX[*]-5' results.hl7 --json",
  ])
    .description(
      "Print the values at the given paths, on one line for each message. Tabs separate the paths. If a path " +
        "has [*], it matches every occurrence, and ~ separates its values.",
    )
    .argument(
      "<paths>",
      "paths separated by commas, such as PID-5.1,OBX[2]-5; the full form is " +
        "SEG[occurrence]-field[repetition].component.subcomponent",
    )
    .argument("[files...]", "the files to read (default: standard input)")
    .option("-H, --with-file", 'start each line with the file\'s name (with --json, add the key "file")')
    .action(async (list, files, options) => {
      const columns = list.split(",").map((text) => ({ text, path: parsePath(text) }));
      if (!options.batch && columns.some(({ path }) => path.segment === "BTS")) {
        report(
          "warning",
          "BTS is read only with --batch",
          "Add --batch to treat each batch, with its trailer, as one message.",
        );
      }
      await forEachInput(files, options, ({ message, envelope, file }) => {
        const cells = columns.map(({ text, path }): [string, string | string[]] => {
          const values = shownValues(holderOf(path, message, envelope), text);
          return [text, hasWildcard(path) ? values : values[0]];
        });
        if (options.withFile) cells.unshift(["file", file]);
        if (options.json) printJson(Object.fromEntries(cells));
        else print(cells.map(([, value]) => visible(typeof value === "string" ? value : value.join("~"))).join("\t"));
      });
    });
}
