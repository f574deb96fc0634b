import assert from "node:assert/strict";
import { diffFiles, summarizeDifferences } from "../../core/tools/diff_files.ts";
import { diff } from "../../mod.ts";
import { message } from "./samples.ts";

/** "A1" is order A with the result 1. */
const file = (words: string) =>
  words.split(" ").map((word) => ({
    word,
    message: message("ORU^R01", "2.5.1", `OBR|1||${word[0]}`, `OBX|1||K||${word[1]}`),
  }));
const paired = async (a: string, b: string, key?: string) =>
  (await Array.fromAsync(diffFiles(file(a), file(b), { key }))).map(({ left, right }) =>
    `${left?.word ?? "-"}>${right?.word ?? "-"}`
  );

Deno.test("diffFiles pairs by key in any order, and equal messages first where a key repeats", async () => {
  assert.deepEqual(await paired("A1 B1 C1", "A1 B1 C1"), []);
  assert.deepEqual(await paired("A1 B1", "A1 B1 C1"), ["->C1"]);
  assert.deepEqual(await paired("A1 B1 C1", "C1 B1 A1", "OBR-3"), []);
  assert.deepEqual(await paired("A1 B1 C1", "D1 C2 A1", "OBR-3"), ["B1>-", "C1>C2", "->D1"]);
  assert.deepEqual(await paired("A1 A2 B1", "B1 A2", "OBR-3"), ["A1>-"]);
  assert.deepEqual(await paired("A1 A2", "A2 A1", "OBR-3,OBX[3=K]-5"), []);
  await assert.rejects(paired("A1", "A1", "OBR3"), /cannot read the path/);
});

Deno.test("summarizeDifferences counts by path without indexes", async () => {
  const two = (value: string) => ({
    message: message("ORU^R01", "2.5.1", `OBX|1||K||${value}`, `OBX|2||NA||${value}`),
  });
  const counts = await summarizeDifferences(diffFiles([two("1"), two("2")], [two("3"), two("4"), ...file("A1")]));
  assert.deepEqual(counts.map(({ kind, path, count, messages }) => [kind, path, count, messages]), [
    ["changed", "OBX-5", 4, 2],
    ["added", "", 1, 1],
  ]);
});

Deno.test("diff ignores what a selector matches", async () => {
  const sample = (value: string) =>
    message("ORU^R01", "2.5.1", `PID|||${value}^^^^MR~${value}^^^^AN`, `OBX|1||K||${value}`, `OBX|2||a,b||${value}`);
  const found = await diff(sample("1"), sample("2"), { ignore: ["OBX[3=a,b]-5,PID-3[5=AN]"] });
  assert.deepEqual(found.map(({ path }) => path), ["PID-3[1].1", "OBX[1]-5"]);
});
