import assert from "node:assert/strict";
import { copyValue, mapValues, readTable } from "../../core/edit/copy_and_map.ts";
import { message } from "../tools/samples.ts";

const lab = () =>
  message(
    "ORU^R01",
    "2.5.1",
    "PID|1||9^^^SSA^SS~7^^^NORTH&1.2&ISO^MR||A\\T\\B^ANNA",
    "OBR|1||||||0101",
    "OBX|1|NM|GLU^Glucose||1",
    "OBR|2||||||0202",
    "OBX|2|NM|NA||2",
    "OBX|3|NM|K||3",
    "ZPI|1",
    "ZABC|2",
  );

Deno.test("copyValue keeps parts and escapes, moves parts a level, and reads what belongs with each target", async () => {
  const cases = [
    ["PID-9", "PID-5", ["A\\T\\B^ANNA"]],
    ["PID-2", "PID-3[5=MR].1", ["7"]],
    ["MSH-4", "PID-3[2].4", ["NORTH^1.2^ISO"]],
    ["PID-18.4", "OBX-3", ["GLU&Glucose"]],
    ["OBX[*]-14", "OBR-7", ["0101", "0202", "0202"]],
    ["OBX[*]-14", "OBR[1]-7", ["0101", "0101", "0101"]],
    ["OBX[*]-3.4", "OBX-3.1", ["GLU", "NA", "K"]],
    ["OBX[3=K]-5", "OBX[3=GLU]-5", ["1"]],
    ["PV1-19", "PID-18", []],
  ] as const;
  for (const [to, from, expected] of cases) {
    const edited = lab();
    await copyValue(edited, to, from);
    assert.deepEqual(edited.rawAll(to), expected, `${to}=${from}`);
  }
  await assert.rejects(copyValue(lab(), "PID-2.1", "PID-3"), /separator/);
});

Deno.test("mapValues translates every occurrence once, escapes text, and counts what the table lacks", () => {
  const edited = lab();
  assert.equal(mapValues(edited, "OBX-3.1", new Map([["GLU", "NA"], ["NA", "a^b|c"]])), 1);
  assert.deepEqual(edited.rawAll("OBX[*]-3"), ["NA^Glucose", "a\\S\\b\\F\\c", "K"]);
  assert.equal(mapValues(edited, "OBX[3]-3", new Map([["K", "2823-3^Potassium^LN"]])), 0);
  mapValues(edited, "PID-8", new Map([["", "U"]]));
  mapValues(edited, "PID-3.5", new Map([["MR", "PI"]]));
  assert.deepEqual(["OBX[3]-3.3", "PID-8", "PID-3[2].5"].map((path) => edited.get(path)), ["LN", "U", "PI"]);
  const untouched = lab();
  mapValues(untouched, "OBX-20.3", new Map([["x", "y"]]));
  assert.equal(`${untouched}`, `${lab()}`);
});

Deno.test("readTable refuses a row of one column, and two translations of one value", async () => {
  const read = (...rows: string[][]) =>
    readTable(ReadableStream.from(rows.map((cells, at) => ({ cells, line: at + 1 }))));
  assert.deepEqual([...await read(["M", "1"], ["M", "1"], ["F", ""])], [["M", "1"], ["F", ""]]);
  await assert.rejects(read(["M", "1"], ["F"]), /line 2 does not have two columns/);
  await assert.rejects(read(["M", "1"], ["M", "2"]), /line 2 translates/);
});

Deno.test("removeSegments takes every Z segment for Z*, and never the header", () => {
  assert.equal(
    lab().removeSegments("z*").removeSegments("O*").removeSegments("M*").segments().map(({ name }) => name).join(),
    "MSH,PID",
  );
});
