import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import * as fc from "fast-check";
import { compilePattern, guidePatterns } from "../../core/spec/pattern.ts";
import { MAX_YAML_CHARS } from "../../core/spec/site/form.ts";
import { MAX_SPEC_BYTES } from "../../core/spec/source.ts";
import { loadSpec } from "../../core/spec/spec.ts";
import { scratch } from "../support/cli.ts";
import { result } from "../tools/samples.ts";
import { problems, SPECS } from "./samples.ts";

const PROFILE = Deno.readTextFileSync(`${SPECS}/clinic_guide/profile.xml`);
const yaml = (line: string) => `version: 1\nall:\n  PID-8: R\n  ${line}\n`;
const profile = (inner: string) =>
  `<HL7v2xConformanceProfile>\n<HL7v2xStaticDef MsgType="ACK">\n${inner}</HL7v2xStaticDef></HL7v2xConformanceProfile>`;

const BROKEN: [string, string, RegExp][] = [
  ["an empty file", "", /:1: it is neither XML nor YAML/],
  ["a later version", "\nversion: 2", /:2: version must be 1/],
  ["bad YAML", yaml("PID-7: a: b"), /:4: bad YAML/],
  ["a mistyped key", yaml("PID-7: { lenght: 8 }"), /:4: lenght is not a key of PID-7/],
  ["a path twice", yaml("PID-8: O"), /:4: PID-8 is given twice/],
  ["a bad path", yaml("PID7: R"), /:4: PID7 is not a path/],
  ["a bad usage", yaml("PID-7: C"), /:4: usage must be/],
  ["a bad range", yaml("PID-7: { length: 9..8 }"), /:4: length must be/],
  ["a bad type", yaml("PID-7: { type: DATE }"), /:4: DATE is not a data type/],
  ["a bad order", yaml("order: MSH [PID"), /:4: order lacks a \]/],
  ["an alias", yaml("PID-7: &a R\n  PID-9: *a"), /:5: an alias is never expanded/],
  ["deep YAML", yaml(`PID-7: ${"[".repeat(20_000)}`), /:\d: /],
  ["huge YAML", yaml("#".repeat(MAX_YAML_CHARS)), /:4: a YAML spec passes its limit/],
  ["huge XML", `<a>\n${" ".repeat(MAX_SPEC_BYTES)}`, /:2: the spec passes its limit/],
  ["mismatched tags", "<a>\n<b>\n</a>", /:3: bad XML/],
  ["an entity", '<!DOCTYPE a [<!ENTITY e "x">]>\n<a>&e;</a>', /:2: bad XML: Named entity/],
  ["an outside entity", '<!DOCTYPE a [<!ENTITY e SYSTEM "other.txt">]>\n<a>&e;</a>', /:2: bad XML: Named entity/],
  ["deep XML", "<a>".repeat(100_000), /:1: .*nested too deeply/],
  ["other XML", "<a/>", /has no <ConformanceProfile>/],
  ["an undefined segment", PROFILE.replace('Ref="PID_C"', 'Ref="PID_Q"'), /:6: <Segment> names the segment PID_Q/],
  ["a bad count", profile('<!-- 𠮷𠮷𠮷 ééé -->\n<Segment Name="MSH" Max="many"/>'), /:4: <Segment> has a Max/],
  ["too many segments", profile('<Segment Name="MSH"/>'.repeat(401)), /:2: .*more than 400 segments/],
];

for (const [title, text, expected] of BROKEN) {
  Deno.test(`loadSpec: ${title} is refused with its line`, async () => {
    using folder = scratch();
    await assert.rejects(loadSpec(folder.write("spec", text)), { name: "HloError", message: expected });
  });
}

Deno.test("loadSpec: a file reads the same however it was saved", async () => {
  const text = yaml("PID-5.1: { codes: [MÜLLER] }");
  const saved = [`\ufeff${text}`, text.replaceAll("\n", "\r\n"), text.replaceAll("\n", "\r")];
  for (const content of [...saved, Buffer.from(`\ufeff${text}`, "utf16le"), Buffer.from(text, "latin1")]) {
    using folder = scratch();
    const spec = await loadSpec(folder.write("spec.yaml", content));
    assert.deepEqual(await problems(spec, result().set("PID-5.1", "MÜLLER").set("PID-8", "")), [
      "error required PID-8",
    ]);
  }
});

Deno.test("compilePattern: it agrees with the built-in engine", async () => {
  const pieces = ["a", "b", ".", "\\d", "[^a]", "(a|b1)", "(a*)", "(?!b)", "(?=a+1)", "\\b", "^", "$", "|", "\\-"];
  const repeats = fc.constantFrom("", "", "*", "+", "?", "{2}", "{1,2}?");
  const piece = fc.tuple(fc.constantFrom(...pieces), repeats).map(([it, repeat]) =>
    it === "|" ? it : `(?:${it})${repeat}`
  );
  const texts = fc.string({ unit: fc.constantFrom("a", "b", "1", "-"), maxLength: 4 });
  const agrees = fc.property(fc.array(piece, { maxLength: 4 }), texts, (parts, text) => {
    assert.equal(compilePattern(parts.join(""))!(text), new RegExp(`^(?:${parts.join("")})$`).test(text));
  });
  await fc.assert(agrees, { seed: 20, numRuns: 1500 });
});

Deno.test("compilePattern: no pattern hangs, and Java's own syntax is read or refused", () => {
  assert.equal(compilePattern("(a+)+b")!("a".repeat(10_000)), false);
  assert.equal(compilePattern("((?=.*$).)*")!("a".repeat(2000)), undefined);
  assert.equal(compilePattern("(?i)\\Aab\\p{Digit}\\z")!("AB1"), true);
  for (const source of ["(((){999}){999}){999}", "a++", "[a-z&&[^b]]", "\\Qa\\E", "\\p{L}", "("]) {
    assert.equal(compilePattern(source), undefined, source);
  }
});

Deno.test("guidePatterns: many large patterns share one limit", () => {
  const patterns = guidePatterns();
  const compiled = Array.from({ length: 60 }, (_, at) => patterns(`a{19000}${at}`));
  assert.deepEqual([typeof compiled[0], compiled.at(-1)], ["function", undefined]);
});

Deno.test("loadSpec: an IGAMT profile without the rest of its export says so", async () => {
  const { unchecked } = await loadSpec(`${SPECS}/clinic_guide/profile.xml`);
  assert.ok(unchecked.some(({ reason }) => reason === "the file of constraints is missing"));
});
