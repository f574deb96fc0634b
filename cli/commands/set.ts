// `hlo set` prints each message with some of its values changed.
import { parseAssignment } from "../../core/codec/condition.ts";
import { HloError } from "../../core/base/errors.ts";
import { applyEdits, type Edit } from "../../core/edit/edit.ts";
import type * as Parser from "../../core/edit/parse_edit.ts";
import { splitArguments } from "../flags/expressions.ts";
import type { Declaration } from "../flags/declaration.ts";
import { forEachInput, HOST, type InputOptions } from "../input/message_files.ts";
import { writeEnvelope, writeMessage } from "../output/write_message.ts";

type Options = InputOptions & { json?: true } & Partial<Record<"copy" | "remove" | "map" | "embed", string[]>>;

const EDIT_FLAG = /^--(copy|remove|map|embed)(?:=(.*))?$/s;

/** The edits in the order in which they were typed, which Commander does not keep between flags and arguments. */
async function editsInOrder(typed: string[], assignments: string[]): Promise<Edit[]> {
  const edits: Edit[] = [];
  const waiting = [...assignments];
  const end = typed.includes("--") ? typed.indexOf("--") : typed.length;
  for (let at = 0; at < typed.length; at++) {
    const [, kind, value] = (at < end && EDIT_FLAG.exec(typed[at])) || [];
    if (kind) {
      // `as string` keeps the parser, and all that the other kinds need, out of a start that only assigns.
      const { parseEdit }: typeof Parser = await import("../../core/edit/parse_edit.ts" as string);
      edits.push(await parseEdit({ kind, text: value ?? typed[++at] } as Parser.EditText, HOST));
    } else if (typed[at] === waiting[0]) edits.push(parseAssignment(waiting.shift()!));
  }
  return edits;
}

/** `hlo set`. */
export const declaration: Declaration<Options> = {
  examples: [
    "# Change the processing id and the patient's name.",
    "hlo set MSH-11=T PID-5=DOE^JANE admit.hl7 > test.hl7",
    "# Mark every observation as corrected, and send the result.",
    "hlo set 'OBX[*]-11=C' results.hl7 | hlo send --to 127.0.0.1:5026",
    "# Write subcomponents, without escaping the & between them.",
    "hlo set 'PID-3.4:=CLINIC&1.2.3&ISO' admit.hl7",
    "# Drop the Z segments, keep each local code in OBX-3.4, and translate it.",
    "hlo set --remove 'Z*' --copy 'OBX[*]-3.4=OBX-3.1' \\",
    "  --map OBX-3.1=loinc.csv results.hl7",
  ],
  description:
    "Print each message with the given values changed. The input files stay as they are. PATH=VALUE escapes " +
    "any delimiters in the value, unless the value gives a whole field its components or repetitions, as in " +
    "PID-5=DOE^JANE. PATH:=TEXT writes the text without escaping it. Each flag that edits may be repeated, and " +
    "all edits are made in the order given.",
  usage: "[options] [PATH=VALUE...] [files...]",
  arguments: [["[words...]", "the assignments, followed by the files to read (default: standard input)"]],
  flags: [
    {
      flags: "--copy <to=from>",
      description: "copy the value at one path, with its parts, to another",
      repeated: true,
    },
    {
      flags: "--remove <segments>",
      description: "drop these segments, such as NTE, OBX[11=X] or Z* (every Z segment)",
      repeated: true,
    },
    {
      flags: "--map <path=file>",
      description: "translate values through a CSV file of two columns, old and new",
      repeated: true,
    },
    { flags: "--embed <path=file>", description: "put a file into a field, as type ED in base64", repeated: true },
  ],
  async run(words, options, typed) {
    const { copy, remove, map, embed } = options;
    const { expressions, files } = splitArguments(words, !(copy ?? remove ?? map ?? embed));
    const edits = await editsInOrder(typed, expressions);
    if (edits.length === 0) {
      throw new HloError("there is nothing to change", {
        hint: "Give PATH=VALUE, --copy, --remove, --map or --embed.",
      });
    }
    const onEnvelope = (segment: Uint8Array): void => writeEnvelope(segment, options);
    await forEachInput(files, { ...options, onEnvelope }, async ({ message }) => {
      for (const edited of await applyEdits(edits, message)) writeMessage(edited, options);
    });
    for (const edit of edits) edit.finish?.();
  },
};
