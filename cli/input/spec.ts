// Loads the spec that a command's flags name, and declares those flags.
import { HloError } from "../../core/base/errors.ts";
import type * as Specs from "../../core/spec/spec.ts";
import type { Flag } from "../flags/declaration.ts";
import { report } from "../output/output.ts";

/** The values of the flags that name a spec. */
export type SpecFlags = { spec?: string } & Specs.SpecOptions;

/** `--spec`, with what it does in this command. */
export function specFlag(purpose = "take only the names of fields from this spec"): Flag & { flags: "--spec <path>" } {
  return {
    flags: "--spec <path>",
    description: `${purpose}: a YAML file, an IGAMT export's folder or a static profile`,
  };
}

/** `--message-id`. */
export const MESSAGE_ID_FLAG = {
  flags: "--message-id <id>",
  description: "use this message of the spec, where several have one type and event",
} as const;

/** Loads the spec that the flags name, if they name one. */
export async function specOf({ spec, ...options }: SpecFlags): Promise<Specs.Spec | undefined> {
  if (spec !== undefined) {
    // `as string` keeps the readers of specs out of every start, as in the list of commands.
    const { loadSpec } = await import("../../core/spec/spec.ts" as string) as typeof Specs;
    return await loadSpec(spec, { ...options, onWarning: (text, hint) => report("warning", text, hint) });
  }
  if (options.messageId !== undefined) throw new HloError("--message-id does nothing without --spec");
}
