// A patient's identifiers, planted in any field of any message, come out of no form of redaction.
import assert from "node:assert/strict";
import * as fc from "fast-check";
import { parse, redact } from "../../../mod.ts";
import { frameRedactor } from "../../../core/tools/redact/frames.ts";
import { hlo, scratch } from "../../support/cli.ts";
import { fuzzing } from "../../support/fuzz.ts";
import { leaksIn, planted } from "../../support/planted.ts";

const key = "a key";
const decoded = (bytes: Uint8Array) => new TextDecoder().decode(bytes);

Deno.test("fuzz: the planted identifiers can be found before redaction", async () => {
  for (const sample of await fc.sample(planted, fuzzing(100, 10))) {
    assert.ok(leaksIn(sample.text, sample).length >= 9, sample.text);
  }
});

Deno.test("fuzz: no planted identifier comes out of redact, or out of a redacted frame", async () => {
  for (const sample of await fc.sample(planted, fuzzing(800))) {
    const frames = await frameRedactor({ key, keepTimes: true });
    const outputs = [decoded(frames.frame(sample.bytes))];
    if (sample.text.startsWith("MSH")) outputs.push(`${await redact(parse(sample.bytes), { key })}`);
    // The digits of a stand-in phone number can spell a date of 1955 by chance.
    for (const output of outputs.map((text) => text.replace(/\(202\)555-01\d\d/g, "|"))) {
      assert.deepEqual(leaksIn(output, sample), [], `${sample.text}\n\n${output}`.replaceAll("\r", "\n"));
    }
  }
});

Deno.test("fuzz: no planted identifier comes out of hlo redact, on either stream", async () => {
  using dir = scratch();
  // Each file is known again in the output by the header of the empty batch that follows it.
  const samples = await fc.sample(planted, fuzzing(150, 20));
  const mark = dir.write("mark", "BHS|^~\\&|END\rBTS|0\r");
  const files = samples.flatMap(({ bytes }, at) => [dir.write(`${at}.hl7`, bytes), mark]);
  const { stdout, stderr } = await hlo(["redact", "--repairs", "--key", key, ...files]);
  const outputs = stdout.split("BHS|^~\\&|END\r");
  assert.equal(outputs.length, samples.length + 1);
  assert.ok(outputs.filter((output) => output.includes("PID")).length > samples.length / 2);
  samples.forEach((sample, at) => {
    const said = stderr.split("\n").filter((line) => line.includes(`/${at}.hl7`)).join("\n").replaceAll(dir.dir, "");
    assert.deepEqual(
      leaksIn(outputs[at] + said, sample),
      [],
      `${sample.text}\n\n${outputs[at]}`.replaceAll("\r", "\n"),
    );
  });
});

Deno.test("a header on which the other segments follow keeps no application name", async () => {
  const header = "MSH|^~\\&|LAB|NORTH|277 18 1661|SOUTH|20300102||ORU^R01|M1|T|2.5.1|";
  const frames = await frameRedactor({ key });
  const output = decoded(frames.frame(Buffer.from(`${header}</S><S>PID|1||1||ZZTEST${"|".repeat(14)}277181661`)));
  assert.doesNotMatch(output, /277/);
});
