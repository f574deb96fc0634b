import assert from "node:assert/strict";
import iconv from "npm:iconv-lite@0.7.3";
import { charsetNamed } from "../../../core/codec/charsets/charset.ts";
import { inCharset } from "../../../core/codec/charsets/convert.ts";
import { CharsetError, parse } from "../../../mod.ts";
import { binary, declaring, utf8 } from "../samples.ts";

const named = (charset: string, name: string) => `${declaring(charset)}\rPID|||||${name}^X\r`;

Deno.test("each ISO 8859 set reads and writes as iconv-lite does", () => {
  for (const n of [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 13, 14, 15]) {
    const upper = Uint8Array.from({ length: 96 }, (_, at) => 0xa0 + at);
    const name = iconv.decode(upper, `iso-8859-${n}`).replaceAll("\ufffd", "");
    const text = named(`8859/${n}`, name);
    const bytes = Uint8Array.from(iconv.encode(text, `iso-8859-${n}`));
    assert.deepEqual(parse(text).toBytes(), bytes);
    assert.deepEqual([parse(bytes).get("PID-5"), parse(bytes).warnings], [name, []]);
  }
});

Deno.test("in an Asian set, a second byte that looks like a delimiter is none, even before MSH-18", () => {
  const cases = [
    ["Shift_JIS", "shift_jis", "ポ表タミ"],
    ["BIG-5", "big5", "四功院"],
    ["GB 18030-2000", "gb18030", "億乗王ß😀"],
    ["KS X 1001", "euc-kr", "김가나"],
    ["EUC-JP", "euc-jp", "山田ｱ"],
  ];
  for (const [charset, label, name] of cases) {
    const text = named(charset, name).replace("|A|", `|${name}|`);
    const bytes = Uint8Array.from(iconv.encode(text, label));
    const message = parse(bytes);
    assert.deepEqual([message.charset, message.get("PID-5.1"), message.get("PID-5.2")], [charset, name, "X"]);
    assert.deepEqual([message.header.sendingApplication, message.header.controlId, message.warnings], [name, "1", []]);
    assert.deepEqual(parse(text).toBytes(), bytes);
  }
});

Deno.test("ISO 2022 text is read and written with its escape sequences", () => {
  const bytes = binary(named("~ISO IR87", "\x1b$BF|K\\\x1b(B"));
  assert.deepEqual([parse(bytes).get("PID-5.1"), parse(bytes).get("PID-5.2")], ["日本", "X"]);
  assert.deepEqual(parse(named("~ISO IR87", "日本")).toBytes(), bytes);
});

Deno.test("an edit keeps the code of a character that has two", () => {
  const text = named("Shift_JIS", "\xed\x40");
  assert.deepEqual(parse(binary(text)).set("MSH-10", "2").toBytes(), binary(text.replace("|1|", "|2|")));
});

Deno.test("an absent, unknown or wrong MSH-18 gives the right text, the same bytes and a warning", () => {
  const cases = [
    [utf8(named("", "É€")), "UNICODE UTF-8", "charset-undeclared"],
    [binary(named("", "\xc9 \x80")), "Windows-1252", "charset-undeclared"],
    [utf8(named("KLINGON", "É€")), "UNICODE UTF-8", "charset-unknown"],
    [utf8(named("8859/1", "É€")), "UNICODE UTF-8", "charset-mismatch"],
    [utf8(named("ASCII", "É€")), "UNICODE UTF-8", "charset-mismatch"],
    [binary(named("8859/1", "\xc9 \x80")), "Windows-1252", "charset-mismatch"],
    [binary(named("UNICODE UTF-8", "\xc9 \x80")), "Windows-1252", "charset-mismatch"],
  ] as const;
  for (const [bytes, charset, code] of cases) {
    const message = parse(bytes);
    assert.deepEqual([message.get("PID-5").replace(" ", ""), message.charset], ["É€", charset]);
    assert.deepEqual(message.warnings.map((warning) => warning.code), [code]);
    assert.deepEqual(message.set("MSH-10", "1").toBytes(), bytes);
  }
  assert.equal(parse(utf8(named("KLINGON", "E"))).warnings[0].code, "charset-unknown");
});

Deno.test("the charset option overrides MSH-18, for reading and for writing", () => {
  const message = parse(binary(named("8859/1", "\xc0")), { charset: "cp1251" });
  assert.deepEqual([message.get("PID-5"), message.warnings], ["А", []]);
  assert.equal(parse(`${declaring("")}\rNTE|А`, { charset: message.charset }).toBytes().at(-1), 0xc0);
  assert.throws(() => parse(declaring(""), { charset: "KLINGON" }), CharsetError);
});

Deno.test("a character that the set lacks is an error, until MSH-18 names a set that has it", () => {
  const message = parse(binary(named("8859/1", "\xc9"))).set("PID-5.2", "Ł");
  assert.throws(() => message.toBytes(), /8859\/1: it has no U\+0141, which segment 2 holds/);
  assert.deepEqual(
    message.set("MSH-18", "UNICODE UTF-8").toBytes(),
    utf8(named("UNICODE UTF-8", "É").replace("^X", "^Ł")),
  );
  assert.throws(() => message.set("PID-1", "\ud800").toBytes(), CharsetError);
});

Deno.test("inCharset keeps the meaning of hexadecimal escapes, and of each member of a batch", () => {
  const members = named("8859/5", "\\XB6\\\\X0A\\") + named("8859/2", "\xa3");
  const converted = inCharset(parse(binary(`BHS|^~\\&|\r${members}BTS|2\r`)), charsetNamed("utf8"));
  const expected = named("UNICODE UTF-8", "Ж\\X0A\\") + named("UNICODE UTF-8", "Ł");
  assert.deepEqual(converted.toBytes(), utf8(`BHS|^~\\&|\r${expected}BTS|2\r`));
});

const patient = (set: string, name: string) => `${declaring(set)}\rPID|1||7||${name}||19700101|F\r`;

Deno.test("no byte inside a character is a delimiter, and an edit keeps what cannot be decoded", () => {
  const cases: [set: string, bytes: string, text: string | undefined, warning?: RegExp][] = [
    ["~ISO IR87~ISO IR159", "\x1b$BK\\F|\x1b$(D0!\x1b(B", "本日丂"],
    ["~ISO IR87", "\x1b$BF|\x1b$(D0!\x1b(B", "日丂"],
    ["~ISO IR87", "\x1b(I6^\x1b(B", "ｶﾞ"],
    ["ISO IR14", "\xb6\xde", "ｶﾞ"],
    ["ISO IR14~ISO IR87", "\xb6\x1b$BF|\x1b(B", "ｶ日"],
    ["ISO IR14", "\x83\x7c\x93\xfa", "ポ日", /says ISO IR14, .* read as Shift_JIS/],
    ["", "\x1b$(D0!\x1b$BF|\x1b(B", "丂日", /MSH-18 is empty/],
    ["ASCII", "\x1b$BF|\x1b(B", "日", /says ASCII, .* read as ISO IR87/],
    ["~ISO IR87", "\x1b$(Q.|\x1b(B", undefined, /JIS X 0213, which hlo cannot decode/],
    ["~ISO IR87", "\x1b$B/|\x1b(B", undefined, /no known character/],
    ["CNS 11643-1992", "\x1b$)G\x0eD|\x0f", undefined, /CNS 11643, which hlo cannot decode/],
    ["Shift_JIS", "\x83\x7c\x93\xfa\x85\x7c", undefined, /says Shift_JIS, but some bytes are no character/],
    ["BIG-5", "\xa5\x7c\xa4\xa4\x81\x7c", undefined, /says BIG-5, but some bytes/],
    ["GB 18030-2000", "\x96\x7c\xd6\xd0\xff", undefined, /says GB 18030-2000, but some bytes/],
  ];
  for (const [set, name, text, warning] of cases) {
    const message = parse(binary(patient(set, name)));
    assert.deepEqual([message.get("PID-7"), message.get("PID-5.2")], ["19700101", ""], set);
    if (text) assert.equal(message.get("PID-5"), text);
    assert.match(message.warnings.map(({ text }) => text).join(), warning ?? /^$/);
    assert.deepEqual(message.set("PID-8", "U").toBytes(), binary(patient(set, name).replace("|F\r", "|U\r")), set);
  }
});

Deno.test("Western text under the name of an Asian set keeps its delimiters", () => {
  const message = parse(binary(patient("BIG-5", "JOS\xc9|A\xc9 ")));
  assert.deepEqual([message.get("PID-5"), message.charset], ["JOSÉ", "Windows-1252"]);
});

Deno.test("JIS X 0212 is written only where MSH-18 names it", () => {
  assert.deepEqual(
    parse(patient("~ISO IR87~ISO IR159", "丂")).toBytes(),
    binary(patient("~ISO IR87~ISO IR159", "\x1b$(D0!\x1b(B")),
  );
  assert.throws(() => parse(patient("~ISO IR87", "丂")).toBytes(), /it has no U\+4E02/);
});
