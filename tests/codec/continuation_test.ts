import assert from "node:assert/strict";
import * as fc from "fast-check";
import { diff, fromJson, parse, toJson } from "../../mod.ts";
import { MSH } from "./samples.ts";

const TEXT = `${MSH}\rOBX|1|NM|K||4\rADD|.\rADD|2|mmol/L\rNTE|1||a\r`;
const codes = (...segments: string[]) => parse([MSH, ...segments].join("\r")).warnings.map(({ code }) => code);

Deno.test("ADD is read joined, while the bytes, the segments and the JSON stay", async () => {
  const message = parse(TEXT);
  assert.deepEqual([message.get("OBX-5"), message.get("OBX-6"), message.getAll("OBX[5>4.1]-3")], ["4.2", "mmol/L", [
    "K",
  ]]);
  assert.deepEqual([`${message}`, `${fromJson(toJson(message))}`, message.segments("ADD").length], [TEXT, TEXT, 2]);
  assert.deepEqual(message.warnings, []);
  for (const add of ["ADD|a|b", "ADD||a|b"]) assert.equal(parse(`${MSH}\rEVN\r${add}`).raw("EVN"), "EVN|a|b");
  assert.deepEqual(await diff(message, parse(TEXT.replaceAll("\rADD|", ""))), []);
});

Deno.test("an edit makes a continued segment one, and leaves the others as they are", () => {
  assert.equal(`${parse(TEXT).set("OBX-11", "F")}`, `${MSH}\rOBX|1|NM|K||4.2|mmol/L|||||F\rNTE|1||a\r`);
  assert.equal(`${parse(TEXT).set("NTE-3", "b")}`, TEXT.replace("||a", "||b"));
  assert.equal(`${parse(TEXT).removeSegments("OBX")}`, `${MSH}\rNTE|1||a\r`);
  const message = parse(TEXT);
  assert.equal(message.segment("OBX")!.get(5), "4.2");
  assert.equal(message.set("ADD[2]-1", "7").get("OBX-5"), "4.7");
  assert.equal(message.removeSegments("ADD[1]").get("OBX-5"), "47");
  assert.equal(message.addText("ADD|z").clone().get("NTE-3"), "az");
});

Deno.test("a fragment of a message gets a warning, and a page of a query's response does not", () => {
  assert.equal(parse(`${MSH}\rADD|1`).get("MSH-12"), "2.5");
  assert.deepEqual(
    [codes("ADD|1"), codes("OBX|1", "ADD", "DSC|W4"), codes("QRD|1", "DSC||F")],
    Array(3).fill(["fragment"]),
  );
  assert.deepEqual([codes("DSC|W4|I"), codes("QRD|1", "DSC|W4"), codes("DSC|")], [[], [], []]);
});

Deno.test("property: a segment reads the same wherever ADD cuts it", async () => {
  const fields = "1|CE|A^B&C~D||x\\T\\y|z";
  const values = (text: string) => {
    const found: unknown[] = [parse(text).raw("OBX-3"), parse(text).get("OBX-5")];
    parse(text).segment("OBX")!.forEachValue((...value) => found.push(value));
    return found;
  };
  await fc.assert(
    fc.property(fc.subarray([...Array(fields.length).keys()]), fc.constantFrom("\r", "\n", "\r\r"), (cuts, end) => {
      const cut = [...fields].map((mark, at) => cuts.includes(at) ? `${end}ADD|${mark}` : mark).join("");
      assert.deepEqual(values(`${MSH}${end}OBX|${cut}`), values(`${MSH}\rOBX|${fields}`));
    }),
    { seed: 1 },
  );
});
