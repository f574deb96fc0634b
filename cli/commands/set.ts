// `hlo set` prints each message with some of its values changed.
import { parseAssignment } from "../../core/codec/condition.ts";
import { fileCommand, forEachInput, splitArguments } from "../flags/file_command.ts";
import type { AnyCommand } from "../flags/options.ts";
import { writeEnvelope, writeMessage } from "../output/write_message.ts";

/** `hlo set`. */
export function define(): AnyCommand {
  return fileCommand("set", [
    "# Change the processing id and the patient's name.",
    "hlo set MSH-11=T PID-5=DOE^JANE admit.hl7 > test.hl7",
    "# Mark every observation as corrected, and send the result.",
    "hlo set 'OBX[*]-11=C' results.hl7 | hlo send --to 127.0.0.1:5026",
    "# Write subcomponents, without escaping the & between them.",
    "hlo set 'PID-3.4:=CLINIC&1.2.3&ISO' admit.hl7",
  ])
    .description(
      "Print each message with the given values changed. The input files stay as they are. PATH=VALUE escapes " +
        "any delimiters in the value, unless the value gives a whole field its components or repetitions, as in " +
        "PID-5=DOE^JANE. PATH:=TEXT writes the text without escaping it.",
    )
    .usage("[options] <PATH=VALUE...> [files...]")
    .argument("<words...>", "the assignments, followed by the files to read (default: standard input)")
    .action(async (words, options) => {
      const { expressions, files } = splitArguments(words);
      const assignments = expressions.map(parseAssignment);
      const onEnvelope = (segment: Uint8Array): void => writeEnvelope(segment, options);
      await forEachInput(files, { ...options, onEnvelope }, ({ message }) => {
        for (const assign of assignments) assign(message);
        writeMessage(message, options);
      });
    });
}
