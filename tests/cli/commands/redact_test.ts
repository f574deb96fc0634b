import assert from "node:assert/strict";
import { hlo, scratch } from "../../support/cli.ts";
import { HEADER, OPEN, packet } from "../../trace/capture/packets.ts";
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

Deno.test("redact: a name is known across the files of a folder or a pattern", async () => {
  using dir = scratch();
  dir.write("a.hl7", `${result("OBX|1|NM|a^Mother Quibble")}`);
  dir.write("b.hl7", `${result().set("PID-5", "Quibble")}`);
  for (const word of ["", "*.hl7"]) {
    const { code, stdout } = await hlo(["redact", dir.path(word)]);
    assert.deepEqual([code, stdout.match(/MSH/g)?.length], [0, 2]);
    assert.doesNotMatch(stdout, /quibble/i);
  }
});

Deno.test("redact learns the names in a capture before its first message", async () => {
  using folder = scratch();
  const frames = ["OBX|1|NM|1^Quillon count||5", "PID|1||7||QUILLON^TEST"].map((segment, n) =>
    `\vMSH|^~\\&|A|B|C|D|20260101||ORU^R01|M${n}|P|2.5\r${segment}\r\x1c\r`
  );
  const redacted = async (count: number) => {
    const capture = [HEADER, ...OPEN, packet(false, 0, 0, frames.slice(0, count).join(""))];
    Deno.writeFileSync(folder.path("lab.pcap"), Buffer.concat(capture));
    return (await hlo(["redact", folder.path("lab.pcap")])).stdout;
  };
  assert.match(await redacted(1), /Quillon count/);
  assert.match(await redacted(2), /^(?![^]*quillon)[^]*OBX/i);
});
