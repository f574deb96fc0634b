// Opens the store and prints the result for the subcommands of `hlo queue`, `hlo link` and `hlo subscription`.
import type { Runtime } from "../../core/engine/runtime/runtime.ts";
import { openService, openStored } from "../engine/open_engine.ts";
import type { AnyCommand, CommonOptions } from "./options.ts";
import { printResult } from "../output/output.ts";

/** The subcommands that write nothing to the store. */
const LOOKING = ["list", "check", "find"];

interface StoreContext {
  runtime: Runtime;
  /** Whether --json was given, before the subcommand's name or after it. */
  json?: true;
  /** Prints what was done, in the form that --json chooses. */
  printResult(facts: object, text: string): void;
}

/** A subcommand's action, which opens the store and gives `work` the arguments and flags. */
export function onStore<Args extends unknown[]>(
  work: (context: StoreContext, ...args: Args) => Promise<void>,
): (...args: Args) => Promise<void> {
  return async (...args) => {
    const self = args.at(-1) as AnyCommand;
    const common = self.optsWithGlobals() as CommonOptions;
    const { json } = common;
    // A first subscription may well come before any message.
    const open = self.name() === "create" ? openService : openStored;
    await using service = await open({ ...common, onlyLooks: LOOKING.includes(self.name()) }, self.parent!.name());
    await work({ runtime: service.runtime, json, printResult: printResult.bind(null, json) }, ...args);
  };
}
