// Asks for confirmation before a command changes the store, and adds --yes and --dry-run.
import { Option } from "@commander-js/extra-typings";
import { HloError } from "../../core/base/errors.ts";
import { visible } from "../../core/base/visible.ts";
import { type AnyCommand, withOptions } from "./options.ts";
import { EXIT, say, writeError } from "../output/output.ts";

export type ConfirmFlags = { yes?: boolean; dryRun?: boolean };

/** Adds the flags that `confirmed` reads. */
export function withConfirmFlags<C extends AnyCommand>(command: C): C {
  return withOptions(command, [
    new Option("-y, --yes", "go ahead without asking for confirmation"),
    new Option("--dry-run", "show what the command would do, and change nothing"),
  ]);
}

/** Says what is about to happen, as in "resend 12 messages", and whether to go on. With nobody to ask, it needs `--yes`. */
export async function confirmed(plan: string, flags: ConfirmFlags): Promise<boolean> {
  if (flags.dryRun) say(`would ${plan}`);
  if (flags.dryRun || flags.yes) return !flags.dryRun;
  if (!Deno.stdin.isTerminal() || !Deno.stderr.isTerminal()) {
    throw new HloError(`this would ${plan}, and there is no terminal on which to confirm it`, {
      hint: "Add --yes to go ahead, or --dry-run to see what would happen.",
    });
  }
  writeError(`${visible(plan)}? [y/N] `);
  // The terminal edits the line itself, and gives it whole. Ctrl-D gives nothing.
  const line = new Uint8Array(256);
  const answer = new TextDecoder().decode(line.subarray(0, await Deno.stdin.read(line) ?? 0));
  if (/^y(es)?$/i.test(answer.trim())) return true;
  say("nothing was done");
  Deno.exitCode = EXIT.negative;
  return false;
}
