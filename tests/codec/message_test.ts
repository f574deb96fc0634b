import assert from "node:assert/strict";
import * as fc from "fast-check";
import { createMessage, HloError, parse, ParseError, PathError, ValueError } from "../../mod.ts";
import { fuzzing } from "../support/fuzz.ts";
import { anyDelimiters, awkwardText, binary, MSH, sample, utf8 } from "./samples.ts";

const TEXT = `${MSH}\rPID|1||1^^^H&1.2&ISO~2^^^K||DOE^JANE||""\rOBX|1||||a\\T\\b~c\rOBX|2\rOBX|3||||d\r`;

Deno.test("get reads one value, with 1 for each index left out, whether or not the segments were listed", () => {
  const expected = {
    "MSH-1": "|",
    "MSH-2": "^~\\&",
    "MSH-2.2": "",
    "MSH-3": "A",
    "MSH-9": "ADT",
    "MSH-9.2": "A08",
    "PID-3.4.2": "1.2",
    "PID-3[2].4.1": "K",
    "PID.5.2": "JANE",
    "pid-5-2": "JANE",
    "PID-7": '""',
    "OBX-5": "a&b",
    "OBX[3]-5": "d",
    "OBX[4]-5": "",
    "PID-3[3]": "",
    "PID-99": "",
    "ZZZ-1": "",
  };
  for (const end of ["\r", "\n", "\r\n", "\r\r", "\n\n"]) {
    for (const [path, value] of Object.entries(expected)) {
      const text = TEXT.replaceAll("\r", end);
      assert.equal(parse(text).get(path), value, path);
      assert.equal(parse(text).set("OBX[2]-2", "NM").set("PID-1", 1).set("MSH-4", "B").get(path), value, path);
    }
  }
});

Deno.test("raw, getAll and state tell parts, matches and nulls apart", () => {
  const message = parse(TEXT);
  assert.equal(message.raw("MSH-9"), "ADT^A08");
  assert.equal(message.raw("PID-3"), "1^^^H&1.2&ISO~2^^^K");
  assert.equal(message.raw("PID-3.4"), "H&1.2&ISO");
  assert.equal(message.raw("OBX[2]"), "OBX|2");
  assert.deepEqual(message.getAll("OBX[*]-5"), ["a&b", "", "d"]);
  assert.deepEqual(message.getAll("OBX[*]-5[*]"), ["a&b", "c", "d"]);
  assert.deepEqual(message.getAll("PID-3[*].4"), ["H", "K"]);
  assert.deepEqual(message.getAll("NTE[*]-3"), []);
  assert.deepEqual(["PID-6", "PID-7", "PID-5"].map((path) => message.state(path)), ["empty", "null", "valued"]);
  assert.equal(message.setRaw("PID-6", "^^").state("PID-6"), "empty");
});

Deno.test("the truncation character is escaped in a value and reported at its end", () => {
  const message = parse("MSH|^~\\&#|A\rNTE|1||cut#|room \\P\\");
  assert.deepEqual([message.state("NTE-3"), message.state("NTE-4")], ["truncated", "valued"]);
  assert.equal(message.get("NTE-4"), "room #");
  assert.equal(message.set("NTE-3", "#1").raw("NTE-3"), "\\P\\1");
});

Deno.test("get reads each kind of escape, and keeps what it does not know", () => {
  const cases = {
    "a\\F\\b\\S\\c\\R\\d\\E\\e\\T\\f": "a|b^c~d\\e&f",
    "\\H\\loud\\N\\": "loud",
    "a\\.br\\b\\.sp2\\c\\.sk 3\\d\\.in+4\\e\\.nf\\": "a\nb\n\nc   de",
    "\\X0D0A\\": "\r\n",
    "\\XC3A9\\ \\XC3\\\\XA9\\ \\XE9\\": "é é é",
    "\\E\\F\\E\\": "\\F\\",
    "ends in \\": "ends in \\",
    "C:\\temp\\T\\x": "C:\\temp&x",
    "\\Zab\\F\\ \\X0\\": "\\Zab\\F\\ \\X0\\",
  };
  for (const [raw, text] of Object.entries(cases)) assert.equal(parse(`${MSH}\rNTE|||${raw}`).get("NTE-3"), text);
});

Deno.test("a line feed is data unless a segment follows it", () => {
  const message = parse(`${MSH}\rOBX|1|TX|||one\nCBC\ntwo||F\nNTE|1\n`);
  assert.equal(message.get("OBX-5"), "one\nCBC\ntwo");
  assert.deepEqual(message.segments().map(({ name }) => name), ["MSH", "OBX", "NTE"]);
  assert.deepEqual(message.warnings.map(({ code }) => code), ["line-feeds"]);
  assert.deepEqual(parse(`${MSH}\nPV1\nNTE|1`).segments().map(String), [MSH, "PV1", "NTE|1"]);
});

Deno.test("parse reads an odd MSH-2 as it was meant, and warns", () => {
  for (const written of ["^~&", "^\\&", "^~\\\\&", "^~\\&amp;"]) {
    const message = parse(`MSH|${written}|APP\rPID|||a^b&c`);
    assert.deepEqual([message.get("MSH-3"), message.get("PID-3.2.2")], ["APP", "c"], written);
    assert.deepEqual(message.warnings.map(({ code }) => code), ["odd-delimiters"]);
  }
  assert.deepEqual(parse("BHS|^~\\&\rBTS|0\r").warnings, []);
  assert.throws(() => parse("MSH|^~&|A").set("MSH-3", "a|b"), /no escape character/);
});

Deno.test("parse refuses what has no usable header, without quoting it", () => {
  for (const text of ["", "PID|DOE", "MSH", "MSH|", "MSH||DOE", "MSH|^|DOE", "MSH|^~", "MSHDOE^~\\&", "\rMSH|^~\\&|"]) {
    assert.throws(() => parse(text), (error) => error instanceof ParseError && !error.message.includes("DOE"), text);
  }
  assert.throws(() => parse(binary("\xff\xfeM\0S\0H\0")), /UTF-16/);
});

Deno.test("set changes its place and no other byte", () => {
  const text = `\ufeff${MSH}\r\nPID|1||\\X41\\~2||DOE^JANE^^|||\n\nNTE|1||é`;
  const message = parse(utf8(text)).set("PID-5.2", "J\r\nZ|").set("PID-3[*].4", "H");
  const expected = text.replace("JANE", "J\\X0D\\\\X0A\\Z\\F\\").replace("~2", "^^^H~2^^^H");
  assert.deepEqual(message.toBytes(), utf8(expected));
});

Deno.test("set replaces all that raw shows, writes null, and adds the next segment", () => {
  const message = parse(TEXT).set("PID-3", "9").set("PID-5", null).set("OBX[4]-1", 4).set("OBX[*]-3", "x");
  assert.equal(message.raw("PID"), 'PID|1||9||""||""');
  assert.deepEqual(message.getAll("OBX[*]-3"), ["x", "x", "x", "x"]);
  assert.equal(message.removeSegments("OBX[*]").set("MSH-10", "new").header.controlId, "new");
  assert.equal(message.segments().length, 2);
});

Deno.test("a refused write leaves the message as it was", () => {
  const message = parse(TEXT);
  const paths = ["PID-999999999", "ZZZ-1[999999]", "OBX[9]-1", "MSH-2", "PID", "PID-0", "PID-1.0", "P-1", "BHS-3"];
  for (const path of paths) assert.throws(() => message.set(path, "x"), PathError, path);
  for (const text of ["a|b", "a\rb", "a^b"]) assert.throws(() => message.setRaw("ZZZ-1.1", text), ValueError);
  assert.throws(() => message.set("ZZZ-1", undefined as never), ValueError);
  assert.throws(() => message.addText("NTE|1\nnot a segment"), ValueError);
  assert.throws(() => message.removeSegments("MSH"), PathError);
  assert.equal(message.toString(), TEXT);
});

Deno.test("a clone changes apart from its original", () => {
  const original = parse(TEXT).set("PID-1", "2");
  const copy = original.clone().set("PID-5.1", "ROE");
  assert.deepEqual([original.get("PID-5"), copy.get("PID-5"), copy.get("PID-1")], ["DOE", "ROE", "2"]);
});

Deno.test("forEachValue visits what get finds at each place", () => {
  const message = parse(sample("oru_r01.hl7"));
  const seen: string[] = [];
  for (const segment of message.segments()) {
    segment.forEachValue((value, field, repetition, component, subcomponent) => {
      assert.equal(segment.get(field, component, subcomponent, repetition), value);
      seen.push(value);
    });
  }
  assert.deepEqual(seen.slice(0, 3), ["|", "^~\\&", "LAB SENDER"]);
  assert.equal(seen.at(-1), "Not fasting & drawn after breakfast.\nRepeat in one week.");
  assert.equal(message.segment("PID")!.repetitions(3), 2);
});

Deno.test("header reads MSH, the BHS behind an FHS, and HLO's BHS-9", () => {
  const { header } = parse(
    "MSH^~|\\&^A\\T\\B^500~a.test:5001~DNS^C^^20260102^S^ADT~A08~X^500 7^T~I^2.4^^9^AL^NE^USA^ASCII",
  );
  assert.deepEqual(header, {
    segment: "MSH",
    sendingApplication: "A&B",
    sendingFacility: { namespaceId: "500", universalId: "a.test:5001", universalIdType: "DNS" },
    receivingApplication: "C",
    receivingFacility: { namespaceId: "", universalId: "", universalIdType: "" },
    time: "20260102",
    security: "S",
    type: "ADT",
    event: "A08",
    structure: "X",
    controlId: "500 7",
    processingId: "T",
    processingMode: "I",
    version: "2.4",
    continuationPointer: "9",
    acceptAck: "AL",
    applicationAck: "NE",
    country: "USA",
    charset: "ASCII",
    referenceControlId: "",
    hloBatch: false,
  });
  const file = parse(sample("batch.hl7")).header;
  assert.deepEqual([file.segment, file.controlId, file.hloBatch, file.type], ["BHS", "BATCH-1", false, ""]);
  const hlo = parse("BHS|^~\\&|||||||PROCESSING ID=T ACCEPT ACK TYPE=AL APP ACK TYPE=NE ||500 8|600 1").header;
  assert.deepEqual(
    [hlo.hloBatch, hlo.processingId, hlo.acceptAck, hlo.applicationAck, hlo.controlId, hlo.referenceControlId],
    [true, "T", "AL", "NE", "500 8", "600 1"],
  );
});

Deno.test("messages gives each member with its own bytes, character set and delimiters", () => {
  const members = [binary(`${MSH}||||||8859/1\rPID|\xe9\r`), utf8("MSH^~|\\&^A\rPID^é\r")];
  const batch = parse(Uint8Array.from([...utf8("BHS|^~\\&|\r"), ...members[0], ...members[1], ...utf8("BTS|2")]));
  assert.deepEqual([...batch.messages()].map((m) => [m.toBytes(), m.get("PID-1")]), members.map((b) => [b, "é"]));
  const single = parse(`${MSH}\rNTE|1||see MSH|3\r`);
  assert.deepEqual([batch.isBatch, parse(TEXT + TEXT).isBatch, single.isBatch], [true, true, false]);
  assert.equal([...single.messages()][0], single);
});

Deno.test("property: parse then write gives the same bytes, also after an edit is undone", async () => {
  const charsets = fc.constantFrom("", "ASCII", "8859/1", "8859/3", "8859/11", "UNICODE UTF-8", "nonsense");
  await fc.assert(
    fc.property(charsets, fc.oneof(awkwardText.map(utf8), fc.uint8Array({ maxLength: 60 })), (charset, body) => {
      const bytes = Uint8Array.from([...utf8(`${MSH}||||||${charset}\rNTE|`), ...body]);
      const message = parse(bytes);
      assert.equal(message.toBytes(), bytes);
      assert.deepEqual(message.set("MSH-10", "2").set("MSH-10", "1").toBytes(), bytes);
    }),
    fuzzing(),
  );
});

Deno.test("property: set then get gives the same value, for any text and delimiters", async () => {
  const index = fc.integer({ min: 1, max: 4 });
  await fc.assert(
    fc.property(anyDelimiters, awkwardText, fc.tuple(index, index, index, index), (delimiters, value, [f, r, c, s]) => {
      const path = `ZZZ-${f}[${r}].${c}.${s}`;
      const built = createMessage({ type: "ADT", delimiters, controlId: value }).set("ZZZ-5", "last").set(path, value);
      const message = parse(built.toBytes());
      assert.deepEqual([message.get(path), message.header.controlId, message.get("ZZZ-5")], [value, value, "last"]);
      assert.equal(message.segments().length, 2);
    }),
    fuzzing(),
  );
});

Deno.test("fuzz: any text and any path give a result or our own error", async () => {
  const paths = fc.string({ unit: fc.constantFrom("PID", "MSH", "OBX", ..."-.[]*0129") });
  await fc.assert(
    fc.property(
      fc.constantFrom("MSH", "MSH|^", MSH, "BHS|^~\\&|", "FHS|^~"),
      awkwardText,
      paths,
      (start, text, path) => {
        try {
          const message = parse(utf8(start + text));
          assert.equal(typeof message.header.controlId, "string");
          for (const member of message.messages()) assert.ok(member.warnings && member.toString().startsWith("MSH"));
          for (const segment of message.segments()) {
            segment.forEachValue((value) => assert.equal(typeof value, "string"));
          }
          assert.equal(typeof message.get(path), "string");
          message.set(path, text).toBytes();
        } catch (error) {
          if (!(error instanceof HloError)) throw error;
        }
      },
    ),
    fuzzing(2000),
  );
});

Deno.test("a message past the limit on segments still gives its header, and refuses the rest", () => {
  const message = parse(`${MSH}\n${"Z\r".repeat(1_000_000)}`);
  assert.equal(message.header.controlId, "1");
  assert.throws(() => message.segments(), /more than 1000000 segments/);
});

Deno.test("a segment that was asked for early is the message's own, with any line end", () => {
  for (const end of ["\r", "\n", "\r\n"]) {
    const lines = [MSH, "PID|1", "OBX|1|ST|||a", "NTE|1", "OBX|2|ST|||b", ""];
    const message = parse(lines.join(end));
    const last = message.segments("OBX").at(-1)!;
    assert.equal(message.segment("OBX", 2), last);
    last.set(7, "x").set("7.2", "y").set(5, "c").set("7.3", "z");
    assert.deepEqual(message.getAll("OBX[*]-5"), ["a", "c"]);
    assert.equal(message.segments()[4], last);
    assert.equal(`${message}`, lines.with(4, "OBX|2|ST|||c||x^y^z").join(end));
  }
});
