import assert from "node:assert/strict";
import * as fc from "fast-check";
import { BoundedMap } from "../../core/base/bounded_map.ts";

Deno.test("BoundedMap forgets its oldest key, which setting it again does not renew", () => {
  const map = new BoundedMap(2).set("a", 1).set("b", 2).set("a", 3);
  assert.deepEqual([...map], [["a", 3], ["b", 2]]);
  assert.deepEqual([...map.set("c", 4).keys()], ["b", "c"]);
  map.delete("b");
  assert.deepEqual([...map.set("b", 5).set("d", 6).keys()], ["b", "d"]);
});

Deno.test("BoundedMap holds the newest keys after any run of setting, deleting and clearing", () => {
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.nat(20), fc.nat(12)), { size: "large" }), (steps) => {
      const map = new BoundedMap<number, true>(4);
      let newest: number[] = [];
      for (const [action, key] of steps) {
        if (action === 0) map.clear(), newest = [];
        else if (action < 4) map.delete(key), newest = newest.filter((other) => other !== key);
        else map.set(key, true), newest = [...new Set([...newest, key])].slice(-4);
        assert.deepEqual([...map.keys()], newest);
      }
    }),
    { seed: 1 },
  );
});
