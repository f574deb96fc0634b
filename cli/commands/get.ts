import { holderOf, shownValues } from "../../core/codec/condition.ts";
import { hasWildcard, parsePath } from "../../core/codec/path.ts";
import { visible } from "../../core/codec/visible.ts";
import { fileCommand, forEachInput } from "../flags/file_command.ts";
import type { AnyCommand } from "../flags/options.ts";
import { print, printJson, report } from "../output/output.ts";

/** `hlo get`. */
export function define(): AnyCommand {
  return fileCommand("get", [
    "hlo get PID-5.1 admit.hl7",
    "hlo get MSH-9,MSH-10,PID-3.1 *.hl7",
    "hlo get 'OBX[*]-3.2,OBX[*]-5' results.hl7 --json",
  ])
    .description("Print a line for each message, with a tab between the paths and ~ between the matches of *.")
    .argument("<paths>", "SEG[occurrence]-field[repetition].component.subcomponent, with commas between")
    .argument("[files...]", "files of messages (default: standard input)")
    .option("-H, --with-file", 'start each line with the file\'s name (with --json, the key "file")')
    .action(async (list, files, options) => {
      const columns = list.split(",").map((text) => ({ text, path: parsePath(text) }));
      if (!options.batch && columns.some(({ path }) => path.segment === "BTS")) {
        report("warning", "BTS is read only with --batch");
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
