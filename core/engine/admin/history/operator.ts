// Notes on a message what an operator did to it, and who that was.
import type { Draft } from "../../../store/record.ts";
import { clip, note } from "../../rules/record_state.ts";

/** To `mend` a message is to resend it with edits. */
export type OperatorAction = "resend" | "mend" | "forward" | "reprocess" | "reassign" | "remove" | "advance";

/** A program that may not read the environment is not made to ask for that. */
function variable(name: string): string | undefined {
  if (Deno.permissions.querySync({ name: "env", variable: name }).state !== "granted") return undefined;
  return Deno.env.get(name) || undefined;
}

/**
 * The user of this process, as `alice`, or `alice as hlo` under sudo. It is read from the environment, since asking the
 * system needs a permission that installed commands lack. A container often sets nothing but HOME.
 */
function currentUser(): string | undefined {
  const user = variable("USER") ?? variable("LOGNAME") ?? variable("USERNAME") ??
    /^(?:\/home|\/Users|(?=\/root\/?$))\/([^/]+)\/?$/.exec(variable("HOME") ?? "")?.[1];
  const names = new Set([variable("SUDO_USER"), user].filter(Boolean));
  return clip([...names].join(" as ")) || undefined;
}

export function noteAction(record: Draft, action: OperatorAction, text: string, now: number): void {
  note(record, text, now, { action, user: currentUser() });
}
