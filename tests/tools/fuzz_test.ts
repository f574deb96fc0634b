// Any input gives a result or our own error.
import assert from "node:assert/strict";
import * as fc from "fast-check";
import { diff, fixture, parse, readRows, redact, validate } from "../../mod.ts";
import { outline, outlineLines } from "../../core/tools/outline.ts";
import { fuzzing, ours, textOf as madeOf } from "../support/fuzz.ts";

const RUNS = fuzzing(300, 5);

const textOf = (pieces: string) => madeOf(pieces.split("  "));

const STRUCTURE = '|  |  |  ^  ~  &  \\  ""  \r  \n  \rPID|  \rOBX|1|  \rMSH|^~\\&|  \rBTS|  \rZZZ|  1  20240229';

Deno.test("fuzz: templates and overrides", async () => {
  const inner = textOf(
    "now  today  +  -  1  999999999  y  d  number   pick   counter   date   v  .  ,   0.5  __proto__",
  );
  const placeholder = fc.oneof(inner.map((text) => text.slice(0, 16)), fc.constantFrom("v", "now-1y", "patient.id"));
  const template = fc.array(fc.oneof(placeholder.map((text) => `{{${text}}}`), textOf(`${STRUCTURE}  {  }`)), {
    maxLength: 4,
  });
  await fc.assert(
    fc.asyncProperty(
      template,
      fc.array(textOf("PID-5=  {{v}}  {{  ^  ="), { maxLength: 1 }),
      fc.string(),
      async (parts, set, v) => {
        await fixture(`MSH|^~\\&|{{v}}|${parts.join("")}`, { seed: 1, set, data: [{ v }] })
          .then((message) => assert.equal(message.get("MSH-3"), v), ours);
      },
    ),
    RUNS,
  );
});

Deno.test("fuzz: rows", async () => {
  const text = textOf('a  b  ,  ;  \t  "  ""  \n  \r  {  }  [  :  "a":  1  sep=  __proto__').map((it) =>
    new TextEncoder().encode(it)
  );
  await fc.assert(
    fc.asyncProperty(fc.oneof(text, text, fc.uint8Array()), async (bytes) => {
      await Array.fromAsync(readRows([bytes])).then((rows) => assert.ok(rows.length <= bytes.length), ours);
    }),
    RUNS,
  );
});

Deno.test("fuzz: every tool takes any message that parses", async () => {
  const body = textOf(`${STRUCTURE}  TS|  CE|  constructor  00010101  99991231  ADT^A01  2.3`);
  const start = fc.constantFrom(
    "MSH|^~\\&|",
    "BHS|^~\\&|",
    "MSH|^~|",
    "MSH|^~\\&|||||||ORU^R01|1|P|2.4\r",
    "MSH-().@-",
  );
  await fc.assert(
    fc.asyncProperty(start, body, body, async (start, a, b) => {
      const [left, right] = [parse(start + a), parse(start + b)];
      assert.ok(outlineLines(await outline(left)).length > 0);
      assert.ok(Array.isArray(await validate(left)));
      assert.deepEqual(await diff(left, left.clone()), []);
      assert.equal((await diff(left, right)).length === 0, (await diff(right, left)).length === 0);
      await redact(left, { key: "k" }).then((redacted) => assert.ok(redacted.toBytes().length > 0), ours);
    }),
    RUNS,
  );
});
