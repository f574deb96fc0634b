import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { readRows } from "../../mod.ts";

const CLEAN = 'id,name\n01,Zoë\n02,"a, ""b""; c\nd"\n';
const ROWS = [{ id: "01", name: "Zoë" }, { id: "02", name: 'a, "b"; c\nd' }];
const withSeparator = (mark: string) => CLEAN.replace(/(?<=id|\d),/g, mark);
const read = (input: string | Uint8Array) => Array.fromAsync(readRows([Buffer.from(input)]));

const FORMS = {
  "clean": CLEAN,
  "a BOM and CRLF": `\ufeff${CLEAN.replaceAll("\n", "\r\n")}`,
  "CR alone, and none at the end": CLEAN.replaceAll("\n", "\r").trimEnd(),
  "UTF-16 with tabs": Buffer.from(`\ufeff${withSeparator("\t")}`, "utf16le"),
  "Windows-1252": Buffer.from(CLEAN, "latin1"),
  "semicolons": withSeparator(";"),
  "Excel's sep= line": `sep=;\n${withSeparator(";")}`,
  "empty rows": `\n,\n${CLEAN.replace("02", ",\n\n02")},\n`,
  "a title": `Patients\n\n${CLEAN}`,
  "a padded title with a comma": `Patients, May;\n${withSeparator(";")}`,
  "blanks around cells": withSeparator(" , "),
  "JSON Lines": `\ufeff${ROWS.map((row) => JSON.stringify(row)).join("\r\n\r\n")}`,
};

for (const [form, input] of Object.entries(FORMS)) {
  Deno.test(`readRows: ${form}, whole or byte by byte`, async () => {
    assert.deepEqual(await read(input), ROWS);
    assert.deepEqual(await Array.fromAsync(readRows([...Buffer.from(input)].map((byte) => Uint8Array.of(byte)))), ROWS);
  });
}

Deno.test("readRows: one column, decimal commas, and rows past the sample", async () => {
  assert.deepEqual(await read("id\n1\n2"), [{ id: "1" }, { id: "2" }]);
  assert.deepEqual(await read("a;b\n1,5;2,5\n3,5;4,5"), [{ a: "1,5", b: "2,5" }, { a: "3,5", b: "4,5" }]);
  assert.equal((await read("a,b\n" + '1,"x\ny"\n'.repeat(100))).filter(({ b }) => b === "x\ny").length, 100);
});

Deno.test("readRows: a named character set is obeyed, and a guess is told", async () => {
  const bytes = [Buffer.from("a\n\xb6", "latin1")];
  assert.deepEqual(await Array.fromAsync(readRows(bytes, { charset: "8859/5" })), [{ a: "Ж" }]);
  const warnings: string[] = [];
  await Array.fromAsync(readRows(bytes, { onWarning: (text) => warnings.push(text) }));
  assert.match(warnings.join(), /line 2 is not UTF-8/);
});

Deno.test("readRows: JSON numbers keep their digits, and objects give dotted columns", async () => {
  assert.deepEqual(await read('{"a":{"b":5.10},"c":12345678901234567890}'), [{
    "a.b": "5.10",
    c: "12345678901234567890",
  }]);
  assert.deepEqual(await read('{"a":{"constructor":"x"}}'), [{ "a.constructor": "x" }]);
});

Deno.test("readRows: a fault is told by its line, without its data", async () => {
  const cases = {
    "a,b\n1,2\n\n1,2,3": "the row at line 4 has more cells than the header's 2",
    'a,b\n1,2\n1,"x\ny': "the row at line 3 has an unpaired quote",
    "a,a\n1,2": "column 2 of the header at line 1 repeats an earlier name",
    '{"a":1}\n{"a":x}': "line 2 is not one JSON object",
    '[{"a":1}]': "line 1 is not one JSON object",
    "PK\x03\x04": "it is not text",
    "\n": "it is empty",
  };
  for (const [input, message] of Object.entries(cases)) await assert.rejects(read(input), { message });
});
