import assert from "node:assert/strict";
import { each, matches } from "../../core/standard/each.ts";
import { PathError } from "../../mod.ts";
import { message } from "../tools/samples.ts";

/** Each word is a segment whose field 1 is the word itself. */
const built = (type: string, words: string, version = "2.5.1") =>
  message(type, version, ...words.split(" ").map((word) => `${word.slice(0, 3)}|${word}`));

const ORU = "PID1 PV11 ORC1 OBR1 NTE1 OBX1 NTE2 NTE3 OBX2 SPM1 OBR2 OBX3 ZDS1 PID2 OBR3 OBR4 OBX4";
// Type, segments, the segment of --each, the other segments, and the rows.
const CASES = [
  [
    "ORU^R01",
    ORU,
    "OBX",
    "PID PV1 ORC OBR",
    "PID1 PV11 ORC1 OBR1; PID1 PV11 ORC1 OBR1; PID1 PV11 - OBR2; PID2 - - OBR4",
  ],
  ["ORU^R01", ORU, "OBX", "NTE SPM ZDS", "NTE2,NTE3 SPM1 -; - SPM1 -; - - ZDS1; - - -"],
  ["ORU^R01", ORU, "OBR", "OBX NTE", "OBX1,OBX2 NTE1; OBX3 -; - -; OBX4 -"],
  ["ORU^R01", ORU, "PID", "OBX", "OBX1,OBX2,OBX3; OBX4"],
  ["ORU^R01", ORU, "NTE", "OBR OBX", "OBR1 -; OBR1 OBX1; OBR1 OBX1"],
  ["ORU^R01", ORU, "ZDS", "PID OBR OBX", "PID1 OBR2 OBX3"],
  ["ORU^R01", "OBR1 OBX1 ZDS1 OBX2 OBX3 ZDS2", "OBX", "ZDS", "ZDS1; -; ZDS2"],
  ["ORU^R01", "OBR1 OBX1 ZDS1 OBX2 OBX3 ZDS2", "ZDS", "OBX", "OBX1; OBX3"],
  ["ORU^R01", "PID1 OBR1 OBX1 PV11 OBX2", "OBX", "PV1 OBR", "PV11 OBR1; PV11 OBR1"],
  ["ORU^R01", "PID1 OBX1 OBR1 OBX2", "OBX", "PID OBR", "PID1 -; PID1 OBR1"],
  ["ORM^O01", "PID1 ORC1 OBR1 OBX1 ORC2 OBR2 DG11 OBX2", "OBX", "ORC OBR DG1", "ORC1 OBR1 -; ORC2 OBR2 DG11"],
  ["ORM^O01", "PID1 ORC1 OBR1 OBX1 ORC2 OBR2", "OBR", "PID ORC OBX", "PID1 ORC1 OBX1; PID1 ORC2 -"],
  ["OML^O21", "PID1 ORC1 OBR1 OBX1 ORC2 OBR2 OBX2", "OBX", "PID OBR", "PID1 OBR1; PID1 OBR2"],
  ["OUL^R22", "PID1 SPM1 OBR1 ORC1 OBX1 SPM2 OBR2 ORC2 OBX2", "OBX", "SPM OBR ORC", "SPM1 OBR1 ORC1; SPM2 OBR2 ORC2"],
  ["VXU^V04", "PID1 ORC1 RXA1 RXR1 OBX1 ORC2 RXA2 OBX2", "OBX", "RXA RXR", "RXA1 RXR1; RXA2 -"],
  ["ADT^A01", "EVN1 PID1 NK11 NK12 PV11 IN11 IN12 IN21", "IN1", "PID NK1 IN2", "PID1 NK11,NK12 -; PID1 NK11,NK12 IN21"],
  ["ADT^A17", "EVN1 PID1 PV11 OBX1 PID2 PV12", "PID", "EVN PV1 OBX", "EVN1 PV11 OBX1; EVN1 PV12 -"],
  ["ADT^A24", "EVN1 PID1 PID2 PV12", "PID", "PV1", "-; PV12"],
  ["ADT^A40", "EVN1 PID1 MRG1 PID2 MRG2", "MRG", "EVN PID", "EVN1 PID1; EVN1 PID2"],
];

for (const [type, words, name, others, expected] of CASES) {
  Deno.test(`each ${name} reads its own ${others} in ${words}, whether or not the structure is known`, async () => {
    for (const [asType, version] of [[type, "2.3"], [type, "2.5.1"], [type, "2.7"], ["ZZZ^Z01", "2.5.1"]]) {
      const rows = (await each(built(asType, words, version), name)).map((view) =>
        others.split(" ").map((other) => view.getAll(`${other}[*]-1`).join() || "-").join(" ")
      );
      assert.equal(rows.join("; "), expected, `${asType} ${version}`);
    }
  });
}

Deno.test("each holds conditions to one and the same segment, with or without *", async () => {
  const result = message("ORU^R01", "2.5.1", "OBR|1", "OBX|1|NM|NA||139|||N", "OBX|2|NM|GLU||182|||H");
  const views = await each(result, "obx");
  assert.ok(matches(result, "OBX[*]-3=NA") && matches(result, "OBX[*]-8=H") && !matches(result, "OBX[3=NA]-8=H"));
  assert.deepEqual(views.map((view) => [view.matches("OBX[*]-8=H"), view.matches("OBX-5<150")]), [[false, true], [
    true,
    false,
  ]]);
  assert.deepEqual((await each(result, "OBX[8=H]")).map((view) => [view.get("MSH-9"), view.segment.get(3)]), [[
    "ORU",
    "GLU",
  ]]);
  await assert.rejects(each(result, "OBX-5"), PathError);
});

Deno.test("each keeps an order and its prior results apart", async () => {
  const order = built("OML^O21", "PID1 ORC1 OBR1 SPM1 PID9 ORC9 OBR9 OBX9 BLG1");
  const rows = (await each(order, "ORC")).map((view) => ["PID", "OBR", "SPM", "OBX"].map((it) => view.get(`${it}-1`)));
  assert.deepEqual(rows, [["PID1", "OBR1", "SPM1", ""], ["PID9", "OBR9", "", "OBX9"]]);
});
