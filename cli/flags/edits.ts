// The flags that edit messages, for `set` and `resend`, and the order in which they were typed.
import { assignment } from "../../core/edit/assign.ts";
import type { Edit } from "../../core/edit/edit.ts";
import type * as Parser from "../../core/edit/parse_edit.ts";
import type { EditText } from "../../core/edit/parse_edit.ts";
import type * as Placing from "../../core/standard/structure/placing.ts";
import { HOST } from "../input/message_files.ts";
import type { Flag } from "./declaration.ts";

/** Every edit but the assignment. A flag's name is the edit's kind. */
export const EDIT_FLAGS: Flag[] = [
  { flags: "--copy <to=from>", description: "copy the value at one path, with its parts, to another", repeated: true },
  {
    flags: "--remove <segments>",
    description: "drop segments, such as NTE, OBX[11=X] or Z* (every Z segment), with what would be left behind as " +
      "another's; or drop repetitions, such as PID-3[5=SS]",
    repeated: true,
  },
  {
    flags: "--map <path=file>",
    description: "translate values through a CSV file of two columns, old and new",
    repeated: true,
  },
  { flags: "--embed <path=file>", description: "put a file into a field, as type ED in base64", repeated: true },
  { flags: "--cut <path=n>", description: "shorten the values at a path to this many characters", repeated: true },
  {
    flags: "--zone <zone>",
    description: "give the times in this zone, such as America/Chicago or UTC",
    repeated: true,
  },
  {
    flags: "--split <segment>",
    description: "make one message for each such segment, with what belongs to it and what it belongs to",
    repeated: true,
  },
  { flags: "--renumber", description: "number the set ids, such as OBX-1, from 1 within each group" },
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

let placing: Promise<typeof Placing> | undefined;

/** `as string` keeps the dictionary out of a run in which no segment is missing. */
const place: typeof Placing.place = async (message, added) => {
  placing ??= import("../../core/standard/structure/placing.ts" as string);
  await (await placing).place(message, added);
};

/** Parses edits, for `applyEdits`. Call each one's `finish` after the last message, so that it can warn. */
export async function editsOf(texts: EditText[]): Promise<Edit[]> {
  const edits: Edit[] = [];
  const options = { ...HOST, asFlags: true };
  for (const written of texts) {
    if (written.kind === "set") edits.push(assignment(written.text, options, place));
    else {
      // `as string` keeps the parser, and all that the other kinds need, out of a start that only assigns.
      const { parseEdit }: typeof Parser = await import("../../core/edit/parse_edit.ts" as string);
      edits.push(await parseEdit(written, options));
    }
  }
  return edits;
}
