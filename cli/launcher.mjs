#!/usr/bin/env node
// The `hlo` that npm installs. It runs the command line on the Deno that npm installed with it.
//
// package.json has `deno` under optionalDependencies, which npm installs and Deno ignores. Under dependencies, Deno
// would fetch a second copy of itself for every checkout, and `deno task` would run that one.
import { spawn } from "node:child_process";
import { createRequire } from "node:module";
import process from "node:process";
import { fileURLToPath } from "node:url";

const PERMISSIONS = ["--allow-read", "--allow-write", "--allow-net", "--allow-env", "--allow-sys=hostname"];
// A terminal's Ctrl-C reaches both processes. The command takes an interrupt that comes twice at once for one.
const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"];

/** The binary itself, since the package's own launcher passes on no signal. */
function denoBinary() {
  try {
    return createRequire(import.meta.url)("deno/install_api.cjs").runInstall();
  } catch {
    return "deno";
  }
}

const beside = (path) => fileURLToPath(new URL(path, import.meta.url));
const args = [
  "run",
  "-q",
  ...PERMISSIONS,
  "--config",
  beside("../deno.json"),
  beside("main.ts"),
  ...process.argv.slice(2),
];
const child = spawn(denoBinary(), args, { stdio: "inherit", env: { DENO_NO_UPDATE_CHECK: "1", ...process.env } });

for (const signal of SIGNALS) process.on(signal, () => child.kill(signal));
child.on("error", (error) => {
  console.error(`error: cannot start Deno: ${error.message}\n  Install hlo again, without --omit=optional.`);
  process.exit(2);
});
child.on("exit", (code, signal) => {
  if (!signal) process.exit(code);
  process.removeAllListeners(signal);
  process.kill(process.pid, signal);
});
