import assert from "node:assert/strict";
import { hlo, scratch } from "../../support/cli.ts";
import { result } from "../../tools/samples.ts";

Deno.test("redact: a key, given or from the environment, repeats; no key does not", async () => {
  const stdin = `${result()}`;
  const run = async (args: string[], key = "") =>
    (await hlo(["redact", ...args], { stdin, env: { HLO_REDACT_KEY: key } })).stdout;
  const [given, inherited, random, other] = await Promise.all([run(["--key", "k"]), run([], "k"), run([]), run([])]);
  assert.match(given, /^MSH/);
  assert.equal(given, inherited);
  assert.notEqual(random, other);
});

Deno.test("redact: a file keeps its batch segments, and nothing in it names any of its patients", async () => {
  using dir = scratch();
  const messages = `${result("OBX|1|NM|a^Mother Quibble")}${result().set("PID-5", "Quibble")}`;
  const file = dir.write(
    "a",
    `Quibble's results\nFHS|^~\\&|||||||Quibble\rBHS|^~\\&\r${messages}BTS|2|Quibble\rFTS|1\r`,
  );
  const { code, stdout, stderr } = await hlo(["redact", file]);
  assert.equal(code, 0);
  assert.doesNotMatch(stdout + stderr, /quibble|zztest/i);
  assert.equal(stdout.match(/^\w+/gm)!.join(" "), "FHS BHS MSH PID OBR OBX MSH PID OBR BTS FTS");
  assert.match(stdout, /BTS\|2\|\w+\rFTS\|1\r$/);
});
