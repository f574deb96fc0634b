import assert from "node:assert/strict";
import { applyEdits, type Edit } from "../../core/edit/edit.ts";
import { type EditText, parseEdit } from "../../core/edit/parse_edit.ts";
import { type EditFunction, type EditStep, loadEdits, type Message, parse } from "../../mod.ts";
import { scratch } from "../support/cli.ts";
import { message } from "../tools/samples.ts";

const lab = () => message("ORU^R01", "2.5.1", "PID|1||7", "OBX|1|NM|GLU||1", "OBX|2|NM|NA||2", "ZPI|1");

Deno.test("parseEdit finds a table in the given folder, and warns through the callback at the finish", async () => {
  using folder = scratch();
  Deno.writeTextFileSync(`${folder.dir}/codes.csv`, "GLU,2345-7\n");
  const warnings: string[] = [];
  const options = { folder: folder.dir, onWarning: (text: string) => warnings.push(text) };
  const texts: EditText[] = [
    { kind: "copy", text: "OBX[*]-4=OBX-3" },
    { kind: "map", text: "OBX-3=codes.csv" },
    { kind: "remove", text: "Z*" },
    { kind: "set", text: "PID-3=007" },
  ];
  const edits = await Promise.all(texts.map((text) => parseEdit(text, options)));
  const [edited, ...others] = await applyEdits(edits, lab());
  assert.deepEqual(edited.segments().slice(1).map(String), ["PID|1||007", "OBX|1|NM|2345-7|GLU|1", "OBX|2|NM|NA|NA|2"]);
  assert.deepEqual([others, warnings], [[], []]);
  for (const edit of edits) edit.finish?.();
  assert.deepEqual(warnings, ["codes.csv has no row for 1 value of OBX-3, which stayed unchanged"]);
});

Deno.test("applyEdits gives each edit every message that the one before gave, in order", async () => {
  const triple: Edit = (one) => ["A", "B", "C"].map((id) => one.clone().set("PID-3", id));
  const dropB: Edit = (one) => one.get("PID-3") === "B" ? [] : undefined;
  const mark: Edit = (one) => void one.set("PID-4", "X");
  const results = await applyEdits([triple, dropB, mark], lab());
  assert.deepEqual(results.map((one) => `${one.segment("PID")}`), ["PID|1||A|X", "PID|1||C|X"]);
});

/** Each word is a segment whose field 2 is the word itself. */
const built = (type: string, words: string, version = "2.5.1") =>
  message(type, version, ...words.split(" ").map((word) => `${word.slice(0, 3)}||${word}`));
const wordsOf = (made: Message) => made.segments().slice(1).map((it) => it.get(2) || it.name).join(" ");

async function edited(original: Message, ...steps: EditStep[]) {
  const warnings: string[] = [];
  const edits = await loadEdits(steps, { onWarning: (text, hint) => warnings.push(`${text} ${hint ?? ""}`.trim()) });
  const messages = await edits.apply(original);
  edits.finish();
  return { messages, warnings, lines: messages[0]?.segments().slice(1).map(String) };
}

const ORU = "PID1 PD11 NTE0 ORC1 OBR1 NTE1 OBX1 NTE2 ZDS1 OBX2 SPM1 OBX3 OBR2 OBX4 ZPI1";
const OML = "PID1 ORC1 OBR1 OBX1 PID9 ORC9 OBR9 OBX9 BLG1 ORC2 OBR2";
// Type, segments, the edit, and the messages. Those marked ? give the same when the type is unknown.
const STRUCTURAL: [string, string, EditStep, string][] = [
  ["ADT^A08", "PID1 PV11", "EVN-2=new", "new PID1 PV11"],
  ["ADT^A08", "PID1 PV11", { copy: "EVN-2=PID-2" }, "PID1 PID1 PV11"],
  ["ADT^A08", "EVN1 PID1 ZPD1 PV11", "NK1-2=new", "EVN1 PID1 ZPD1 new PV11"],
  ["ADT^A08", "EVN1 PID1 PV11 ZPV1", "AL1-2=new", "EVN1 PID1 PV11 ZPV1 new"],
  ["ADT^A08", "EVN1 PID1 PV11 IN11 IN21 ACC1", "IN1[2]-2=new", "EVN1 PID1 PV11 IN11 IN21 new ACC1"],
  ["ADT^A08", "EVN1 PID1 PV11", "NTE-2=new", "EVN1 PID1 PV11 new"],
  ["ORU^R01", "PID1 OBR1 OBX1", "PV1-2=new", "PID1 new OBR1 OBX1"],
  ["ORU^R01", "PID1 OBR1 OBX1", "PV2-2=new", "PID1 new OBR1 OBX1"],
  ["ORU^R01", "PID1 OBR1 OBX1 OBR2", "ORC-2=new", "PID1 new OBR1 OBX1 OBR2"],
  ["ORU^R01", "PID1 OBR1 OBX1", "NTE-2=new", "PID1 OBR1 OBX1 new"],
  ["ORU^R01", "PID1 OBR1 OBX1 DSC1", "SPM-2=new", "PID1 OBR1 OBX1 new DSC1"],
  ["ORU^R01", "PID1 OBR1 NTE1 FT11", "OBX-2=new", "PID1 OBR1 NTE1 new FT11"],
  ["ORU^R01", "PID1 OBX1", "OBR-2=new", "PID1 new OBX1"],
  ["OML^O21", "PID1 ORC1 OBR1", "PV1-2=new", "PID1 new ORC1 OBR1"],
  ["ZZZ^Z01", "PID1 PV11", "EVN-2=new", "PID1 PV11 new"],
  ["ORU^R01?", ORU, { remove: "OBX[1]" }, "PID1 PD11 NTE0 ORC1 OBR1 NTE1 OBX2 SPM1 OBX3 OBR2 OBX4 ZPI1"],
  ["ORU^R01?", ORU, { remove: "OBX[2],OBX[4]" }, "PID1 PD11 NTE0 ORC1 OBR1 NTE1 OBX1 NTE2 ZDS1 SPM1 OBX3 OBR2 ZPI1"],
  ["ORU^R01?", ORU, { remove: "OBR[1]" }, "PID1 PD11 NTE0 OBR2 OBX4 ZPI1"],
  ["ORU^R01?", ORU, { remove: "ORC,PD1,Z*" }, "PID1 NTE0 OBR1 NTE1 OBX1 NTE2 OBX2 SPM1 OBX3 OBR2 OBX4"],
  ["ORU^R01?", "OBR1 OBX1 SPM1 OBX2", { remove: "SPM" }, "OBR1 OBX1"],
  ["ORU^R01?", "PID1 OBR1 OBX1 PID2 PV12 OBR2 OBX2", { remove: "PID[2]" }, "PID1 OBR1 OBX1"],
  ["ORU^R01?", "ORC1 OBR1 ORC2 OBR2 OBX2", { remove: "ORC[2]" }, "ORC1 OBR1 OBR2 OBX2"],
  ["ORM^O01", "ORC1 OBR1 ORC2 OBR2 OBX2", { remove: "ORC[2]" }, "ORC1 OBR1"],
  ["ORM^O01?", "ORC1 OBR1 ORC2 OBR2 OBX2", { remove: "ORC" }, "OBR1 OBR2 OBX2"],
  ["ORM^O01?", "ORC1 OBR1 FT11 ORC2 OBR2 FT12", { remove: "ORC" }, "OBR1 FT11 OBR2 FT12"],
  ["ORU^R01?", "ORC1 OBR1 OBR2 OBX2 ORC3 OBR3", { split: "ORC" }, "ORC1 OBR1 OBR2 OBX2; ORC3 OBR3"],
  ["OUL^R22?", "SPM1 OBR1 OBX1 OBX2 TCD2 NTE2", { remove: "OBX[2]" }, "SPM1 OBR1 OBX1"],
  ["ADT^A01?", "EVN1 PID1 ROL1 PV11 OBX1 AL11", { remove: "PID,PV1" }, "EVN1 ROL1 OBX1 AL11"],
  ["ADT^A01?", "PID1 PV11 PR11 ROL1 IN11 IN21 IN12 IN22", { remove: "PR1,IN1[2]" }, "PID1 PV11 IN11 IN21"],
  ["ADT^A17?", "EVN1 PID1 PV11 OBX1 PID2 PV12", { split: "PID" }, "EVN1 PID1 PV11 OBX1; EVN1 PID2 PV12"],
  ["ADT^A40?", "EVN1 PID1 MRG1 PID2 MRG2", { split: "MRG" }, "EVN1 PID1 MRG1; EVN1 PID2 MRG2"],
  ["ORU^R01?", ORU, { split: "OBR[2=OBR2]" }, "PID1 PD11 NTE0 OBR2 OBX4 ZPI1"],
  [
    "ORU^R01?",
    "PID1 ORC1 OBR1 OBX1 NTE1 OBX2 SPM1 OBR2 OBR3 OBX3 DSC1",
    { split: "OBX" },
    "PID1 ORC1 OBR1 OBX1 NTE1 SPM1 DSC1; PID1 ORC1 OBR1 OBX2 SPM1 DSC1; PID1 OBR3 OBX3 DSC1",
  ],
  ["ORU^R01?", "PID1 OBR1 OBX1 PV11 OBR2", { split: "OBR" }, "PID1 OBR1 OBX1 PV11; PID1 PV11 OBR2"],
  ["OML^O21", OML, { split: "OBR" }, "PID1 ORC1 OBR1 OBX1 PID9 ORC9 OBR9 OBX9 BLG1; PID1 ORC2 OBR2"],
  ["VXU^V04?", "PID1 ORC1 RXA1 RXR1 OBX1 ORC2 RXA2", { split: "RXA" }, "PID1 ORC1 RXA1 RXR1 OBX1; PID1 ORC2 RXA2"],
  ["DFT^P03", "PID1 FT11 PR11 FT12 DG11", { split: "FT1" }, "PID1 FT11 PR11 DG11; PID1 FT12 DG11"],
  ["MFN^M02?", "MFI1 MFE1 STF1 PRA1 MFE2 STF2", { split: "MFE" }, "MFI1 MFE1 STF1 PRA1; MFI1 MFE2 STF2"],
  ["ADT^A01?", "EVN1 PID1", { split: "OBR" }, "EVN1 PID1"],
];

for (const [type, words, step, expected] of STRUCTURAL) {
  Deno.test(`${JSON.stringify(step)} on ${type} with ${words}`, async () => {
    for (const asType of type.endsWith("?") ? [type.slice(0, -1), "ZZZ^Z01"] : [type]) {
      assert.equal((await edited(built(asType, words), step)).messages.map(wordsOf).join("; "), expected, asType);
    }
  });
}

Deno.test("remove and split count, once, the segments that they took unasked", async () => {
  const { warnings } = await edited(built("ORU^R01", "OBR1 OBX1 NTE1 OBX2 OBR2"), { remove: "OBX[1]" }, {
    split: "OBX",
  });
  assert.deepEqual(warnings, [
    "remove: OBX[1] also removed 1 segment (1 NTE) that belonged to what it removed",
    "split: OBX left out 1 segment (1 OBR) that belonged with no such OBX",
  ]);
});

Deno.test("split numbers the control ids, replaces one that would be too long, and keeps the character set", async () => {
  const bytes = (id: string) =>
    Uint8Array.from(`MSH|^~\\&|||||||ORU^R01|${id}|P|2.5\nPID|\xc9\nOBR|1\nOBR|2\nADD|0`, (it) => it.charCodeAt(0));
  const { messages } = await edited(parse(bytes("A".repeat(18))), { split: "OBR" });
  assert.deepEqual(messages.map((it) => [it.get("MSH-10").slice(17), it.get("OBR-1")]), [["A-1", "1"], ["A-2", "20"]]);
  assert.ok(messages.every((it) => it.toBytes().includes(0xc9)));
  const ids = (await edited(parse(bytes("A".repeat(19))), { split: "OBR" })).messages.map((it) => it.get("MSH-10"));
  assert.deepEqual([new Set(ids).size, ids.map((id) => /^\w{20}$/.test(id))], [2, [true, true]]);
  assert.equal((await edited(parse(bytes("X")), { split: "PID" })).messages[0].get("MSH-10"), "X");
});

Deno.test("renumber counts within each group, and touches only set ids", async () => {
  for (const type of ["ORU^R01", "ZZZ^Z01"]) {
    const [made] = (await edited(built(type, `${ORU} PID2 OBR3`), "renumber")).messages;
    assert.equal(
      made.segments().slice(1).map((it) => it.name + it.get(1)).join(" "),
      "PID1 PD1 NTE1 ORC OBR1 NTE1 OBX1 NTE1 ZDS OBX2 SPM1 OBX1 OBR2 OBX1 ZPI PID2 OBR1",
    );
  }
});

Deno.test("edits of values", async () => {
  const cases: [EditStep, string, string][] = [
    [{ remove: "PID-3[5=SS]" }, "PID|||1^^^^SS~2^^^^MR~~3^^^^SS|x", "PID|||2^^^^MR|x"],
    [{ remove: "PID-3[2],PID-9[1]" }, "PID|||1~2~3", "PID|||1~3"],
    ["PID-40=", "PID|1", "PID|1"],
    ["PV1-3=", "PID|1", "PID|1"],
    ["PID-1[3].2=", "PID|1", "PID|1"],
    ["PID-1[*].3=", "PID|1~2^b^c", "PID|1~2^b^"],
    [{ cut: "NTE-1=3" }, "NTE|ab\\T\\cd~abcd~a", "NTE|ab\\T\\~abc~a"],
    [{ cut: "NTE-1=2" }, "NTE|a😀b~ae\u0301~a\\XC3\\\\XA9\\b~a\\X4142\\~a^b", "NTE|a😀~a~a\\XC3\\\\XA9\\~a~a"],
    [{ cut: "NTE-1.2=1" }, 'NTE|abc~abc^def^ghi~^""', 'NTE|abc~abc^d^ghi~^""'],
  ];
  for (const [step, before, after] of cases) {
    assert.deepEqual((await edited(message("ORU^R01", "2.5.1", before), step)).lines, [after]);
  }
});

Deno.test("zone moves each time that has an hour and an offset, at its own precision", async () => {
  const lab = (time: string) =>
    parse(
      [
        `MSH|^~\\&|||||${time}||ORU^R01|202601010000|P|2.3`,
        "PID|||202601011200||||19800229",
        "OBR|||||||2026070112+0000|20260701233000.1234-0400^S",
        "OBX||TS|||202601011200",
        "OBX||ST|||202601011200+0000",
        `SPM${"|".repeat(17)}202601011200+0000^20260102+0000`,
        "ZDS|202601011200+0000|202601011200",
      ].join("\r"),
    );
  const paths = ["MSH-7", "MSH-10", "PID-3", "PID-7", "OBR-7", "OBR-8", "OBX-5", "OBX[2]-5", "SPM-17", "ZDS"];
  const known = await edited(lab("202601011200-0500"), { zone: "Asia/Kolkata" });
  assert.deepEqual(paths.map((path) => known.messages[0].raw(path)), [
    "202601012230+0530",
    "202601010000",
    "202601011200",
    "19800229",
    "202607011730+0530",
    "20260702090000.1234+0530^S",
    "202601012230+0530",
    "202601011200+0000",
    "202601011730+0530^20260102+0000",
    "ZDS|202601011730+0530|202601011200",
  ]);
  const { messages: [made], warnings } = await edited(lab("202601011200"), { zone: "America/Chicago" });
  assert.deepEqual(["MSH-7", "OBR-7", "SPM-17"].map((it) => made.get(it)), [
    "202601011200",
    "2026070107-0500",
    "202601010600-0600",
  ]);
  assert.match(warnings.join(), /left 2 times unchanged/);
});

Deno.test("call takes a message, a list, null or nothing from a function, and refuses anything else", async () => {
  const ids = async (change: EditFunction) => {
    const edit = await parseEdit({ kind: "call", text: "./f.ts#f" }, {
      onWarning() {},
      loadFunction: () => Promise.resolve(change),
    });
    return (await applyEdits([edit, (it) => void it.set("PID-3", it.get("PID-3") + "!")], lab())).map((it) =>
      it.get("PID-3")
    );
  };
  assert.deepEqual(await ids((it) => void it.set("PID-3", "a")), ["a!"]);
  assert.deepEqual(await ids((it) => Promise.resolve(it.clone().set("PID-3", "b"))), ["b!"]);
  assert.deepEqual(await ids((it) => [it, it]), ["7!", "7!"]);
  assert.deepEqual(await ids(() => null), []);
  await assert.rejects(ids(() => "MSH|" as never), /f\.ts#f returned something that is not a message/);
  await assert.rejects(ids(() => Promise.reject(new Error("no ward"))), /f\.ts#f failed: no ward/);
});

Deno.test("loadEdits names a mistake as a list writes it, and leaves its input as it was", async () => {
  const mistakes: [unknown, RegExp][] = [
    [{ map: "OBX-3" }, /"map: OBX-3": it needs a value on each side/],
    [{ cut: "PID-5=0" }, /whole number from 1/],
    [{ split: "MSH" }, /within a message/],
    [{ split: "OBX-3" }, /name a segment/],
    [{ zone: "Mars/Base" }, /no time zone/],
    [{ remove: "PID-3.1" }, /neither a segment nor a repetition/],
    [{ remove: "MSH-2" }, /delimiters/],
    [{ drop: "NTE" }, /no edit drop/],
    [{ remove: "NTE", split: "OBR" }, /one edit/],
    [{ "NTE-3=Note": "late" }, /needs quotes/],
    [{ call: "./f.ts" }, /only a route/],
  ];
  for (const [step, reason] of mistakes) await assert.rejects(loadEdits([step as EditStep]), reason);
  const original = lab();
  await edited(original, "PID-3=8", (it) => it.removeSegments("ZPI"));
  assert.equal(`${original}`, `${lab()}`);
});

Deno.test("an assignment warns if it changes only the first of several, or its value looks like more than text", async () => {
  const original = message("ORU^R01", "2.5.1", "PID|1||7~8", "OBX|1", "OBX|2");
  const warned = async (step: EditStep) => (await edited(original, step)).warnings.join();
  assert.match(await warned("OBX-11=C"), /OBX\[\*\]-11\./);
  assert.match(await warned({ copy: "OBX-4=PID-1" }), /OBX\[\*\]-4\./);
  assert.match(await warned("PID-3.4=A"), /PID-3\[\*\]\.4\./);
  for (const value of ["{PID-18}", "{{PID-18}}", "A${PID-18}", "$PID-18", "PID-18"]) {
    assert.match(await warned(`PID-2=${value}`), /copy: PID-2=PID-18/, value);
  }
  assert.match(await warned("PID-8=F,PID-7=1"), /separately/);
  for (const step of ["OBX[1]-11=C", "PID-3=9", "PID-2=ICD-10", "PID-2:={PID-18}", "PID-2=tea and toast"]) {
    assert.equal(await warned(step), "", step);
  }
});

Deno.test("insertSegment puts a segment at any place but before the header, and never inside a continued one", () => {
  const made = parse("MSH|^~\\&\nOBX|1|a\nADD|b\nOBX|2");
  made.insertSegment({ after: "MSH" }, "PID", 1, ["A", "B"]);
  made.insertSegment({ after: made.segment("OBX")! }, "NTE", "x|y");
  made.insertSegment({ before: "OBX[1=1]" }, "OBX", 0);
  made.insertSegment({ after: "OBX[3]" }, "ZPI");
  assert.equal(`${made}`, "MSH|^~\\&\nPID|1|A^B\nOBX|0\nOBX|1|a\nADD|b\nNTE|x\\F\\y\nOBX|2\nZPI|\n");
  const text = `${made}`;
  assert.throws(() => made.insertSegment({ before: "MSH" }, "PID"), /before the header/);
  assert.throws(() => made.insertSegment({ after: "PV1" }, "PV2"), /has no PV1/);
  assert.equal(`${made}`, text);
});

Deno.test("zone never changes the day of a birth", async () => {
  const births = {
    "19800229000000": "19800229000000",
    "198002290000-0500": "198002290000-0500",
    "202601010030": "202601010030-0500",
    "202601010830": "202601010730-0600",
  };
  for (const [written, expected] of Object.entries(births)) {
    const message = parse(`MSH|^~\\&|||||202601011200-0500||ADT^A08|1|T|2.5\rPID|||||||${written}\r`);
    const { messages: [made] } = await edited(message, { zone: "America/Chicago" });
    assert.deepEqual([made.get("MSH-7"), made.get("PID-7")], ["202601011100-0600", expected]);
  }
});

Deno.test("copy between paths without an index gives no patient the value of another", async () => {
  const cases = [
    ["PV1-2=PID-3", "PID|||A PID|||B", "PID|||A PID|||B PV1||B"],
    ["PV1-2=PID-3", "PID|||A PID|||B PV1|", "PID|||A PID|||B PV1||B"],
    ["PID-2=PV1-2", "PID|||A PID|||B PV1||b", "PID|||A PID|||B PV1||b"],
    ["PID-2=PV1-2", "PID|||A PV1||a PID|||B PV1||b", "PID||a|A PV1||a PID|||B PV1||b"],
    ["PV1-2=PID[1]-3", "PID|||A PID|||B PV1|", "PID|||A PID|||B PV1||A"],
  ];
  for (const [copy, before, after] of cases) {
    const { messages: [made] } = await edited(message("ADT^A24", "2.5", "EVN|", ...before.split(" ")), { copy });
    assert.equal(made.segments().slice(2).join(" "), after);
  }
});
