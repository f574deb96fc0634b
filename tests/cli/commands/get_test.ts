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
