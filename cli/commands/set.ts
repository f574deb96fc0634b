// `hlo set` prints each message with some of its values changed.
import { HloError } from "../../core/base/errors.ts";
import { realPathOf } from "../../core/base/file_info.ts";
import { applyEdits, recounted } from "../../core/edit/edit.ts";
import { filesOf } from "../../core/files/file_names.ts";
import { EDIT_FLAGS, editsOf, typedEdits } from "../flags/edits.ts";
import { splitArguments } from "../flags/expressions.ts";
import type { Declaration } from "../flags/declaration.ts";
import { forEachInput, type InputOptions } from "../input/message_files.ts";
import { writeEnvelope, writeMessage } from "../output/write_message.ts";

type Options = InputOptions & { json?: true; output?: string };

/** Whoever picks a message and writes over its file means to change that one, and not to delete the others. */
function checkKeepsOthers(files: string[], { nth, output }: Options): void {
  const target = nth !== undefined && output !== undefined && output !== "-" && realPathOf(output);
  if (!target) return;
  for (const file of filesOf(files, () => {})) {
    if (file === "-" || realPathOf(file) !== target) continue;
    throw new HloError(`--nth prints only the messages that it picks, so the others in ${output} would be lost`, {
      hint: "Give --output another file.",
    });
  }
}

/** `hlo set`. */
export const declaration: Declaration<Options> = {
  examples: [
    "# Change the processing id and the patient's name.",
    'hlo set MSH-11=T "PID-5=DOE^JANE" admit.hl7 --output test.hl7',
    "# Mark every observation as corrected, and drop the notes and Z segments.",
    'hlo set "OBX[*]-11=C" --remove "NTE,Z*" results.hl7',
    "# Keep each local code in OBX-3.4, and translate it.",
    'hlo set --copy "OBX[*]-3.4=OBX-3.1" --map OBX-3.1=loinc.csv results.hl7',
    "# Write subcomponents, without escaping the & between them.",
    'hlo set "PID-3.4:=CLINIC&1.2.3&ISO" admit.hl7',
    "# Make a message for each order, and replace the file with them.",
    "hlo set --split OBR --renumber results.hl7 --output results.hl7",
  ],
  description:
    "Print each message with the given values changed. The input files stay as they are, unless --output names one. " +
    "PATH=VALUE escapes " +
    "any delimiters in the value, unless the value gives a whole field its components or repetitions, as in " +
    "PID-5=DOE^JANE. PATH:=TEXT writes the text without escaping it. Each flag that edits may be repeated, and " +
    "all edits are made in the order given.",
  usage: "[options] [PATH=VALUE...] [files...]",
  arguments: [["[words...]", "the assignments, followed by the files to read (default: standard input)"]],
  flags: EDIT_FLAGS,
  async run(words, options, typed) {
    const { expressions, files } = splitArguments(words, typedEdits(typed).length === 0);
    checkKeepsOthers(files, options);
    const edits = await editsOf(typedEdits(typed, expressions));
    if (edits.length === 0) {
      throw new HloError("there is nothing to change", {
        hint: "Give PATH=VALUE, or a flag such as --copy, --remove or --split.",
      });
    }
    // How many more messages have been written than read, since the last trailer.
    let gained = 0;
    const onEnvelope = (segment: Uint8Array): void => {
      writeEnvelope(gained === 0 ? segment : recounted(segment, gained), options);
      gained = 0;
    };
    await forEachInput(files, { ...options, onEnvelope }, async ({ message }) => {
      const edited = await applyEdits(edits, message);
      for (const made of edited) writeMessage(made, options);
      gained += edited.length - 1;
    });
    for (const edit of edits) edit.finish?.();
  },
};
