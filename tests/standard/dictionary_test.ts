import assert from "node:assert/strict";
import { loadDictionary, VERSIONS } from "../../core/standard/dictionary.ts";

Deno.test("loadDictionary: a version that it lacks gets the nearest earlier one, and nonsense gets 2.5.1", async () => {
  const cases = { "2.4": "2.4", "2.4.1": "2.4", "2.8.2": "2.7.1", "2.0": "2.1", "": "2.5.1", constructor: "2.5.1" };
  for (const [asked, given] of Object.entries(cases)) assert.equal((await loadDictionary(asked)).version, given);
});

Deno.test("loadDictionary: every version names PID-5, and its structures start with one MSH", async () => {
  for (const version of VERSIONS) {
    const dictionary = await loadDictionary(version);
    assert.match(dictionary.segment("PID")!.fields[4].name, /^Patient Name$/i);
    assert.deepEqual(dictionary.structure("ORU", "R01", "")!.slots[0], { name: "MSH", min: 1, max: 1 });
  }
  assert.equal((await loadDictionary("2.6")).structure("MDM", "T09", "")!.slots[0].name, "MSH");
});

Deno.test("loadDictionary: the errata make these fields repeat, and those optional", async () => {
  const field = async (version: string, path: string) =>
    (await loadDictionary(version)).segment(path.slice(0, 3))!.fields[+path.slice(4) - 1];
  for (const [version, path] of [["2.6", "IN2-58"], ["2.3", "CDM-7"]]) {
    assert.equal((await field(version, path)).repeats, Infinity);
  }
  for (const path of ["ARQ-15", "CM1-2", "CSP-1"]) assert.equal((await field("2.3", path)).required, false);
});
