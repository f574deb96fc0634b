import assert from "node:assert/strict";
import { checkPathList, splitArguments } from "../../cli/flags/expressions.ts";
import { parseFilter } from "../../core/tools/query.ts";
import type { HloError } from "../../mod.ts";
import { message } from "./samples.ts";

const LAB = message("ORU^R01", "2.5.1", "PID|1||7~8", "MRG|7", "OBX|1|NM|NA||139", "OBX|2|NM|K~POT||4");

function filtered(...texts: string[]) {
  const warnings: string[] = [];
  const meets = parseFilter(texts, { onWarning: (text, hint) => warnings.push(`${text} ${hint}`) });
  meets({ message: LAB });
  return { met: meets({ message: LAB }), warnings };
}

Deno.test("a condition keeps its result, with one warning of the form that was probably meant", () => {
  const cases: [string[], boolean, string][] = [
    [["OBX-3.1=K"], false, "OBX[*]-3.1."],
    [["PID-3.1=8"], false, "PID-3[*].1."],
    [["OBX-3=POT"], false, "OBX[*]-3[*]."],
    [["OBX[2=NM]-3=POT"], false, "OBX[2=NM]-3[*]."],
    [["OBX-3!=K"], true, "OBX[*]-3."],
    [["OBX-3~^K", "OBX-5<5"], false, "OBX[*]-3 and OBX[*]-5."],
    [["PID-1=1 and OBX-1=1"], false, '"PID-1=A" "OBX-1=B"'],
    [["PID-1=1||OBX-1=1"], false, "--any"],
    [["PID-3!=MRG-1"], true, 'hlo get "PID-3,MRG-1"'],
    [["PID-3={PV1-19}"], false, 'hlo get "PID-3,PV1-19"'],
    [["PID-1 = 1"], false, "no spaces"],
    [["PID-1='1'"], false, "quotes"],
    [["MSH-9.2=R01|R03"], false, "MSH-9.2~^(A|B)$"],
    [["MSH-9.1=OR*"], false, "no wildcard"],
  ];
  for (const [texts, expected, form] of cases) {
    const { met, warnings } = filtered(...texts);
    assert.deepEqual([met, warnings.length, warnings[0]?.includes(form)], [expected, 1, true], `${texts}: ${warnings}`);
  }
});

Deno.test("a condition gets no warning if no other form would change the result", () => {
  const quiet = [["OBX-3=NA"], ["OBX-3=CL"], ["OBX[1]-3=K"], ["OBX-3=K", "PID-1=2"], ["PID-3=ICD-10"], ['PID-3=""']];
  for (const texts of quiet) assert.deepEqual(filtered(...texts).warnings, [], `${texts}`);
});

Deno.test("words that are neither expressions nor files are refused with the right form", () => {
  const hinting = (form: string) => (error: HloError) => error.hint!.includes(form);
  assert.throws(() => parseFilter(["OBX-14>OBR-7"]), hinting("OBX-14,OBR-7"));
  assert.throws(() => parseFilter(["OBX-5>1 and OBX-5<9"]), hinting("separately"));
  assert.throws(() => splitArguments(["PID-1=1", "OR", "PID-1=2"]), hinting("--any"));
  assert.throws(() => splitArguments(["PID-1", "=", "1"]), hinting("one word"));
  for (
    const [list, ...files] of [["PID-3", "OBX-5", "a.hl7"], ["PID-3,", "OBX-5"], ["PID-3 OBX-5"], [
      "a.hl7",
      "PID-3,OBX-5",
    ]]
  ) {
    assert.throws(() => checkPathList(list, files), hinting("hlo get PID-3,OBX-5 FILE"));
  }
  checkPathList("PID-3, OBX[3.2=Blood count]-5", ["a.hl7"]);
});
