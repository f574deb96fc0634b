// `hlo redact` prints messages with patient data replaced by fictional values.
import { filesOf } from "../../core/files/file_names.ts";
import { envelopeRedactor } from "../../core/tools/redact/envelope.ts";
import { patientsIn } from "../../core/tools/redact/first_pass.ts";
import { redactor } from "../../core/tools/redact/redact.ts";
import { fileCommand } from "../flags/file_command.ts";
import { forEachInput, HOST } from "../input/message_files.ts";
import type { AnyCommand } from "../flags/options.ts";
import { pathsOption, redactKeyOf, redactKeyOption } from "../flags/shared_options.ts";
import { writeEnvelope, writeMessage } from "../output/write_message.ts";

/** `hlo redact`. */
export function define(): AnyCommand {
  return fileCommand("redact", [
    "hlo redact day.hl7 --output shareable.hl7",
    "# Use a key, so that a patient gets the same replacements in every run.",
    'hlo redact --key "a long secret of your own" admit.hl7 results.hl7',
    "# Keep the facilities and the coded diagnosis text.",
    'hlo redact --keep "MSH-4,MSH-6,DG1-3.2" admit.hl7',
  ])
    .description(
      "Print each message with patient data replaced by fictional values. Redaction alone meets no legal standard, so " +
        "read the result before you share it. Only the values on an allow-list of codes, test names and numeric " +
        "results are kept. All dates move by the same number of days.",
    )
    .argument("[files...]", "the files or folders to read (default: standard input)")
    .addOption(redactKeyOption())
    .addOption(pathsOption("keep", "also keep the values at these paths, without checking them for patient data"))
    .action(async (files, options) => {
      const key = redactKeyOf(options);
      const patients = await patientsIn(filesOf(files, HOST.onWarning), options.charset, HOST);
      const redact = await redactor({ key, keep: options.keep }, patients);
      const redactEnvelope = envelopeRedactor(redact);
      const onEnvelope = (segment: Uint8Array): void => writeEnvelope(redactEnvelope(segment), options);
      await forEachInput(files, { ...options, onEnvelope }, ({ message }) => writeMessage(redact(message), options));
    });
}
