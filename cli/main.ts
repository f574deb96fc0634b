#!/usr/bin/env -S deno run -q --no-config --no-lock --node-modules-dir=none --allow-read --allow-write --allow-net --allow-env --allow-sys=hostname
// The entry point of `hlo`: it runs the command that was named, and turns an error into an exit status.
import { HloError, reasonOf } from "../core/codec/errors.ts";
import { EXIT, exit, flush, report } from "./output/output.ts";

try {
  const [name, paths, ...files] = Deno.args;
  // Scripts call `get` in loops, and loading the parser of flags would double its time. See COMMANDS for `as string`.
  if (name === "get" && paths && !Deno.args.some((word) => /^-./.test(word))) {
    await (await import("./output/print_values.ts" as string)).printValues(paths, files, {});
  } else {
    await (await import("./program.ts" as string)).runProgram(Deno.args);
  }
} catch (error) {
  report("error", reasonOf(error), error instanceof HloError ? error.hint : undefined);
  Deno.exitCode = EXIT.usage;
}
flush();
// A user's handler may have left a timer or a socket behind.
exit();
