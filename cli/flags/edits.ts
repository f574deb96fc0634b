// The flags that edit messages, for `set` and `resend`, and the order in which they were typed.
import { parseAssignment } from "../../core/codec/condition.ts";
import type { Edit } from "../../core/edit/edit.ts";
import type * as Parser from "../../core/edit/parse_edit.ts";
import type { EditText } from "../../core/edit/parse_edit.ts";
import { HOST } from "../input/message_files.ts";
import type { Flag } from "./declaration.ts";

/** Every edit but the assignment. A flag's name is the edit's kind. */
export const EDIT_FLAGS: Flag[] = [
  { flags: "--copy <to=from>", description: "copy the value at one path, with its parts, to another", repeated: true },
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
];

/** The assignment, for a command whose arguments are something else. */
export const SET_FLAG: Flag = {
  flags: "--set <PATH=VALUE>",
  description: "change a value, as hlo set does; may be repeated",
  repeated: true,
};

/**
 * The edits in the order in which they were typed, which Commander does not keep. `typed` is all that followed the
 * command's name, and has been parsed without error. `assignments` are those of its arguments that are edits.
 */
export function typedEdits(typed: string[], assignments: string[] = []): EditText[] {
  const edits: EditText[] = [];
  const waiting = [...assignments];
  const end = typed.includes("--") ? typed.indexOf("--") : typed.length;
  for (let at = 0; at < typed.length; at++) {
    const [, kind, joined] = (at < end && /^--(\w+)(?:=(.*))?$/s.exec(typed[at])) || [];
    const flag = [...EDIT_FLAGS, SET_FLAG].find(({ flags }) => flags.split(" ")[0] === `--${kind}`);
    if (flag) edits.push({ kind, text: flag.flags.endsWith(">") ? joined ?? typed[++at] : "" } as EditText);
    else if (typed[at] === waiting[0]) edits.push({ kind: "set", text: waiting.shift()! });
  }
  return edits;
}

/** Parses edits, for `applyEdits`. Call each one's `finish` after the last message, so that it can warn. */
export async function editsOf(texts: EditText[]): Promise<Edit[]> {
  const edits: Edit[] = [];
  for (const written of texts) {
    if (written.kind === "set") edits.push(parseAssignment(written.text));
    else {
      // `as string` keeps the parser, and all that the other kinds need, out of a start that only assigns.
      const { parseEdit }: typeof Parser = await import("../../core/edit/parse_edit.ts" as string);
      edits.push(await parseEdit(written, HOST));
    }
  }
  return edits;
}
