import assert from "node:assert/strict";
import { binary, declaring, sample } from "../../codec/samples.ts";
import { hlo, scratch } from "../../support/cli.ts";

Deno.test("set changes each message and keeps every other byte, a batch's envelope included", async () => {
  using folder = scratch();
  const file = folder.write("run=1.hl7", sample("batch.hl7"));
  const { code, stdout } = await hlo(["set", "PID-5=DOE^JANE", "PV1-2.1=a^b", file]);
  assert.equal(code, 0);
  assert.equal(
    stdout,
    sample("batch.hl7").replace(/TESTPATIENT\^\w+/g, "DOE^JANE").replace(/PV1\|1\|./g, "PV1|1|a\\S\\b"),
  );
});

Deno.test("set refuses an absurd index before it reads anything", async () => {
  const { code, stdout, stderr } = await hlo(["set", "PID-999999999=x", "no-such-file"]);
  assert.deepEqual([code, stdout], [2, ""]);
  assert.match(stderr, /from 1 to 9999/);
});

Deno.test("set reports a message whose set lacks the character, and writes the others in their own", async () => {
  const stdin = `${declaring("ASCII")}\rPID|\r${declaring("8859/1")}\rPID|\r`;
  const { code, bytes, stderr } = await hlo(["set", "PID-1=É"], { stdin });
  assert.deepEqual([code, bytes], [2, binary(`${declaring("8859/1")}\rPID|\xc9\r`)]);
  assert.match(stderr, /message 1 at line 1: cannot write the message in ASCII/);
});

Deno.test("set makes assignments and the edits of flags in the order given", async () => {
  const stdin = "MSH|^~\\&|\rPID|a\rZPI|z\rNTE|1\rNTE|2\r";
  const args = [
    "--copy",
    "PID-2=PID-1",
    "PID-1=b",
    "--copy=PID-3=ZPI-1",
    "--remove",
    "Z*,NTE",
    "ZXY[1=q]-1=r",
    "ZNW-1=n",
  ];
  assert.equal((await hlo(["set", ...args], { stdin })).stdout, "MSH|^~\\&|\rPID|b|a|z\rZNW|n\r");
});

Deno.test("set keeps a batch's count true when it splits, and makes a flag without a value in its turn", async () => {
  const stdin = "BHS|^~\\&\rMSH|^~\\&|||||||ORU^R01|A\rOBR|7\rOBR|8\rBTS|1\r";
  const { stdout } = await hlo(["set", "--renumber", "--split", "OBR"], { stdin });
  assert.equal(stdout, "BHS|^~\\&\rMSH|^~\\&|||||||ORU^R01|A-1\rOBR|1\rMSH|^~\\&|||||||ORU^R01|A-2\rOBR|2\rBTS|2\r");
});
