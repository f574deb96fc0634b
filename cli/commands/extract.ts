// `hlo extract` writes the documents that are embedded in messages to files.
import { HloError } from "../../core/base/errors.ts";
import { extractDocuments } from "../../core/tools/documents/extract.ts";
import { fileCommand } from "../flags/file_command.ts";
import type { AnyCommand } from "../flags/options.ts";
import { outOption } from "../flags/shared_options.ts";
import { forEachInput, placeOf, reportBroken } from "../input/message_files.ts";
import { numberedFiles } from "../../core/files/numbered_files.ts";
import { EXIT, printResult, report, say } from "../output/output.ts";

/** `hlo extract`. */
export function define(): AnyCommand {
  return fileCommand("extract", [
    "# Save the PDF reports in a file of results.",
    "hlo extract results.hl7 --out reports",
    "# Save one patient's documents from an archive.",
    "hlo filter PID-3.1=100001 archive | hlo extract --out reports",
  ])
    .description(
      "Write each embedded document, such as a PDF in OBX-5, to a file, and print the names of the files. A " +
        "document that runs over several OBX segments is put together. No file is overwritten. The exit status is " +
        "1 if there is no document.",
    )
    .argument("[files...]", "the files or folders to read (default: standard input)")
    .addOption(outOption("write each document").makeOptionMandatory())
    .action(async (files, options) => {
      const write = numberedFiles(options.out, { skipTaken: true });
      let found = false;
      await forEachInput(files, options, (input) => {
        const { message, file: source, index, line } = input;
        const { controlId } = message.header;
        const onBroken = (error: HloError): void => reportBroken(new HloError(`${placeOf(input)}: ${error.message}`));
        for (const document of extractDocuments(message, { onBroken })) {
          const { path, bytes, truncated } = document;
          const file = write(bytes, controlId, document.extension);
          found = true;
          const facts = { file, sizeBytes: bytes.length, truncated, source, index, line, controlId, path };
          printResult(options.json, facts, file);
          if (truncated) {
            report("warning", `${placeOf(input)}: the PDF in ${path} lacks its end, so ${file} may not open`);
          }
        }
      });
      if (found || Deno.exitCode) return;
      say("No message has an embedded document.");
      Deno.exitCode = EXIT.negative;
    });
}
