// Opens the store and prints the result for the subcommands of `hlo queue`, `hlo link` and `hlo subscription`.
import { visible } from "../../core/base/visible.ts";
import type { Runtime } from "../../core/engine/runtime/runtime.ts";
import { openService, openStored } from "../engine/open_engine.ts";
import type { AnyCommand, CommonOptions } from "./options.ts";
import { print, printJson } from "../output/output.ts";

/** Prints what was done: `json` under --json, and otherwise `text`. */
export type PrintResult = (json: object, text: string) => void;

/** Runs a subcommand's work on the store. The common flags may stand before the subcommand's name or after it. */
export async function operate(
  self: AnyCommand,
  work: (runtime: Runtime, printResult: PrintResult, common: CommonOptions) => Promise<void>,
): Promise<void> {
  const common = self.optsWithGlobals() as CommonOptions;
  // A first subscription may well come before any message.
  const open = self.name() === "create" ? openService : openStored;
  await using service = await open(common, self.parent!.name());
  await work(service.runtime, (json, text) => common.json ? printJson(json) : print(visible(text)), common);
}
