import assert from "node:assert/strict";
import * as fc from "fast-check";
import { toXmlDocument } from "../../../core/files/xml/document.ts";
import { valuesOf } from "../../../core/standard/walk.ts";
import { fixture, type Message, parse } from "../../../mod.ts";
import { FIXTURE_TYPES, FIXTURE_VERSIONS } from "../../../core/tools/fixture/built_ins.ts";
import { sample } from "../../codec/samples.ts";
import { fuzzing } from "../../support/fuzz.ts";
import { read } from "../read.ts";

const header = (type: string, version = "2.5.1", marks = "^~\\&") => `MSH|${marks}|||||||${type}|1|T|${version}\r`;
const compact = async (text: string) => (await toXmlDocument(parse(text))).replace(/\n */g, "");
const values = (message: Message) => message.segments().map((segment) => [segment.name, valuesOf(segment)]);
const back = async (message: Message) => (await read(await toXmlDocument(message))).found.map((it) => it.message);

Deno.test("v2.xml names groups by the structure and parts by their type, and drops nothing", async () => {
  const xml = await compact(
    `${
      header("ORU^R01")
    }PID|1||~7||ZZ\\T\\CO|||F^odd\rZPI|a^b\rOBR|1\rOBX|1|SN|K||<^4\rOBX|2|FT|N||a \\.br\\b\\X0D\\\r`,
  );
  assert.match(xml, /^<\?xml [^>]*><ORU_R01 xmlns="urn:hl7-org:v2xml"><MSH><MSH.1>\|<\/MSH.1><MSH.2>\^~\\&amp;</);
  for (
    const piece of [
      "<ORU_R01.PATIENT_RESULT><ORU_R01.PATIENT><PID><PID.1>1</PID.1><PID.3/><PID.3><CX.1>7</CX.1></PID.3>",
      "<PID.5><XPN.1><FN.1>ZZ&amp;CO</FN.1></XPN.1></PID.5>",
      "<PID.8><UNKNOWN.1>F</UNKNOWN.1><UNKNOWN.2>odd</UNKNOWN.2></PID.8>",
      "<ZPI><ZPI.1><UNKNOWN.1>a</UNKNOWN.1><UNKNOWN.2>b</UNKNOWN.2></ZPI.1></ZPI></ORU_R01.PATIENT>",
      "<OBX.5><SN.1>&lt;</SN.1><SN.2>4</SN.2></OBX.5></OBX></ORU_R01.OBSERVATION>",
      '<OBX.5>a <escape V=".br"/>b\\X0D\\</OBX.5>',
    ]
  ) assert.ok(xml.includes(piece), piece);
});

Deno.test("the root is the structure that events share, and a group has the name of its version", async () => {
  const cases = [
    ["ADT^A08", "2.5", "", "<ADT_A01 "],
    ["ADT^A31", "2.4", "", "<ADT_A05 "],
    ["ADT^A31", "2.3.1", "", "<ADT_A01 "],
    ["ACK^A01", "2.5", "", "<ACK "],
    ["ADT^Z99^ADT_A01", "2.5", "", "<ADT_A01 "],
    ["RSP^K11^RSP_K11", "2.5.1", "PID|1\r", "</MSH><PID>"],
    ["ADT^A01", "2.3.1", "EVN\rPID\rPV1\rIN1|1\r", "<ADT_A01.IN1IN2IN3><IN1>"],
    ["OML^O21", "2.3", "ORC|NW\r", "<OML_O21.ORDER><ORC>"],
  ];
  for (const [type, version, body, piece] of cases) {
    assert.ok((await compact(header(type, version) + body)).includes(piece), `${type} ${version}`);
  }
});

Deno.test("every fixture, and a batch, comes back from XML as it was", async () => {
  for (const version of FIXTURE_VERSIONS) {
    for (const type of FIXTURE_TYPES) {
      const message = await fixture(type, { version, seed: 1 });
      assert.deepEqual((await back(message)).map(values), [values(message)]);
    }
  }
  const batch = parse(sample("batch.hl7"));
  const envelope: string[] = [];
  const { found, doubts } = await read(await toXmlDocument(batch), {
    onEnvelope: (bytes) => envelope.push(new TextDecoder().decode(bytes)),
  });
  assert.deepEqual([found.map((it) => values(it.message)), doubts], [[...batch.messages()].map(values), []]);
  assert.deepEqual(envelope, sample("batch.hl7").match(/^[BF][HT]S.*\r/gm));
});

Deno.test("fuzz: any text in any field comes back from XML with the same values", async () => {
  const pieces = [
    ...'|^~&\\\\# \t<>"é日aEX\x01\x7f',
    "\\E\\",
    "\\T\\",
    "\\P\\",
    "\\H\\",
    "\\.br\\",
    "\\.sp 2\\",
    "]]>",
  ];
  const text = fc.array(fc.constantFrom(...pieces, "\\X0D\\", "X41", "Zq", "\\Zq\\", ".br", "\nq"), { maxLength: 14 });
  const marks = fc.constantFrom("^~\\&", "^~\\&#");
  const property = fc.asyncProperty(text, marks, async (parts, marks) => {
    const field = parts.join("");
    const message = parse(`${header("ORU^R01", "2.7", marks)}PID|||||${field}\rZZZ|${field}\r`);
    const [copy] = await back(message);
    assert.deepEqual(values(copy), values(message));
  });
  await fc.assert(property, fuzzing(400, 4));
});

Deno.test("a continued segment is written whole, and a cut value stays marked", async () => {
  const [joined] = await back(parse(`${header("ORU^R01")}NTE|1||ab\rADD|cd|L\r`));
  assert.equal(`${joined.segment("NTE")}`, "NTE|1||abcd|L");
  const cut = `${header("ORU^R01", "2.7", "^~\\&#")}NTE|a#|b\\P\\\r`;
  const noEscape = `${header("ORU^R01", "2.5", "^~&")}NTE|a\nb\\\r`;
  for (const text of [cut, noEscape]) assert.equal(`${(await back(parse(text)))[0]}`, text);
});

Deno.test("what XML cannot hold is refused by name", async () => {
  await assert.rejects(compact(header("ZZZ^Z01")), /no structure for ZZZ\^Z01/);
  await assert.rejects(compact(header("")), /MSH-9 names no type/);
  await assert.rejects(compact(`${header("ADT^A01")}PID|1|\uffff\r`), /PID-2 holds the character U\+FFFF/);
  await assert.rejects(compact(`${header("ADT^A01")}pid|1\r`), /line 2 of the message is not a segment/);
});
