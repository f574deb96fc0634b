import { parseAssignment } from "../../core/codec/condition.ts";
import { fileCommand, forEachInput, splitArguments } from "../flags/file_command.ts";
import type { AnyCommand } from "../flags/options.ts";
import { writeEnvelope, writeMessage } from "../output/write_message.ts";

/** `hlo set`. */
export function define(): AnyCommand {
  return fileCommand("set", [
    "hlo set MSH-11=T PID-5=DOE^JANE admit.hl7 > test.hl7",
    "hlo set 'OBX[*]-11=C' results.hl7 | hlo send --to 127.0.0.1:5026",
    "hlo set 'PID-3.4:=CLINIC&1.2.3&ISO' admit.hl7",
  ])
    .description(
      "Print each message with values changed. A value is escaped, unless it gives a whole field its components " +
        "or repetitions. PATH:=TEXT writes the text as it is.",
    )
    .usage("[options] <PATH=VALUE...> [files...]")
    .argument("<words...>", "assignments, then files of messages (default: standard input)")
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
