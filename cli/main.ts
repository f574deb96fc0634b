#!/usr/bin/env -S deno run -q --no-config --no-lock --node-modules-dir=none --allow-read --allow-write --allow-net --allow-env --allow-sys=hostname
// The entry point of `hlo`: it runs the command that was named, and turns an error into an exit status.
import { HloError, reasonOf } from "../core/base/errors.ts";
import { COMMANDS } from "./command_list.ts";
import { readPlainCall } from "./flags/declaration.ts";
import { EXIT, exit, finishOutput, report, say, startOutput } from "./output/output.ts";

try {
  const [name, ...typed] = Deno.args;
  const loaded = await COMMANDS.find((entry) => entry.name === name)?.load();
  const declaration = loaded && "declaration" in loaded ? loaded.declaration : undefined;
  const call = declaration && readPlainCall(declaration, typed);
  if (call) {
    await startOutput(call.options);
    await declaration.run(call.words, call.options as never, typed);
  } else {
    // See COMMANDS for `as string`.
    await (await import("./program.ts" as string)).runProgram(Deno.args);
  }
} catch (error) {
  report("error", reasonOf(error), error instanceof HloError ? error.hint : undefined);
  if (Deno.args.some((word) => word.startsWith("'"))) say("  cmd.exe keeps single quotes, so use double quotes.");
  Deno.exitCode = EXIT.usage;
}
finishOutput();
// A user's handler may have left a timer or a socket behind.
exit();
