import assert from "node:assert/strict";
import { acknowledge, msaOf } from "../../core/codec/ack.ts";
import { convertDelimiters } from "../../core/codec/convert_delimiters.ts";
import { parse } from "../../mod.ts";
import { sample } from "../support/wire.ts";

const read = (body: string) => msaOf(parse(sample({ type: "ACK", body })))!;
const errors = [{ place: "PID-3[2].1", code: "101", text: "no id | here" }, { place: "OBX[2]-5" }];
const written = (version: string) =>
  acknowledge(parse(sample({ version })), { code: "AE", errors }).segments("ERR").map(String);

Deno.test("acknowledge writes ERR as each version has it", () => {
  assert.deepEqual(written("2.3"), [
    "ERR|PID^1^3^101&no id \\F\\ here&HL70357~OBX^2^5^207&Application internal error&HL70357",
  ]);
  assert.deepEqual(written("2.5.1"), [
    "ERR||PID^1^3^2^1|101^Required field missing^HL70357|E||||no id \\F\\ here",
    "ERR||OBX^2^5|207^Application internal error^HL70357|E",
  ]);
  assert.throws(() => acknowledge(parse(sample()), { errors: [{ place: "OBX[*]-5" }] }), /name one place/);
});

Deno.test("msaOf gives the reason in ERR with its place, in either form", () => {
  const reasons = {
    "MSA|AE|M1\rERR|PID^1^8^103&bad sex~OBX^3^5^102&Data type error&HL70357&&not a number\r":
      "PID-8: bad sex; OBX[3]-5: not a number",
    "MSA|AE|M1\rERR||PID^1^7|102^Data type error^HL70357^^^^^^not a date|E\r": "PID-7: not a date",
    "MSA|AR|M1|closed\rERR||PV1^1^3^1^2|204|E||||no such room\r": "closed; PV1-3.2: no such room",
    "MSA|AR|M1|closed\rERR|||207|E||||closed\r": "closed",
    "MSA|AE|M1\rERR||NK1^2|100\r": "NK1[2]: Segment sequence error",
    "MSA|AE|M1\rERR|the database is full\r": "the database is full",
    "MSA|AE|M1|only this\rERR|\r": "only this",
  };
  for (const [body, reason] of Object.entries(reasons)) assert.equal(read(body).text, reason);
  const many = Array.from({ length: 9 }, (_, at) => `ERR||OBX^${at + 2}|101\r`).join("");
  assert.match(read(`MSA|AE|M1\r${many}`).text, /OBX\[6\]: Required field missing; and 4 more$/);
});

Deno.test("msaOf gives an ERR beside AA as a warning, unless it only says so", () => {
  assert.equal(read("MSA|AA|M1\rERR||PID^1^8|103|W||||odd sex\r").warning, "PID-8: odd sex");
  assert.equal(read("MSA|AA|M1\rERR|||0^Message accepted^HL70357|I\r").warning, undefined);
});

Deno.test("acknowledge mirrors MSH-20, and fills an empty MSH-11 and MSH-12", () => {
  const ack = acknowledge(parse(sample({ acks: "||JPN|||ISO 2022-1994", processingId: "", version: "" })));
  assert.deepEqual(["MSH-11", "MSH-12", "MSH-20"].map((path) => ack.get(path)), ["P", "2.4", "ISO 2022-1994"]);
});

Deno.test("convertDelimiters keeps every value, and formatting stays formatting", () => {
  const from = parse(sample({ body: "PID|1||A^^^B&C~D||x\\S\\y\\F\\#*\\.br\\z\\E\\|lone\\\r" }));
  const to = parse("MSH#*~!&#\r").delimiters;
  const converted = parse(convertDelimiters(from.toString(), from.delimiters, to));
  assert.equal(converted.raw("PID"), "PID#1##A***B&C~D##x^y|!F!!S!!.br!z\\#lone\\");
  for (const path of ["MSH-9.2", "PID-3.4.2", "PID-3[2]", "PID-5"]) assert.equal(converted.get(path), from.get(path));
});
