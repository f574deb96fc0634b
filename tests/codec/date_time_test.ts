import assert from "node:assert/strict";
import * as fc from "fast-check";
import { DateTime, parse, ValueError } from "../../mod.ts";
import { fuzzing } from "../support/fuzz.ts";
import { MSH } from "./samples.ts";

Deno.test("DateTime keeps its precision and offset, and invents neither", () => {
  const cases = [
    ["1980", "year", "1980"],
    ["198002", "month", "1980-02"],
    ["19800229", "day", "1980-02-29"],
    ["2026010203", "hour", "2026-01-02T03"],
    ["202601020304-0330", "minute", "2026-01-02T03:04-03:30"],
    ["20260102030405", "second", "2026-01-02T03:04:05"],
    ["20260102030405.1+0000", "fraction", "2026-01-02T03:04:05.1+00:00"],
  ];
  for (const [text, precision, iso] of cases) {
    const value = DateTime.parse(text);
    assert.deepEqual([`${value}`, value.precision, value.toJSON()], [text, precision, iso]);
  }
  const value = DateTime.parse("20260102030405.25+0100");
  assert.deepEqual([value.year, value.month, value.day, value.hour, value.minute, value.second], [
    2026,
    1,
    2,
    3,
    4,
    5.25,
  ]);
  assert.equal(value.toDate()!.toISOString(), "2026-01-02T02:04:05.250Z");
});

Deno.test("DateTime refuses a day or time that does not exist, without quoting it", () => {
  for (const text of ["", "19810229", "198013", "1980022", "1980022925", "198002290060", "1980+9900", "1980-02-29"]) {
    assert.throws(
      () => DateTime.parse(text),
      (error) => error instanceof ValueError && !/198/.test(error.message),
      text,
    );
  }
});

Deno.test("FileMan dates convert both ways, imprecise ones and midnight included", () => {
  const pairs = {
    "3260102.030405": "20260102030405-0800",
    "3260102.0304": "202601020304-0800",
    "3260102.1": "202601021000-0800",
    "3251231.24": "202601010000-0800",
    "3260110": "20260110",
    "3260100": "202601",
    "3260000": "2026",
    "2000000": "1900",
  };
  for (const [fileMan, hl7] of Object.entries(pairs)) {
    assert.equal(`${DateTime.fromFileMan(fileMan, { offsetMinutes: -480 })}`, hl7);
    assert.equal(DateTime.parse(hl7).toFileMan(), fileMan);
  }
  assert.throws(() => DateTime.fromFileMan("3260230"), ValueError);
  assert.throws(() => DateTime.parse("1600").toFileMan(), ValueError);
});

Deno.test("getAs reads an empty date, a null one, and the degree of precision", () => {
  const message = parse(`${MSH}\rZZZ||""|20260102^Y|202601^S|x^20260102&L`);
  assert.deepEqual([message.getAs("TS", "ZZZ-1"), message.getAs("DT", "ZZZ-2")], [undefined, null]);
  assert.deepEqual(["3", "4", "5.2"].map((place) => `${message.getAs("TS", `ZZZ-${place}`)}`), [
    "2026",
    "202601",
    "202601",
  ]);
});

Deno.test("times read the same under every TZ, and only a new timestamp is local", async () => {
  const script = `
    import { DateTime, parse } from "${import.meta.resolve("../../mod.ts")}";
    import { timestamp } from "${import.meta.resolve("../../core/codec/date_time.ts")}";
    const body = "\\rZZZ|202607011200+0200|202607011200|19800229";
    const read = (time) => [1, 2, 3].map((field) => parse("MSH|^~\\\\&|||||" + time + body).getAs("TS", "ZZZ-" + field))
      .map((value) => [value, value.toDate() ?? "unknown"]);
    const local = [timestamp(Date.UTC(2026, 6, 1)), String(DateTime.fromFileMan("3260701.12"))];
    console.log(JSON.stringify([read("20260701-0800"), read("20260701")[1], local]));`;
  const zones = {
    "UTC": ["20260701000000+0000", "202607011200+0000"],
    "America/St_Johns": ["20260630213000-0230", "202607011200-0230"],
    "Pacific/Kiritimati": ["20260701140000+1400", "202607011200+1400"],
  };
  for (const [TZ, local] of Object.entries(zones)) {
    const { stdout } = await new Deno.Command(Deno.execPath(), { args: ["eval", script], env: { TZ } }).output();
    assert.deepEqual(JSON.parse(new TextDecoder().decode(stdout)), [
      [
        ["2026-07-01T12:00+02:00", "2026-07-01T10:00:00.000Z"],
        ["2026-07-01T12:00-08:00", "2026-07-01T20:00:00.000Z"],
        ["1980-02-29", "unknown"],
      ],
      ["2026-07-01T12:00", "unknown"],
      local,
    ]);
  }
});

Deno.test("property: an instant survives HL7 and FileMan at any offset", async () => {
  const seconds = fc.oneof(fc.integer({ min: -2e9, max: 2e9 }), fc.integer({ min: 0, max: 2e4 }).map((n) => n * 86400));
  await fc.assert(
    fc.property(seconds, fc.constantFrom(0, -210, 345, 840), (second, offsetMinutes) => {
      const date = new Date(second * 1000);
      const value = DateTime.parse(`${DateTime.fromDate(date, { offsetMinutes })}`);
      assert.deepEqual(value.toDate(), date);
      assert.deepEqual(DateTime.fromFileMan(value.toFileMan(), { offsetMinutes }).toDate(), date);
    }),
    fuzzing(),
  );
});

Deno.test("fuzz: any date gives a value or our own error", async () => {
  const unit = fc.constantFrom("2026", "326", "00", "01", "12", "24", "31", "99", "0", ".", "+", "-");
  await fc.assert(
    fc.property(fc.string({ unit, maxLength: 9 }), (text) => {
      for (const read of [DateTime.parse, DateTime.fromFileMan]) {
        try {
          assert.match(read(text).toFileMan(), /^\d{7}(\.\d+)?$/);
        } catch (error) {
          if (!(error instanceof ValueError)) throw error;
        }
      }
    }),
    fuzzing(2000),
  );
});
