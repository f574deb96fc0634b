import assert from "node:assert/strict";
import { BoundedMap } from "../../core/base/bounded_map.ts";

Deno.test("BoundedMap forgets its oldest key, which setting it again does not renew", () => {
  const map = new BoundedMap(2).set("a", 1).set("b", 2).set("a", 3);
  assert.deepEqual([...map], [["a", 3], ["b", 2]]);
  assert.deepEqual([...map.set("c", 4).keys()], ["b", "c"]);
  map.delete("b");
  assert.deepEqual([...map.set("b", 5).set("d", 6).keys()], ["b", "d"]);
});
