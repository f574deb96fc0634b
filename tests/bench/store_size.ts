// The commands that only look at the store must take at most twice as long on a million messages as on ten. A search
// reads every message, and must grow no faster than the store.
// deno run -A tests/bench/store_size.ts [messages in the large store, by default 1000000]
import assert from "node:assert/strict";
import { denoArgs, scratch } from "../support/cli.ts";
import { sample } from "../support/wire.ts";
import { filledStore, patientOf } from "./filled_store.ts";

const LARGE = Number(Deno.args[0] ?? 1_000_000);
const SIZES = [10, LARGE / 10, LARGE];
const ROUNDS = 5;
using folder = scratch();

function milliseconds(words: string[], db: string, expected: string) {
  const start = performance.now();
  const args = denoArgs([...words, "--db", db, "--json"]);
  const { stdout } = new Deno.Command(Deno.execPath(), { args, env: { HLO_CONFIG: "" } }).outputSync();
  const took = performance.now() - start;
  assert.ok(new TextDecoder().decode(stdout).includes(expected), `hlo ${words.join(" ")} did not print ${expected}`);
  return took;
}

const stores: string[] = [];
for (const size of SIZES) stores.push(await filledStore(folder.path(`${size}.db`), size, [sample()]));
const waiting = (size: number) => `"total":${Math.floor(size / 10) + 1},`;
const CASES: [string, (size: number) => [string[], string]][] = [
  ["status", (size) => [["status"], waiting(size)]],
  ["queue-count", (size) => [["queue-count"], waiting(size)]],
  ["stats", () => [["stats"], '"received":1']],
  ["show, by store id", (size) => [["show", `${size - 1}`], `"id":${size - 1},`]],
  ["show, by control id", (size) => [["show", `C${size - 1}`], `"id":${size - 1},`]],
  ["messages --where", (size) => [["messages", "--where", `PID-3.1=${patientOf(size - 1)}`], `"id":${size - 1},`]],
];
console.log(
  `${`best of ${ROUNDS}`.padEnd(20)}${SIZES.map((size) => size.toLocaleString("en").padStart(12)).join("")}   ratio`,
);
for (const [name, caseFor] of CASES) {
  const best = SIZES.map(() => Infinity);
  for (let round = 0; round < ROUNDS; round++) {
    for (const [at, size] of SIZES.entries()) {
      const [words, expected] = caseFor(size);
      best[at] = Math.min(best[at], milliseconds(words, stores[at], expected));
    }
  }
  const ratio = best[2] / best[0];
  console.log(
    `${name.padEnd(20)}${best.map((ms) => `${ms.toFixed(0)} ms`.padStart(12)).join("")}   ${ratio.toFixed(2)}`,
  );
  if (name.startsWith("messages") ? best[2] / best[1] > 10 : ratio > 2) Deno.exitCode = 1;
}
