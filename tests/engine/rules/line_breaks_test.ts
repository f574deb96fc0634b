import assert from "node:assert/strict";
import { withLinesJoined } from "../../../core/engine/rules/line_breaks.ts";
import { parse } from "../../../mod.ts";

const HEADER = "MSH|^~\\&|LAB||||||ORU^R01|1|P|2.5\r";

Deno.test("withLinesJoined makes a line that is no segment a line break in the value before it", () => {
  const cases = [
    ["OBX|1|TX|||one\rtwo||F\r", "OBX|1|TX|||one\\X0A\\two||F\r"],
    ["NTE|1||one\r\rtwo\rPID|1\r", "NTE|1||one\\X0A\\\\X0A\\two\rPID|1\r"],
    ["NTE|1||one\nown\rtwo\r", "NTE|1||one\nown\\X0A\\two\r"],
    [
      "NTE|1||one\rTRACE regurgitation\r2030-01-02 seen\r",
      "NTE|1||one\\X0A\\TRACE regurgitation\\X0A\\2030-01-02 seen\r",
    ],
    ["NTE|1||one\rtwo\rECG\rPV1|1\rZZZ\r", "NTE|1||one\\X0A\\two\\X0A\\ECG\rPV1|1\rZZZ\r"],
  ];
  for (const [body, joined] of cases) assert.equal(withLinesJoined(parse(HEADER + body)).toString(), HEADER + joined);
});

Deno.test("withLinesJoined leaves a message of whole segments alone", () => {
  const message = parse(`${HEADER}NTE|1||one\ntwo\r`);
  assert.equal(withLinesJoined(message), message);
});
