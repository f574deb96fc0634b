import assert from "node:assert/strict";
import { MSH } from "../../codec/samples.ts";
import { hlo, ROOT } from "../../support/cli.ts";

const BATCH = `${ROOT}testdata/messages/batch.hl7`;

Deno.test("get prints a line a message, with parts as written and a batch's header at hand", async () => {
  const { code, stdout, stderr } = await hlo(["get", "MSH-9,PID-5.2,ZZZ-1,BHS-11", BATCH]);
  assert.deepEqual([code, stderr], [0, ""]);
  assert.equal(stdout, "ADT^A04^ADT_A01\tCHIDI\t\tBATCH-1\nADT^A08^ADT_A01\tDAPHNE\t\tBATCH-1\n");
});

Deno.test("get keeps a value on its line, and gives it exactly with --json", async () => {
  const stdin = `${MSH}\rNTE|||a\\.br\\\x1b[2J\rNTE|||b\\T\\c\r`;
  assert.equal((await hlo(["get", "-H", "NTE[*]-3"], { stdin })).stdout, "standard input\ta<LF><ESC>[2J~b&c\n");
  assert.deepEqual((await hlo(["get", "NTE[*]-3,msh.10", "-", "--json", "--with-file"], { stdin })).json(), [
    { "file": "standard input", "NTE[*]-3": ["a\n\x1b[2J", "b&c"], "msh.10": "1" },
  ]);
});

Deno.test("get refuses a bad path with an example", async () => {
  const { code, stderr } = await hlo(["get", "PID5", BATCH]);
  assert.equal(code, 2);
  assert.match(stderr, /^error: cannot read the path "PID5".*\n {2}A path looks like PID-5\.1/);
});

Deno.test("get says why BTS is empty without --batch", async () => {
  assert.match((await hlo(["get", "BTS-1", BATCH])).stderr, /BTS is read only with --batch/);
});

Deno.test("get --csv --each: a header, a row a segment, quotes where needed, and no formulas", async () => {
  const values = ["=1+1", "-2.5", "@x", 'a,"b"\\.br\\c\x1b', "-"];
  const stdin = `${MSH}\rPID|||7\r${values.map((value) => `OBX||ST|||${value}\r`).join("")}`;
  const { stdout } = await hlo(["get", "--csv", "--each", "obx", "PID[3~^[7,8]]-3,OBX-5"], { stdin });
  assert.equal(stdout, `"PID[3~^[7,8]]-3",OBX-5\n7,'=1+1\n7,-2.5\n7,'@x\n7,"a,""b""\nc<ESC>"\n7,'-\n`);
});

Deno.test("get --exact --text gives a report as its sender meant it", async () => {
  const { stdout } = await hlo(["get", "--exact", "--text", "NTE-3"], { stdin: `${MSH}\rNTE|||H&E\\.br\\a\tb\r` });
  assert.equal(stdout, "H&E\na\tb\n");
});
