// What the benchmarks of the file commands share: large feeds, and races between commands.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { closeSync, openSync } from "node:fs";
import { denoArgs } from "../support/cli.ts";

export const hlo = (...args: string[]) => [Deno.execPath(), ...denoArgs(args)];

// Node reads these certificates as it starts, which can take twice as long as the rest of its start.
Deno.env.delete("NODE_EXTRA_CA_CERTS");
// Without this, `spawnSync` gathers the environment anew, in the time that is measured.
const env = Deno.env.toObject();

/** Runs a command with its output in a file, and gives the seconds that it took. */
export function run([command, ...args]: string[], output: string): number {
  const file = openSync(output, "w");
  const start = performance.now();
  const { status, stderr } = spawnSync(command, args, { env, stdio: ["ignore", file, "pipe"] });
  const seconds = (performance.now() - start) / 1000;
  closeSync(file);
  assert.equal(status, 0, `${args.join(" ")}: ${stderr}`);
  return seconds;
}

/** Prints each of the times, which are in seconds, over the first. */
export function printRatios(title: string, times: Record<string, number>): void {
  const [[yardstick, base], ...others] = Object.entries(times);
  const ms = (seconds: number) => `${(seconds * 1000).toFixed(0)} ms`;
  console.log(`${title}, against ${yardstick} (${ms(base)})`);
  for (const [name, time] of others) console.log(`  ${name}: ${(time / base).toFixed(1)}x the time (${ms(time)})`);
}

/**
 * Prints the time of each command over that of the first. Turns alternate, and each keeps its best. A command's output
 * is left in the folder, under its number from 0.
 */
export function race(title: string, folder: string, rounds: number, commands: Record<string, string[]>): void {
  const best: Record<string, number> = {};
  for (let round = 0; round < rounds; round++) {
    for (const [at, [name, command]] of Object.entries(commands).entries()) {
      best[name] = Math.min(best[name] ?? Infinity, run(command, `${folder}/${at}`));
    }
  }
  printRatios(title, best);
}

/** 1,000 different messages of these types, in turn. An ADT and an ORU have about 0.8 KB on average. */
export function fixtures(...types: string[]): string[] {
  const [command, ...args] = hlo("fixture", ...types, "--count", `${1000 / types.length}`, "--seed", "1");
  return spawnSync(command, args, { encoding: "utf8", maxBuffer: 1e7 }).stdout.split(/(?=MSH\|)/);
}

/** Writes a block again and again, until the file has so many megabytes. */
export function writeFeed(path: string, block: Uint8Array, megabytes: number): string {
  for (let bytes = 0; bytes < megabytes * 1e6; bytes += block.length) {
    Deno.writeFileSync(path, block, { append: bytes > 0 });
  }
  return path;
}
