// How long a guide takes to load in a new process, against an empty script.
// deno run -A tests/bench/spec.ts [the guide's folder or file, by default the small one in testdata]
import assert from "node:assert/strict";
import { denoArgs, ROOT, scratch } from "../support/cli.ts";

const ROUNDS = 5;
const guide = Deno.args[0] ?? `${ROOT}testdata/specs/clinic_guide`;
using folder = scratch();

const runs = {
  empty: ["run", "-qA", "--no-config", folder.write("empty.ts", "")],
  load: denoArgs(["validate", "--spec", guide, "--unchecked"]),
};
const best = { empty: Infinity, load: Infinity };
for (let round = 0; round < ROUNDS; round++) {
  for (const name of ["empty", "load"] as const) {
    const start = performance.now();
    const { success, stderr } = new Deno.Command(Deno.execPath(), { args: runs[name] }).outputSync();
    assert.ok(success, new TextDecoder().decode(stderr));
    best[name] = Math.min(best[name], performance.now() - start);
  }
}
console.log(`starting hlo and loading ${guide}: ${(best.load / best.empty).toFixed(1)}x the time of an empty script`);
console.log(`  hlo validate --spec ${best.load.toFixed(0)} ms, empty script ${best.empty.toFixed(0)} ms`);
