import assert from "node:assert/strict";
import { type Message, parse, validate } from "../../mod.ts";
import { message, OBR, PID, result } from "../tools/samples.ts";

const OBX = "OBX|1|NM|a||5||||||F";
const EVN = "EVN||20260102";
const PV1 = "PV1|1|I";
const admit = (...segments: string[]) => message("ADT^A01", "2.5.1", ...segments);
const obx = (type: string, value: string) => result(`OBX|1|${type}|a||${value}||||||F`);
const later = (type: string, ...segments: string[]) => message(type, "2.8", ...segments);
const TXA = "TXA|1|a||||||||||1|||||AU";
const [FT1, ARV, ROL] = ["FT1||||20260102||CG|a", "ARV|1|A|a", "ROL|1|AD|a|1"];

const CASES: [string, Message, ...string[]][] = [
  ["groups repeat", result(OBX, "NTE|1", OBX, OBR, OBX, PID, OBR)],
  ["Z segments stand anywhere", admit("ZAA|1", EVN, PID, "ZBB|x^y~z", PV1)],
  ["null fits any field", result('OBX|1|NM|""||""||||||""|||""')],
  ["a missing segment", admit(EVN, PV1), "error missing-segment PID"],
  ["a missing last segment", admit(EVN, PID), "error missing-segment PV1"],
  ["one misplaced segment", admit(EVN, PID, "AL1|1||a", "NK1|1", PV1), "error unexpected-segment AL1"],
  ["a doubled segment", admit(EVN, PID, PID, PV1), "error unexpected-segment PID[2]"],
  ["a group without its head", message("ORU^R01", "2.5.1", PID, OBX, OBX), "error missing-segment OBR"],
  ["a segment of a later version", result("PRT|1"), "warning unknown-segment PRT"],
  ["a line that is no segment", result("anna|x"), "error not-a-segment ?"],
  ["a required field", result(OBX, "OBX|2|NM|a||5"), "error required OBX[2]-11"],
  ["separators alone are empty", result().setRaw("PID-5", "^^"), "error required PID-5"],
  ["a required component", result().setRaw("PID-3", "1~^^^FAC"), "error required PID-3[2].1"],
  ["a value without its type", obx("", "5"), "error required OBX-2"],
  ["a repetition", result().setRaw("PID-8", "F~M"), "error repetition PID-8"],
  ["a day that does not exist", result().set("PID-7", "19810229"), "error data-type PID-7"],
  ["a date in 2.3", result().set("MSH-12", "2.3").set("PID-7", "1980-02-29"), "error data-type PID-7"],
  ["a date in a component", result().set("PID-3.7", "x"), "error data-type PID-3.7"],
  ["a number", obx("NM", "5,1"), "error data-type OBX-5"],
  ["a structured number", obx("SN", ">^x"), "error data-type OBX-5.2"],
  ["a time of day", obx("TM", "2561"), "error data-type OBX-5"],
  ["a closed table", result(OBX).set("OBX-11", "Q"), "error table-value OBX-11"],
  ["an open table", result().set("PID-8", "Q"), "warning table-value PID-8"],
  [
    "an open table in 2.7",
    result().set("MSH-12", "2.7").setRaw("MSH-9", "ORU^R01^ORU_R01").set("PID-8", "Q"),
    "warning table-value PID-8",
  ],
  ["an id is no code", result().set("PID-18", "123")],
  ["an unescaped delimiter", obx("ST", "a^b^c"), "warning extra-part OBX-5.2"],
  ["a field of a later version", result().set("PID-45", "x"), "warning extra-part PID-45"],
  ["a local type", message("ZZZ^Z01", "2.5", PID), "warning unknown-structure MSH-9"],
  ["no such version", result().set("MSH-12", "9"), "error version MSH-12"],
  ["a version beyond the dictionary", message("ACK^A01^ACK", "2.8", "MSA|AA|1"), "warning version MSH-12"],
  ["errata: SFT in an A08", message("ADT^A08", "2.5.1", "SFT|a|1|b|1", EVN, PID, PV1)],
  ["errata: optional fields of 2.3", message("ORM^O01", "2.3", PID, "ORC|NW", OBR)],
  ["errata: a pharmacy order", message("ORM^O01", "2.4", PID, "ORC|NW", "RXO|a", "RXR|PO")],
  ["errata: optional groups of 2.6", message("OML^O21", "2.6", PID, "ORC|NW", OBR)],
  ["errata: query parameters", message("QBP^Q22", "2.5", "QPD|a|1|b~c|d", "RCP|I")],
  [
    "2.8 has observations under a vaccinated patient",
    later("VXU^V04^VXU_V04", PID, OBX, OBX, OBX),
    "warning version MSH-12",
    "warning missing-segment ORC",
    "warning missing-segment RXA",
  ],
  [
    "2.8 has documents under an order",
    later("ORU^R01^ORU_R01", PID, "ORC|RE", OBX, TXA, OBR),
    "warning version MSH-12",
    "warning unexpected-segment OBX",
    "warning unexpected-segment TXA",
  ],
  [
    "2.8 still needs its segments",
    later("ADT^A01^ADT_A01", EVN, PV1),
    "warning version MSH-12",
    "error missing-segment PID",
  ],
  ["errata: a charge's own diagnosis", message("DFT^P03", "2.4", EVN, PID, FT1, "DG1|1|I9||||F", "IN1|1|a|1", FT1)],
  ["errata: several patients found", message("RSP^K21", "2.5", "MSA|AA|1", "QAK|1", "QPD|a", PID, PID)],
  ["errata: ARV in an A13", message("ADT^A13", "2.6", EVN, PID, ARV, PV1)],
  ["errata: ARV in an A30", message("ADT^A30", "2.6", EVN, PID, ARV, "MRG|1")],
  ["errata: ARV in an A43", message("ADT^A43", "2.6", EVN, PID, ARV, "MRG|1")],
  ["errata: ROL in an OML", message("OML^O21", "2.6", PID, "ORC|NW", OBR, ROL)],
  ["errata: ROL in an OMG", message("OMG^O19", "2.6", PID, "ORC|NW", OBR, ROL, OBX)],
  ["errata: DSC in a Z88", message("RSP^Z88", "2.4", "MSA|AA|1", "QAK|1", "QPD|a", "RCP|I", "DSC|1")],
  ["errata: OBX-20 repeats", message("ORU^R01", "2.6", PID, OBR, OBX).setRaw("OBX-20", "a~b")],
  ["errata: MRG-7 is a name", message("ADT^A30", "2.3", EVN, PID, "MRG|1||||||A^B^C^D^E^F^L")],
  ["a withdrawn field", message("ADT^A01^ADT_A01", "2.7", "EVN|A01|20260102", PID, PV1), "warning withdrawn EVN-1"],
  ["a lone escape character", obx("ST", "a\\T\\b\\c"), "warning escape OBX-5"],
  ["a lone escape character in MSH", result().setRaw("MSH-4", "a\\b"), "warning escape MSH-4"],
  ["closed escape sequences", obx("FT", "a\\.br\\b\\E\\")],
];

for (const [title, sample, ...expected] of CASES) {
  Deno.test(`validate: ${title}`, async () => {
    assert.deepEqual(
      (await validate(sample)).map(({ severity, code, path }) => `${severity} ${code} ${path}`),
      expected,
    );
  });
}

Deno.test("validate: a problem names its field and its message in the batch, and quotes no value", async () => {
  const batch = parse(`BHS|^~\\&\r${result()}${result().set("PID-7", "ANNA")}BTS|2\r`);
  const [problem, ...more] = await validate(batch);
  assert.deepEqual([problem.member, problem.name, more], [2, "Date/Time of Birth", []]);
  assert.doesNotMatch(JSON.stringify(problem), /ANNA/);
});

Deno.test("validate: a header whose fields have slipped has one problem, which is the cause", async () => {
  const headers: [string, RegExp][] = [
    ["MSH^~\\&|A|B|C|D|2030||ADT^A01|1|T|2.5", /^MSH-1 is missing: \| must follow MSH, and \^ was read/],
    ["MSH^~\\&#|A|B|C|D|2030||ADT^A01|1|T|2.7", /^MSH-1 is missing/],
    ["MSH~|\\&^A^B^C^D^2030^^ADT~A01^1^T^2.4", /^MSH-1 is missing: \^ must follow MSH/],
    ["MSH|^~\\&|A|B|C|D|2030|ADT^A01|1|T|2.5", /^MSH-9 stands in MSH-8: the header has 1 field too few/],
    ["MSH|^~\\&|A|B|C|D|||2030||ADT^A01|1|T|2.5", /^MSH-9 stands in MSH-11: the header has 2 fields too many/],
  ];
  for (const [header, cause] of headers) {
    const [first, ...others] = await validate(parse(`${header}\rPID|1\r`));
    assert.match(`${first.path} ${first.text}`, cause);
    assert.deepEqual([first.severity, others], ["error", []]);
  }
});
