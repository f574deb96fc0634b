import assert from "node:assert/strict";
import { parse } from "../../mod.ts";
import { outline, outlineLines } from "../../core/tools/outline.ts";
import { message, PID, result } from "./samples.ts";

Deno.test("outlineLines: repetitions, components and subcomponents make an aligned tree", async () => {
  const rows = await outline(message("ADT^A01", "2.5.1", "PID|1||7^^^FAC&1.2~8||A\\T\\B\x1b", "ZPI|x"));
  assert.deepEqual(outlineLines(rows.slice(rows.findIndex(({ path }) => path === "PID"))), [
    "PID  Patient Identification",
    "  PID-1               Set ID - PID  1",
    "  PID-3               Patient Identifier List",
    "    PID-3[1]",
    "      PID-3[1].1      ID Number     7",
    "      PID-3[1].4      Assigning Authority",
    "        PID-3[1].4.1  Namespace ID  FAC",
    "        PID-3[1].4.2  Universal ID  1.2",
    "    PID-3[2]                        8",
    "  PID-5               Patient Name  A&B<ESC>",
    "ZPI  Local segment",
    "  ZPI-1                             x",
  ]);
});

Deno.test("outline: each path gives its value, and OBX-2 names the parts of OBX-5", async () => {
  const sample = result("OBX|1|CE|a||b^c", "OBX|2|XPN|a||d^e");
  const rows = await outline(sample);
  for (const { path, value } of rows) if (value) assert.equal(sample.get(path), value);
  assert.deepEqual(rows.filter(({ path }) => path.endsWith("]-5.2")).map(({ name }) => name), ["Text", "Given Name"]);
});

Deno.test("outline: each message of a batch is named by its own version", async () => {
  const batch = parse(`BHS|^~\\&\r${message("ADT^A01", "2.3", PID)}${message("ADT^A01", "2.5", PID)}BTS|2\r`);
  const rows = await outline(batch);
  assert.deepEqual(rows.filter(({ depth }) => !depth).map(({ path }) => path).join(), "BHS,MSH,PID,MSH,PID,BTS");
  assert.deepEqual(rows.filter(({ path }) => path === "PID-8").map(({ name }) => name), ["Sex", "Administrative Sex"]);
});

Deno.test("outline: a line that is no segment is one value, and never a path", async () => {
  const rows = await outline(result("anna zztest|x"));
  assert.deepEqual(rows.at(-1), { depth: 0, path: "?", name: "Not a segment", value: "anna zztest|x" });
});

Deno.test("outline: a code has its meaning, unless it is from another coding system", async () => {
  const sample = message("ADT^A01", "2.5.1", "PID|1||7^^^^MR|||||constructor||||||||M^x~M^^LOCAL", "PV1|1|I");
  const rows = (await outline(sample, { meanings: true })).filter(({ meaning, path }) => meaning && path[0] === "P");
  assert.deepEqual(rows.map(({ path, meaning }) => `${path} ${meaning}`), [
    "PID-3.5 Medical record number",
    "PID-16[1].1 Married",
    "PV1-2 Inpatient",
  ]);
  assert.match(outlineLines(rows).at(-1)!, /PV1-2 +Patient Class +I {2}Inpatient$/);
});

Deno.test("outline: a version in MSH-12 is called by its own number", async () => {
  for (const version of ["2.5", "2.5.1", "2.6"]) {
    const rows = await outline(message("ADT^A01", version, "PID|1"), { meanings: true });
    const { meaning } = rows.find(({ path }) => path === "MSH-12")!;
    assert.equal(meaning, `Release ${version}`);
  }
});
