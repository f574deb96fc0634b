// The flags that name a spec, for the commands that check messages against one or take field names from one.
import { Option } from "@commander-js/extra-typings";
import { HloError } from "../../core/codec/errors.ts";
import type { Spec, SpecOptions } from "../../core/tools/spec/spec.ts";

/** `--spec`, with what it does in this command. */
export function specOption(purpose = "take only the names of fields from this spec"): Option<"--spec <path>"> {
  return new Option("--spec <path>", `${purpose}: a YAML file, an IGAMT export's folder or a static profile`);
}

/** `--message-id`. */
export function messageIdOption(): Option<"--message-id <id>"> {
  return new Option("--message-id <id>", "use this message of the spec, where several have one type and event");
}

/** Loads the spec that the flags name, if they name one. */
export async function specOf({ spec, ...options }: { spec?: string } & SpecOptions): Promise<Spec | undefined> {
  if (spec !== undefined) return (await import("../../core/tools/spec/spec.ts")).loadSpec(spec, options);
  if (options.messageId !== undefined) throw new HloError("--message-id does nothing without --spec");
}
