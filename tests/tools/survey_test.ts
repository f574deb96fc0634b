import assert from "node:assert/strict";
import { survey } from "../../core/tools/survey/survey.ts";
import { MAX_TALLIES, MAX_VALUES_OF_PATH } from "../../core/tools/survey/tallies.ts";
import { message } from "./samples.ts";

const admit = (...segments: string[]) => message("ADT^A01", "2.5.1", ...segments);

Deno.test("survey counts fill, lengths, repeats and codes", async () => {
  const rows = await survey([
    admit("PID|1||7^^^^MR~1234^^^^SS|||||F"),
    admit("PID|1||^^||||", "ADD||F", "ZPI|x"),
    admit(),
  ]);
  const row = (wanted: string) => rows.find(({ path }) => path === wanted)!;
  assert.deepEqual(row("PID"), { path: "PID", name: "Patient Identification", filled: 2, total: 3, maxRepeats: 1 });
  const { filled, total, minLength, maxLength, maxRepeats, values } = row("PID-3");
  assert.deepEqual([filled, total, minLength, maxLength, maxRepeats, values], [1, 2, 7, 10, 2, undefined]);
  assert.deepEqual([row("PID-3.1").maxLength, row("PID-3.1").total, row("PID-3.5").values!.length], [4, 2, 2]);
  assert.deepEqual([row("PID-8").values, row("ZPI-1").filled], [[{ value: "F", count: 2 }], 1]);
  const typed = await survey([admit(), message("ORU^R01", "2.3")], { byType: true });
  assert.deepEqual(typed.filter(({ path }) => path === "MSH").map(({ type }) => type), ["ADT^A01", "ORU^R01"]);
});

Deno.test("survey gives no patient data unasked, even from a field that has slipped", async () => {
  const secrets = [
    "ZZQUILL",
    "PERCIVAL",
    "55501",
    "19310517",
    "Fern Lane",
    "COUNTY9",
    "R417",
    "555-010-0199",
    "penicillin rash",
  ];
  const messages = [
    admit(
      "PID|1||55501||ZZQUILL^PERCIVAL||19310517|F|||1 Fern Lane^^^^^^^^COUNTY9|COUNTY9",
      "PV1|1|I|W^R417",
      "ZPI|ZZQUILL",
    ),
    admit(
      "PID|1||55501||ZZQUILL^PERCIVAL|||19310517||1 Fern Lane|||||555-010-0199|ZZQUILL|55501",
      "AL1|1||penicillin rash",
    ),
    admit("PID|1|||||||ZZQUILL^PERCIVAL", "OBX|1|CE|||ZZQUILL", "PERCIVAL ZZQUILL|x"),
  ];
  const text = JSON.stringify(await survey(messages, { byType: true }));
  assert.deepEqual(secrets.filter((secret) => text.includes(secret)), []);
  assert.match(JSON.stringify(await survey(messages, { values: ["PID-5.1,PID-7"] })), /ZZQUILL.*19310517/);
});

Deno.test("survey lists only so many values, and refuses too many paths", async () => {
  const many = admit(...Array.from({ length: MAX_VALUES_OF_PATH + 5 }, (_, n) => `OBX|1|NM|C${n}`));
  const { values, unlisted } = (await survey([many])).find(({ path }) => path === "OBX-3.1")!;
  assert.deepEqual([values!.length, unlisted], [MAX_VALUES_OF_PATH, 5]);
  await assert.rejects(survey([admit(`ZPI|${"x^".repeat(MAX_TALLIES)}`)]), /more than 200000 different paths/);
});
