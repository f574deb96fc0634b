import assert from "node:assert/strict";
import * as fc from "fast-check";
import { parseAssignment, parseCondition } from "../../core/codec/condition.ts";
import { splitPaths } from "../../core/codec/path.ts";
import { HloError, parse, PathError } from "../../mod.ts";
import { MSH } from "./samples.ts";

const lab = () =>
  parse([
    MSH,
    "PID|1||900^^^SSA^SS~100^^^NORTH&1.2&ISO^MR~200^^^SOUTH^MR||TESTPATIENT^ANNA||195006",
    "OBX|1|NM|GLU^Glucose, serum||182|||H",
    "OBX|2|NM|NA^Sodium [Moles/volume]||139|||N",
    "OBX|3|ST|GFR||>90",
  ].join("\r"));
const holds = (condition: string, ...segments: string[]) =>
  parseCondition(condition)(segments.length ? parse([MSH, ...segments].join("\r")) : lab());

Deno.test("a selector picks segments and repetitions, and one value is the first match", () => {
  const message = lab();
  const expected = {
    "OBX[3.1=NA]-5": ["139"],
    "obx[OBX-3=NA].5": ["139"],
    "OBX[3.2=Sodium [Moles/volume]]-5": ["139"],
    "OBX[8~^[HL]$]-3": ["GLU"],
    "OBX[8!=H]-1": ["2", "3"],
    "OBX[5>150]-3": ["GLU"],
    "OBX[5=>90]-3": ["GFR"],
    "OBX[3=K]-5": [],
    "PID-3[5=MR].1": ["100", "200"],
    "PID-3[4.2=1.2].1": ["100"],
    "PID-3[5=DL].1": [],
    "PID[3[5=MR].1=200]-3[5=SS].4": ["SSA"],
    "PID[3[5=SS].1=200]-5": [],
  };
  for (const [path, values] of Object.entries(expected)) {
    assert.deepEqual([message.getAll(path), message.get(path)], [values, values[0] ?? ""], path);
  }
  assert.equal(message.raw("PID-3[4=SOUTH]"), "200^^^SOUTH^MR");
  assert.equal(message.getAs("CX", "PID-3[5=MR]").authority.universalId, "1.2");
  assert.equal(message.segment("PID")!.get("3[5=MR].1"), "100");
  assert.equal(message.state("OBX[3=K]-5"), "empty");
  assert.deepEqual(message.segments("OBX[2=NM]").map((obx) => obx.get(1)), ["1", "2"]);
});

Deno.test("a write through a selector changes every match, and nothing if there is none", () => {
  const message = lab().set("PID-3[5=MR].1", "X").set("OBX[8=H]-11", "C").removeSegments("OBX[2=ST]");
  parseAssignment("OBX[3.1=NA]-6=a=b")(message);
  assert.deepEqual(["PID-3[*]", "OBX[*]-11", "OBX[*]-6"].map((path) => message.getAll(path)), [
    ["900", "X", "X"],
    ["C", ""],
    ["", "a=b"],
  ]);
  assert.equal(lab().setAs("CX", "PID-3[4=SOUTH]", { id: "7" }).raw("PID-3[3]"), "7^^^^^");
  assert.equal(`${lab().set("ZPI[1=A]-2", "x").set("PID-3[5=DL].1", "x")}`, `${lab()}`);
});

Deno.test("a malformed selector is refused, and a list is not cut inside one", () => {
  for (
    const path of ["OBX[=1]-5", "OBX[x=1]-5", "OBX[3=1-5", "PID-3[1.2.3=x]", "OBX[5>high]", "OBX[5~(]", "PID-3.1[1=2]"]
  ) {
    assert.throws(() => lab().get(path), PathError, path);
  }
  assert.deepEqual(splitPaths("MSH-10,OBX[3.2=Glucose, serum]-5"), ["MSH-10", "OBX[3.2=Glucose, serum]-5"]);
});

Deno.test("numbers compare as numbers, and a bounded result only where that is certain", () => {
  const cases: [string, string, string, boolean][] = [
    ["NM", "100", ">9", true],
    ["NM", "-1.50", "<=-1.5", true],
    ["NM", "150001", ">5000", true],
    ["NM", "20000101", ">2010", true],
    ["NM", "", "<5", false],
    ["NM", '""', "<5", false],
    ["ST", "5 mg", "<9", false],
    ["ST", ">90", ">90", true],
    ["ST", ">90", ">100", false],
    ["ST", ">90", "<100", false],
    ["SN", "<^0.5", "<1", true],
    ["SN", ">=^5", ">5", false],
    ["SN", "^7", ">=7", true],
    ["SN", "^1^:^128", "<2", false],
    ["DT", "195006", "<1960", true],
  ];
  for (const [type, value, test, met] of cases) {
    assert.equal(holds(`OBX-5${test}`, `OBX|1|${type}|||${value}`), met, `${value} ${test}`);
  }
});

Deno.test("times compare at the coarser precision, and as instants if the bound has an offset", () => {
  const met = ["MSH-7>=20260102", "MSH-7<=2026-01-02", "MSH-7>2026-01-02 03:03", "MSH-7>2025", "PID-7<1960"];
  for (const condition of [...met, "MSH-7>2026-01-02T11:00Z", "MSH-7<202601021205+0100", "PID-7<19510101"]) {
    assert.ok(holds(condition), condition);
  }
  for (const condition of ["MSH-7>20260102", "MSH-7>202601021100", "MSH-7>2026-01-02T11:05Z", "PID-29<2030"]) {
    assert.ok(!holds(condition), condition);
  }
  assert.ok(holds("ZPI-1<19500101", "ZPI|19491231120000"));
  for (const bad of ["MSH-7>20261301", "MSH-7>2026-02-30", "OBX-5>", "OBX-5!<3"]) {
    assert.throws(() => parseCondition(bad), PathError, bad);
  }
});

Deno.test("fuzz: any path with brackets reads and writes, or gives our own error", async () => {
  const unit = fc.constantFrom("[", "]", "3", "5", ".1", "-3", "=", "~", "<", "!", "*", "\\", "MR", "[5=MR]", "[1>0]");
  await fc.assert(
    fc.property(fc.constantFrom("PID", "OBX-5", "MSH-2"), fc.string({ unit, maxLength: 7 }), (start, rest) => {
      try {
        const message = lab();
        assert.equal(typeof message.get(start + rest), "string");
        message.set(start + rest, "x");
      } catch (error) {
        if (!(error instanceof HloError)) throw error;
      }
    }),
    { seed: 1, numRuns: 2000 },
  );
});
