import { HloError } from "../../core/codec/errors.ts";
import { readMessages } from "../../core/codec/files/reader.ts";
import { envelopeRedactor } from "../../core/tools/redact/envelope.ts";
import { Identifiers } from "../../core/tools/redact/identifiers.ts";
import { redactor } from "../../core/tools/redact/redact.ts";
import { fileCommand, forEachInput } from "../flags/file_command.ts";
import { checkedFiles, chunksOf } from "../input/message_files.ts";
import { type AnyCommand, repeated } from "../flags/options.ts";
import { writeEnvelope, writeMessage } from "../output/write_message.ts";

/** The patients' names in those files that can be read twice. What is wrong with a file is told the second time. */
async function patientsIn(files: string[], charset: string | undefined): Promise<Identifiers> {
  const patients = new Identifiers();
  for (const file of checkedFiles(files)) {
    if (file === "-" || file.startsWith("/dev/") || !Deno.statSync(file).isFile) continue;
    try {
      for await (const { message } of readMessages(chunksOf(file), { charset, onBroken() {} })) {
        patients.addPatients(message);
      }
    } catch (error) {
      if (!(error instanceof HloError)) throw error;
    }
  }
  return patients;
}

/** `hlo redact`. */
export function define(): AnyCommand {
  return fileCommand("redact", [
    "hlo redact production.hl7 > fixture.hl7",
    "HLO_REDACT_KEY=$(cat secret) hlo redact admit.hl7 result.hl7",
    "hlo redact --keep MSH-4,MSH-6 --keep DG1-3.2 admit.hl7",
  ])
    .description(
      "Print each message with stand-ins for every value that is not on an allow-list of codes, test names and " +
        "numeric results. Dates all move by the same number of days. This meets no legal standard by itself: " +
        "read the result before you share it.",
    )
    .argument("[files...]", "files of messages (default: standard input)")
    .option("--key <secret>", "give the same stand-ins in every run (or HLO_REDACT_KEY; default: random)")
    .option("--keep <paths>", "keep these paths too, unchecked; may be repeated", repeated)
    .action(async (files, options) => {
      const key = options.key ?? (Deno.env.get("HLO_REDACT_KEY") || undefined);
      const redact = await redactor({ key, keep: options.keep }, await patientsIn(files, options.charset));
      const redactEnvelope = envelopeRedactor(redact);
      const onEnvelope = (segment: Uint8Array): void => writeEnvelope(redactEnvelope(segment), options);
      await forEachInput(files, { ...options, onEnvelope }, ({ message }) => writeMessage(redact(message), options));
    });
}
