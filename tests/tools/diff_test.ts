import assert from "node:assert/strict";
import * as fc from "fast-check";
import { diff, type DiffOptions, type Message, parse } from "../../mod.ts";
import { align } from "../../core/tools/align.ts";
import { result } from "./samples.ts";

const tests = (...codes: string[]) => result(...codes.map((code, at) => `OBX|${at + 1}|NM|${code}||5`));
const brief = async (a: Message, b: Message, options?: DiffOptions) =>
  (await diff(a, b, options)).map(({ kind, path }) => `${kind} ${path}`);

Deno.test("diff: goes down to the value, and names it", async () => {
  assert.deepEqual(await diff(result(), result().set("PID-5.2", "A&B")), [
    { kind: "changed", path: "PID-5.2", name: "Patient Name / Given Name", left: "ANNA", right: "A&B" },
  ]);
  assert.deepEqual(await brief(result(), result().set("PID-3[2].4.2", "x").set("PID-8", null)), [
    "changed PID-3[2].4.2",
    "changed PID-8",
  ]);
});

Deno.test("diff: line ends, trailing separators and the way of escaping do not count", async () => {
  assert.deepEqual(await diff(result("NTE|1||A"), parse(`${result("NTE|1||\\X41\\^~||")}`.replaceAll("\r", "\n"))), []);
});

Deno.test("diff: one inserted OBX is one difference, though it renumbers the rest", async () => {
  assert.deepEqual(await brief(tests("a", "b", "c"), tests("a", "x", "b", "c")), ["added OBX[2]"]);
  assert.deepEqual(await brief(tests("x", "a", "b"), tests("a", "b")), ["removed OBX[1]"]);
});

Deno.test("diff: a set id that changes by itself is a difference", async () => {
  assert.deepEqual(await brief(tests("a", "b"), tests("a", "b").set("OBX[2]-1", 1)), ["changed OBX[2]-1"]);
});

Deno.test("diff: changed results are paired by their test", async () => {
  assert.deepEqual(await brief(tests("a", "b"), tests("x", "a", "b").set("OBX[*]-5", 6)), [
    "added OBX[1]",
    "changed OBX[1]-5",
    "changed OBX[2]-5",
  ]);
});

Deno.test("diff: an ignored path covers every occurrence and part, unless it names one", async () => {
  const other = tests("a", "b").set("OBX[*]-5.2", 6).set("MSH-7", "2027").set("MSH-10", "2").addText("NTE|1");
  assert.deepEqual(await brief(tests("a", "b"), other, { ignore: ["OBX-5,NTE"], ignoreVolatile: true }), []);
  assert.deepEqual(await brief(tests("a", "b"), other, { ignore: ["OBX[1]-5", "MSH", "NTE"] }), ["changed OBX[2]-5.2"]);
});

Deno.test("align: every item comes out once and in order, also past the limit on edits", async () => {
  const check = async (a: number[], b: number[]) => {
    const pairs = await align(a, b, [String, (n) => String(n % 3)]);
    for (const side of [0, 1]) assert.deepEqual(pairs.flatMap((pair) => pair[side] ?? []), [a, b][side]);
    for (const [x, y] of pairs) if (x !== undefined && y !== undefined) assert.equal(x % 3, y % 3);
  };
  await fc.assert(fc.asyncProperty(fc.array(fc.nat(9)), fc.array(fc.nat(9)), check), { seed: 1 });
  const many = (length: number, step: number) => Array.from({ length }, (_, at) => at * step);
  await check(many(1500, 3), many(3000, 7));
});
