// Reads a list of edits in the form that a route and a program write them.
import { HloError } from "../base/errors.ts";
import type { Message } from "../codec/message.ts";
import { calling, type EditFunction } from "./call.ts";
import { applyEdits, type Edit } from "./edit.ts";
import { EDIT_KINDS, type EditText, parseEdit } from "./parse_edit.ts";

/** An edit of `hlo set`: `"PID-8=F"`, `"renumber"`, or a flag with its value, as in `{ remove: "Z*" }`. Or a function. */
export type EditStep =
  | string
  | { copy: string }
  | { map: string }
  | { embed: string }
  | { remove: string }
  | { split: string }
  | { cut: string }
  | { zone: string }
  | EditFunction;

/** Where edits find their files, and where their warnings go. */
export interface EditsOptions {
  /** A relative name is found in this folder. The default is the working directory. */
  folder?: string;
  /** Takes each warning that `hlo set` would print, and what to try. */
  onWarning?: (text: string, hint?: string) => void;
}

/** Edits that are ready for any number of messages. */
export interface Edits {
  /** The messages that the edits make of one: none, one or several. The given message stays as it is. */
  apply(message: Message): Promise<Message[]>;
  /** Warns of what has been counted since the last call, such as the codes that a table lacks. */
  finish(): void;
}

/** Reads one item of a list of edits, which may be any value of JSON or YAML. */
export function editTextOf(step: unknown): EditText {
  if (typeof step === "string") return step === "renumber" ? { kind: step, text: "" } : { kind: "set", text: step };
  const entries = typeof step === "object" && step !== null && !Array.isArray(step) ? Object.entries(step) : [];
  const kinds = EDIT_KINDS.filter((kind) => kind !== "set" && kind !== "renumber");
  const hint = `An edit is PATH=VALUE, renumber, or one of ${kinds.join(", ")} with its value, as in remove: Z*`;
  if (entries.length !== 1) throw new HloError("cannot read the edit: each item of the list is one edit", { hint });
  const [[key, text]] = entries;
  if (key === "renumber" && (text === true || text === null)) return { kind: key, text: "" };
  const kind = EDIT_KINDS.find((kind) => kind === key);
  // YAML reads `NTE-3=Note: late` as a key and a value.
  if (key.includes("=")) {
    throw new HloError("cannot read the assignment: one that holds a colon needs quotes around it");
  }
  if (!kind) throw new HloError(`there is no edit ${key.slice(0, 40)}`, { hint });
  if (typeof text !== "string") throw new HloError(`cannot read the edit ${kind}: its value must be text`, { hint });
  return { kind, text };
}

/**
 * Prepares the edits of `hlo set`, to be made in the order given. A mistake in one, or in a file that it names, is thrown
 * here.
 */
export async function loadEdits(steps: readonly EditStep[], options: EditsOptions = {}): Promise<Edits> {
  const edits: Edit[] = [];
  const context = { folder: options.folder, onWarning: options.onWarning ?? (() => {}) };
  for (const step of steps) {
    if (typeof step === "function") edits.push(calling(step, step.name || `the function of edit ${edits.length + 1}`));
    else edits.push(await parseEdit(editTextOf(step), context));
  }
  return {
    apply: (message) => applyEdits(edits, message.clone()),
    finish: () => edits.forEach((edit) => edit.finish?.()),
  };
}
