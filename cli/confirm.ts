import { Option } from "@commander-js/extra-typings";
import { createInterface } from "node:readline/promises";
import { HloError } from "../core/codec/errors.ts";
import { visible } from "../core/codec/visible.ts";
import type { AnyCommand } from "./options.ts";
import { EXIT, flush, say } from "./output.ts";

export type ConfirmFlags = { yes?: boolean; dryRun?: boolean };

/** Adds the flags that `confirmed` reads. */
export function withConfirmFlags<C extends AnyCommand>(command: C): C {
  command.addOption(new Option("-y, --yes", "do not ask first").helpGroup("Options:"));
  command.addOption(new Option("--dry-run", "only say what would be touched").helpGroup("Options:"));
  return command;
}

/** Says what is about to happen, as in "resend 12 messages", and whether to go on. With nobody to ask, it needs `--yes`. */
export async function confirmed(plan: string, flags: ConfirmFlags): Promise<boolean> {
  if (flags.dryRun) say(`would ${plan}`);
  if (flags.dryRun || flags.yes) return !flags.dryRun;
  if (!Deno.stdin.isTerminal() || !Deno.stderr.isTerminal()) {
    throw new HloError(`this would ${plan}, and there is no terminal to ask on`, {
      hint: "Add --yes, or --dry-run to look first.",
    });
  }
  flush();
  using lines = createInterface({ input: process.stdin, output: process.stderr });
  // Ctrl-C and Ctrl-D reject the question.
  const answer = await lines.question(`${visible(plan)}? [y/N] `).catch(() => "");
  if (/^y(es)?$/i.test(answer.trim())) return true;
  say("nothing was done");
  Deno.exitCode = EXIT.negative;
  return false;
}
