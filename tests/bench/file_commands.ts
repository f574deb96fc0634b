// The file commands on a large feed: `get` against mawk, and `redact` and `diff` against `validate` of release 0.1.0.
// deno run -A tests/bench/file_commands.ts [megabytes for get, by default 150; the others get a tenth]
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { closeSync, openSync } from "node:fs";
import { denoArgs, ROOT, scratch } from "../support/cli.ts";

const RELEASE = "88c1edc";
const ROUNDS = 3;
const megabytes = Number(Deno.args[0] ?? 150);
using folder = scratch();

const hlo = (...args: string[]) => [Deno.execPath(), ...denoArgs(args)];

/** Runs a command with its output in a file, and gives the seconds that it took. */
function run([command, ...args]: string[], output: string): number {
  const file = openSync(folder.path(output), "w");
  const start = performance.now();
  const { status, stderr } = spawnSync(command, args, { stdio: ["ignore", file, "pipe"] });
  const seconds = (performance.now() - start) / 1000;
  closeSync(file);
  assert.equal(status, 0, `${args.join(" ")}: ${stderr}`);
  return seconds;
}

/** Prints the time of each command over that of the first. Turns alternate, and each keeps its best. */
function race(size: number, commands: Record<string, string[]>): void {
  const names = Object.keys(commands);
  const best = names.map(() => Infinity);
  for (let round = 0; round < ROUNDS; round++) {
    names.forEach((name, at) => best[at] = Math.min(best[at], run(commands[name], name)));
  }
  for (let at = 1; at < names.length; at++) {
    console.log(`${names[at]} on ${size} MB: ${(best[at] / best[0]).toFixed(1)}x the time of ${names[0]}`);
    console.log(`  ${best[at].toFixed(2)} s against ${best[0].toFixed(2)} s`);
  }
}

run(hlo("fixture", "ORU^R01", "--count", "1000", "--seed", "1"), "block.hl7");
const block = Deno.readFileSync(folder.path("block.hl7"));

function feed(size: number): string {
  const path = folder.path(`${size}.hl7`);
  for (let bytes = 0; bytes < size * 1e6; bytes += block.length) Deno.writeFileSync(path, block, { append: true });
  return path;
}

if (spawnSync("mawk", ["-W", "version"]).error) console.log("get against mawk: skipped, because mawk is not installed");
else {
  const large = feed(megabytes);
  const script =
    `BEGIN { RS = "\\r"; FS = "|" } /^MSH/ { id = $10 } /^PID/ { split($6, name, "^"); print id "\\t" name[1] }`;
  race(megabytes, { "mawk": ["mawk", script, large], "hlo get": hlo("get", "MSH-10,PID-5.1", large) });
  assert.equal(Deno.readTextFileSync(folder.path("hlo get")), Deno.readTextFileSync(folder.path("mawk")));
}

if (spawnSync("git", ["-C", ROOT, "archive", "-o", folder.path("release.tar"), RELEASE]).status !== 0) {
  console.log(`redact and diff: skipped, because this clone does not have commit ${RELEASE}`);
} else {
  run(["tar", "-xf", folder.path("release.tar"), "-C", folder.dir], "tar");
  const released = [Deno.execPath(), "run", "-qA", "--config", folder.path("deno.json"), folder.path("cli/main.ts")];
  const file = feed(megabytes / 10);
  race(megabytes / 10, {
    "the released validate": [...released, "validate", file],
    "hlo redact": hlo("redact", file),
    "hlo diff of a file with itself": hlo("diff", file, file),
  });
}
