#!/usr/bin/env -S deno run -q --no-config --no-lock --node-modules-dir=none --allow-read --allow-write --allow-net --allow-env --allow-sys=hostname
// The entry point of `hlo`: it runs the command that was named, and turns an error into an exit status.
import { CommanderError } from "@commander-js/extra-typings";
import { HloError, reasonOf } from "../core/codec/errors.ts";
import { EXIT, flush, report } from "./output/output.ts";
import { program } from "./program.ts";

try {
  const named = Deno.args.slice(0, Deno.args[0] === "help" ? 2 : 1);
  const root = await program((name) => named.includes(name));
  await root.parseAsync(Deno.args, { from: "user" });
} catch (error) {
  if (!(error instanceof CommanderError)) {
    report("error", reasonOf(error), error instanceof HloError ? error.hint : undefined);
  }
  Deno.exitCode = error instanceof CommanderError && error.exitCode === 0 ? EXIT.ok : EXIT.usage;
}
flush();
// A user's handler may have left a timer or a socket behind.
Deno.exit();
