import assert from "node:assert/strict";
import { DRILLS } from "./reversed.ts";

Deno.test("kills lose and reorder nothing on reversed connections, or in a drop folder", async () => {
  for (const report of await Promise.all(Object.values(DRILLS).map((drill) => drill(2, 1)))) {
    assert.deepEqual(report.problems, []);
    assert.ok(report.messages > 5);
  }
});
