import assert from "node:assert/strict";
import { parse, redact } from "../../../mod.ts";
import { message } from "../samples.ts";

const key = "a key";
const PID =
  "PID|1||620918^^^FAC^MR||Ng^Björn~Lee^Ann~山田^花||19640923|F|||27 High Street^Wickerby House^Testbury^MA^00417||(617)555-0163 X12";

/** A path's text after redaction, in a message that has these segments after its PID. */
async function after(path: string, ...segments: string[]) {
  return (await redact(message("ORU^R01", "2.5.1", PID, ...segments), { key })).raw(path);
}

async function check(path: string, segment: (value: string) => string, kept: string[], replaced: string[]) {
  for (const value of kept) assert.equal(await after(path, segment(value)), value);
  for (const value of replaced) assert.equal(await after(path, segment(value)), "REDACTED", value);
}

Deno.test("redact: a result or a range is kept, or else is plainly not one", async () => {
  const kept = ["7,25", "1,200", "<0.01", ">= 60", "140000-440000", "232-1245", "4000-6100", "-2 to +2", "4500000"];
  kept.push("4200000-5900000", "1:160", "120/80", "2+", "1.2E6", "22.857142857", "<10 ug/dL", "Not detected");
  const replaced = ["7318264", "731826451", "731-8264", "555-1212", "94531-4307", "09/1964", "1.2.1999", "Marlowe"];
  replaced.push("620918", "6209.18", "640923", "092364", "00417", "5.4\\X0A\\rechecked");
  await check("OBX-5", (value) => `OBX|1|NM|a||${value}`, kept, replaced);
  await check("OBX-7", (value) => `OBX|1|NM|a||1||${value}`, kept, replaced);
  await check("OBX-5", (value) => `OBX|1|ST|a||${value}`, ["<15", "NEGATIVE"], ["94531", "Boston"]);
  for (const type of ["", "ID", "NA", "DT", "XYZ"]) await check("OBX-5", (it) => `OBX|1|${type}|a||${it}`, [], ["5.4"]);
  assert.equal(await after("OBX-5", "OBX|1|SN|a||^1^:^128"), "^1^:^128");
  assert.equal(await after("OBX-5", "OBX|1|SN|a||^731^-^8264"), "^REDACTED^-^REDACTED");
});

Deno.test("redact: a clinical code has its system's form, and never turns into another code", async () => {
  const codes = {
    SCT: [["260373001", "20021007", "T-D4000"], ["7318264519", "Marlowe"]],
    LN: [["LA6576-8", "2345-7"], ["7318264"]],
    I10: [["J18.9", "S72.001A", "Z23", "0DTJ4ZZ"], ["Marlowe", "7318264"]],
    I9: [["250.00", "V58.69", "E849.0", "486"], []],
    HL70136: [["Y"], ["Marlowe"]],
    NDC: [["0002-3227-30", "49281-421-50"], ["731-555-8264", "731-82-6451"]],
    NPI: [[], ["1999999984"]],
    USPS: [[], ["94531"]],
    L: [[], ["Y", "1"]],
  };
  for (const [system, [kept, replaced]] of Object.entries(codes)) {
    await check("OBX-5.1", (code) => `OBX|1|CWE|a||${code}^^${system}`, kept, replaced);
  }
});

Deno.test("redact: a test's title is kept unless it holds something personal, in any spelling", async () => {
  const kept = ["Sleep study", "High density lipoprotein", "Vitamin B12", "CD4/CD8 ratio", "12 lead ST elevation"];
  const replaced = ["for BJOERN", "Bjorn's", "ALEE", "AnnLee", "L.E.E.", "山田さんの検査", "high st", "at Wickerby"];
  replaced.push("TESTBURY clinic", "born 4th of July 1950", "3-Feb-71", "Sept 23, 1964", "to 8 Mill Road", "a\\.br\\b");
  await check("OBR-4.2", (title) => `OBR|1|||c^${title}`, kept, replaced);
  await check("OBX-6", (unit) => `OBX|1|NM|a||1|${unit}`, ["ng/mL", "10*3/uL", "%"], ["Ng", "02/03/1971", "19710203"]);
});

Deno.test("redact: an order number gets one stand-in wherever it stands, and a local segment's id is found", async () => {
  const segments = ["OBR|1||CY25-0913", "OBX|1|TX|CY25-0913&rpt", "OBX|2|NM|a||88213", "ZID|88213"];
  assert.equal(await after("OBX-3.1.1", ...segments), await after("OBR-3", ...segments));
  assert.notEqual(await after("OBR-3", ...segments), "CY25-0913");
  assert.equal(await after("OBX[2]-5", ...segments), "REDACTED");
});

Deno.test("redact: a line that was joined to a value is replaced, with the fields that it spills into", async () => {
  for (const lineBreak of ["\n", "\\X0A\\"]) {
    const obx = await after("OBX", `OBX|1|NM|a^Count${lineBreak}Told^Maria^Marlowe|1|42|Marlowe|||||F`);
    assert.match(obx, /^OBX\|1\|NM\|a\^REDACTED\^.*\|F$/);
    assert.doesNotMatch(obx, /Told|Maria|Marlowe|42/);
  }
  const oneLine = parse("MSH|^~\\&|Lee||||||ADT^A01|1|P|2.3 PID|1||7||LEE||||Marlowe");
  assert.doesNotMatch(`${await redact(oneLine, { key })}`, /lee|marlowe/i);
});

Deno.test("redact: a placeholder date is not shifted, and is kept unless it could be an id or a true date", async () => {
  const dates = [
    "99991231",
    "19001231",
    "18401231",
    "18581117",
    "00010101",
    "21000101",
    "9999",
    "29991231235959",
    "00000000",
  ];
  await check("IN1-13", (date) => `IN1|1||||||||||||${date}`, dates, []);
  assert.notEqual(await after("IN1-13", "IN1|1||||||||||||55001102", "MRG|55001102"), "55001102");
  for (const date of ["710207", "2603041015", "25670315"]) {
    assert.equal(await after("NK1-16", `NK1${"|".repeat(16)}${date}`), await after("MRG-1", `MRG|${date}`));
  }
});

Deno.test("redact: a value that ADD continues is judged whole, and the ADD stays", async () => {
  const whole = await redact(message("ORU^R01", "2.5.1", "PID|1||||Marlowe", "OBR|1|||c^Marlowe|x"), { key });
  const segments = ["PID|1||||Mar", "ADD|lowe", "OBR|1|||c^Ma", "ADD|rlo", "ADD|we|x", "OBX|1|NM|a||12", "ADD|.5|g"];
  const continued = await redact(message("ORU^R01", "2.5.1", ...segments), { key });
  assert.equal(`${continued}`.replaceAll("\rADD|", ""), `${whole}OBX|1|NM|a||12.5|g\r`);
  assert.equal(continued.segments("ADD").length, 4);
});

Deno.test("redact: a path to keep may pick a segment by its content", async () => {
  const two = message("ORU^R01", "2.5.1", "OBX|1|TX|a||one", "OBX|2|TX|b||two");
  assert.deepEqual((await redact(two, { keep: ["OBX[3=b]-5"] })).getAll("OBX[*]-5"), ["REDACTED", "two"]);
});

Deno.test("redact: names, ids and true dates get the stand-ins that version 0.1.0 gave them", async () => {
  const original = parse([
    "MSH|^~\\&|APP|FAC|||20260102030405.12-0500||ADT^A01|ID-0042|T|2.5.1",
    "PID|1||00731904^^^FAC^MR~Ab-9é||Müller-Ødegård^Zoë||19010101|F|||9 Elm Row^^Testbury^^00139||(617)731-8264^^^zoe@example.com",
    `PV1|1|I|||||77^${"Long".repeat(300)}`,
    "ORC|RE||SP26-004417||||||20991231|||||7318264|202402~1987",
  ].join("\r"));
  assert.deepEqual(`${await redact(original, { key })}`.split("\r"), [
    "MSH|^~\\&|APP|AAA|||20220914030405.12-0500||ADT^A01|ER-7928|T|2.5.1",
    "PID|1||81909386^^^AAA^MR~Md-2t||Vyfyqyfoz^Buxukuvuz||18970912|F|||1 Fuvuwyzoq St^^Foxofukub^^61558||(202)555-0132^^^gykyvyqyb@example.org",
    "PV1|1|I|||||33^Zuzywuwow",
    "ORC|RE||IR10-196966||||||20960911|||||5550132|202010~1984",
    "",
  ]);
  assert.equal((await redact(original, { key: "é".repeat(70) })).get("MSH-10"), "OV-3634");
});

Deno.test("redact: a fictional phone number does not become itself", async () => {
  const numbers = Array.from({ length: 100 }, (_, n) => `${5550100 + n}`);
  const redacted = await redact(message("ADT^A01", "2.5.1", `NK1|1||||${numbers.join("~")}`), { key });
  redacted.getAll("NK1-5[*]").forEach((number, at) => assert.notEqual(number, numbers[at]));
});

Deno.test("redact: a birth date and an accession number are found without their zeros", async () => {
  const segments = (code: string) => ["PID|2||||||19710408", "OBR|1||SP-26-004417", `OBX|1|NM|${code}^x^L`];
  for (const code of ["4-8-71", "8.4.71", "71_4_8", "26-4417", "S4417"]) {
    assert.equal(await after("OBX-3.1", ...segments(code)), "REDACTED", code);
  }
  for (const code of ["4871", "4-8-72", "44170"]) assert.equal(await after("OBX-3.1", ...segments(code)), code);
});

Deno.test("redact: signs, findings in other languages and bracketed ranges are kept, and hide nothing", async () => {
  const kept = ["+", "+++", "-", "(+)", "+/-", "*", "positiv", "NEG.", "nicht nachweisbar", "négatif", "no reactivo"];
  kept.push("pos ++", "(negativ)", "12,5", "(3.5-5.1)", "[<0,5]", "4 bis 11");
  const replaced = [
    "(731-8264)",
    "[620918]",
    "(09/1964)",
    "(Marlowe)",
    "negativ Marlowe",
    "94531",
    "+7318264",
    "(00417)",
  ];
  for (const type of ["ST", "TX", "FT"]) await check("OBX-5", (it) => `OBX|1|${type}|a||${it}`, kept, replaced);
  await check("OBX-7", (it) => `OBX|1|ST|a||1||${it}`, kept, replaced.filter((it) => it !== "94531"));
  await check("OBX-8", (it) => `OBX|1|ST|a||1|||${it}`, ["*", "++", "!"], ["Marlowe"]);
  await check("OBX-5.2", (it) => `OBX|1|CE|a||^${it}`, ["negativ", "++"], ["Marlowe"]);
  await check("OBX-6", (it) => `OBX|1|NM|a||1|${it}`, ["x10 12/L", "10 3/µl", "mg / dL"], ["27 High/L", "x10 1964/L"]);
  assert.notEqual(await after("OBX-5", "OBX|1|XPN|a||Normal^Nil"), "Normal^Nil");
});

Deno.test("redact: a misspelled character set is kept, and nothing else in MSH-18", async () => {
  const redacted = async (name: string) =>
    (await redact(message("ORU^R01", "2.5.1", PID).set("MSH-18", name), { key })).get("MSH-18");
  for (const name of ["8859", "ISO 8859", "WIN-1252", "ANSI", "UTF"]) assert.equal(await redacted(name), name);
  for (const name of ["Marlowe", "7318264", "4-8-71", "ISO 1964"]) assert.notEqual(await redacted(name), name);
});
