import assert from "node:assert/strict";
import { type Edit, mutant } from "../support/mutant.ts";
import { drill } from "./kill.ts";

/** A listener that sends its commit ack first, and commits afterwards. */
const ACKING_EARLY: Edit = {
  file: "core/engine/inbound/reception.ts",
  find: /^ *const receipt = await this\.#commit\(.*\n/m,
  put: `const said = { code: "CA", time: Date.now(), controlId: freshControlId() };
    const early = immediateAck(inbound, said, settings);
    if (early) await this.#write(early.frame.toBytes(), message);
    $& receipt.first = undefined;\n`,
};

Deno.test("kills, cuts and stalls lose, repeat and reorder nothing, and all drains afterwards", async () => {
  const profiles = ["standard", "vista"] as const;
  for (const report of await Promise.all(profiles.map((profile) => drill({ profile, kills: 3, seed: 1 })))) {
    assert.deepEqual(report.problems, []);
    assert.ok(report["calls committed"] > report.messages && report.messages > 5);
  }
});

Deno.test("the drill fails when the ack is moved before the commit", async () => {
  using early = mutant([ACKING_EARLY]);
  const { denoFlags } = early;
  const { problems } = await drill({ profile: "standard", kills: 2, seed: 1, denoFlags, patienceMs: 0 });
  assert.match(problems.join("\n"), /acknowledged .* and lost it/);
});
