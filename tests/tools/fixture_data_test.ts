import assert from "node:assert/strict";
import { readRecords } from "../../core/files/rows/rows.ts";
import { fixture, type FixtureOptions, fixtures, readRows } from "../../mod.ts";
import { MSH, utf8 } from "../codec/samples.ts";

const filled = async (segment: string, path: string, x: string, options: FixtureOptions = {}) =>
  (await fixture(`${MSH}\r${segment}`, { data: [{ x, type: "NM" }], ...options })).get(path);
const number = (x: string) => filled("OBX|1|NM|||{{x}}", "OBX-5", x);
const date = (x: string, options?: FixtureOptions) => filled("PID|||||||{{x}}", "PID-7", x, options);

Deno.test("fixtures converts a number that has one meaning, and keeps its digits", async () => {
  const numbers = {
    "5,4": "5.4",
    "-0,120": "-0.120",
    "1234,567": "1234.567",
    "1E-05": "0.00001",
    "2,50e+2": "250",
    "1.5E3": "1500",
    "1.234,5": "1234.5",
    "1,234.50": "1234.50",
    "1,234,567": "1234567",
    "12\u00a0345": "12345",
    "\u22127": "-7",
    "007.10": "007.10",
    '""': '""',
    "": "",
  };
  for (const [typed, written] of Object.entries(numbers)) assert.equal(await number(typed), written);
  for (const typed of ["1,234", "<5", "5 mg", "1,2,3", "n/a"]) {
    await assert.rejects(number(typed), /row 1 of the data: cannot fill \{\{x\}\}: cannot read the number/);
  }
});

Deno.test("fixtures finds a field's type in its component and in OBX-2, and leaves text as it was typed", async () => {
  assert.equal(await filled("OBX|1|SN|||<^{{x}}", "OBX-5.2", "5,4"), "5.4");
  assert.equal(await filled("OBX|1|{{type}}|||{{x}}", "OBX-5", "5,4"), "5.4");
  assert.equal(await filled("OBX|1|DT|||{{x}}", "OBX-5", "1975-11-25 00:00"), "19751125");
  assert.equal(await filled("OBX|1|TM|||{{x}}", "OBX-5", "8:30 pm"), "2030");
  assert.equal(await filled("PID|1", "MSH-7", "25.11.1975", { set: ["MSH-7={{x}}"] }), "19751125");
  for (const typed of ["5,4", "1E-05", "27723", "01/02/2024"]) {
    assert.equal(await filled("OBX|1|ST|||{{x}}", "OBX-5", typed), typed);
    assert.equal(await filled("ZPI|{{x}}", "ZPI-1", typed), typed);
  }
});

Deno.test("fixtures converts a date that has one meaning, or whose order is given", async () => {
  for (const typed of ["25.11.1975", "11/25/1975", "1975/11/25", "25-Nov-1975", "November 25th, 1975", "27723"]) {
    assert.equal(await date(typed), "19751125", typed);
  }
  const times = {
    "1975-11-25 8:30": "197511250830",
    "11/25/1975 12:05:09 AM": "19751125000509",
    "1975-11-25T08:30:00.5Z": "19751125083000.5+0000",
    "27723,75": "19751125180000",
    "197511250830-0500": "197511250830-0500",
    "1975": "1975",
    "5/5/1975": "19750505",
  };
  for (const [typed, written] of Object.entries(times)) assert.equal(await date(typed), written);
  assert.equal(await date("1/2/2024", { dateOrder: "dmy" }), "20240201");
  assert.equal(await filled("ZPI|{{date x}}", "ZPI-1", "1/2/2024", { dateOrder: "mdy" }), "20240102");
  const refused = {
    "1/2/2024": /either order/,
    "9863": /a year, or/,
    "25.11.75": /four digits/,
    "31.02.1975": /row 1/,
  };
  for (const [typed, cause] of Object.entries(refused)) await assert.rejects(date(typed), cause);
  await assert.rejects(date("11/25/1975", { dateOrder: "dmy" }), /row 1/);
});

Deno.test("a column may be missing from the first 9,999 rows of JSON Lines", async () => {
  const ids = (before: number) => {
    const data = readRows([utf8(`${'{"a":1}\n'.repeat(before)}{"b":2}\n`)]);
    return Array.fromAsync(fixtures(`${MSH}\rPID|||{{b}}`, { data }), (message) => message.get("PID-3"));
  };
  assert.deepEqual(await ids(9_999), [...Array(9_999).fill(""), "2"]);
  await assert.rejects(ids(10_000), /no such column/);
  const data = [{ a: 1 }, { "patient.family": "ZZLATER" }];
  const [, later] = await Array.fromAsync(fixtures(`${MSH}\rPID|||{{a}}||{{patient.family}}`, { data }));
  assert.equal(later.get("PID-5"), "ZZLATER");
});

Deno.test("readRecords gives every record with content, and its line", async () => {
  assert.deepEqual(await Array.fromAsync(readRecords([utf8('sep=;\r\nF;"a;b"\r\n;\r\nM;c\r\n')])), [
    { cells: ["F", "a;b"], line: 2 },
    { cells: ["M", "c"], line: 4 },
  ]);
});

Deno.test("readRows skips a last row of totals, and says so", async () => {
  const warnings: string[] = [];
  const rows = readRows([utf8("a,b\nTotal,1\nx,2\nTotal,3\n")], { onWarning: (text) => warnings.push(text) });
  assert.deepEqual(await Array.fromAsync(rows), [{ a: "Total", b: "1" }, { a: "x", b: "2" }]);
  assert.match(warnings.join(), /^skipped line 4,/);
});
