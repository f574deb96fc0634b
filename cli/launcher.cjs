#!/usr/bin/env node
// The `hlo` that npm installs. It runs the command line on the Deno that npm installed with it.
//
// package.json has `deno` under optionalDependencies, which npm installs and Deno ignores. Under dependencies, Deno
// would fetch a second copy of itself for every checkout, and `deno task` would run that one.
//
// It is CommonJS, because Node starts that sooner than a module.
const { spawn } = require("node:child_process");
const { mkdtempSync, readFileSync, rmdirSync, unlinkSync, writeFileSync } = require("node:fs");
const { tmpdir } = require("node:os");
const { join } = require("node:path");

const PERMISSIONS = ["--allow-read", "--allow-write", "--allow-net", "--allow-env", "--allow-sys=hostname"];

/** The binary itself, since the package's own launcher passes on no signal. */
function denoBinary() {
  try {
    return require("deno/install_api.cjs").runInstall();
  } catch {
    return "deno";
  }
}

const beside = (path) => join(__dirname, path);

/** Deno adds a handler's packages to the lockfile, so it gets a copy of ours. */
function lockFlag() {
  try {
    const folder = mkdtempSync(join(tmpdir(), "hlo-"));
    const copy = join(folder, "deno.lock");
    process.on("exit", () => {
      try {
        unlinkSync(copy);
        rmdirSync(folder);
      } catch {
        // A long run may outlive its temporary files.
      }
    });
    writeFileSync(copy, readFileSync(beside("../deno.lock")), { mode: 0o600 });
    return `--lock=${copy}`;
  } catch {
    return "--no-lock";
  }
}

const ownFlags = process.env.HLO_DENO_FLAGS?.split(/\s+/).filter(Boolean) ?? [];
const nameOf = (flag) => flag.split("=")[0];
// Deno refuses --allow-all beside another permission.
const isReplaced = (flag) => ownFlags.some((own) => ["-A", "--allow-all", nameOf(flag)].includes(nameOf(own)));
const args = [
  "run",
  "-q",
  ...PERMISSIONS.filter((flag) => !isReplaced(flag)),
  ...ownFlags,
  lockFlag(),
  "--config",
  beside("../deno.json"),
  beside("main.ts"),
  ...process.argv.slice(2),
];
const child = spawn(denoBinary(), args, { stdio: "inherit", env: { DENO_NO_UPDATE_CHECK: "1", ...process.env } });

if (process.platform === "win32") {
  // The console tells both processes, and passing a signal on would kill the command. So this one only waits.
  for (const signal of ["SIGINT", "SIGBREAK", "SIGHUP"]) process.on(signal, () => {});
} else {
  // A terminal's Ctrl-C reaches both processes. The command takes an interrupt that comes twice at once for one.
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => child.kill(signal));
}
child.on("error", (error) => {
  console.error(`error: cannot start Deno: ${error.message}\n  Install hlo again, without --omit=optional.`);
  process.exit(2);
});
child.on("exit", (code, signal) => {
  if (!signal) process.exit(code);
  // Dying of a signal runs no exit listener.
  process.emit("exit");
  process.removeAllListeners(signal);
  process.kill(process.pid, signal);
});
