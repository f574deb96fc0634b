import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { gzipSync } from "node:zlib";
import * as fc from "fast-check";
import { parse, ParseError, readMessages } from "../../mod.ts";
import { fuzzing, textOf } from "../support/fuzz.ts";
import { binary, declaring, MSH, utf8 } from "../codec/samples.ts";
import { cut, read } from "./read.ts";

const ONE = `${MSH}\rPID|1||7^^^H&1.2&ISO||O'DOE^MARY||""\rOBX|1|ST|LIPID||<5, "low" \\T\\ José\rNTE|1||fasting\r`;
const TWO = ONE.replace("|1|T|", "|2|T|");

const segments = (text: string) => text.split("\r").slice(0, -1);
const each = (wrap: (text: string, n: number) => string, start = "", end = "") => (texts: string[]) =>
  start + texts.map((text, at) => wrap(text, at + 1)).join("") + end;
const eachLine = (wrap: (segment: string, n: number) => string, start = "", end = "") => (texts: string[]) =>
  each(wrap, start, end)(texts.flatMap(segments));
const csv = (text: string) => `"${text.replaceAll('"', '""')}"`;
const xml = (text: string) =>
  text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;").replaceAll('"', "&quot;");
const json = (text: unknown) => JSON.stringify(text);
const asciiJson = (text: unknown) =>
  json(text).replace(/[^ -~]|[&<>]/g, (c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, "0")}`);
const backslashed = (text: string) => text.replaceAll("\\", "\\\\").replaceAll("\r", "\\r");
const lf = (text: string) => text.replaceAll("\r", "\n");
const open = (text: string) => text.slice(0, -1);
const time = (n: number) => `2026-03-04 05:06:${String(n % 60).padStart(2, "0")}`;
const quotedPrintable = (text: string) =>
  [...utf8(text)].map((b) => b > 32 && b < 127 && b !== 61 ? String.fromCharCode(b) : `=${hex([b]).toUpperCase()}`)
    .map((part, at) => at % 20 === 19 ? `${part}=\r\n` : part).join("");
const hex = (bytes: Iterable<number>) => Buffer.from([...bytes]).toString("hex");

const CONTAINERS: Record<string, (texts: string[]) => string | Uint8Array> = {
  "CSV": each((text, n) => `${n},${csv(text)},done\r\n`, "id,message,status\r\n"),
  "CSV with no header row": each((text, n) => `${n},"a, b",${csv(open(text))}\n`),
  "CSV of one column": each((text) => `${csv(text)}\n`),
  "CSV with semicolons, a BOM and LF": each((text, n) => `${csv(lf(text))};${n}\r\n`, '\ufeff"message";"id"\r\n'),
  "CSV with tabs": each((text, n) => `${n}\t${csv(text)}\t5" pipe\n`, "id\tmessage\tnote\n"),
  "CSV with bars": each((text, n) => `${n}|${csv(text)}|done\n`, "id|message|status\n"),
  "CSV of frames": each((text, n) => `${n},${csv(`\v${text}\x1c\r`)}\n`),
  "CSV of segments": eachLine((segment, n) => `${n},${csv(segment)},x\n`, "n,segment,x\n"),
  "CSV of JSON": each((text, n) => `${n},${csv(json({ hl7: text }))}\n`, "id,document\n"),
  "CSV of hex": each((text, n) => `${n},\\x${hex(utf8(text))},done\n`, "id,message,status\n"),
  "CSV in UTF-16": (texts) => Buffer.from(`\ufeff${CONTAINERS.CSV(texts)}`, "utf16le"),
  "a table with commas": each((text, n) => `${n},${open(text)},done\r\n`, "id,message,status\r\n--,-------,------\r\n"),
  "a table with tabs": each((text, n) => `${text}\t${n}\n`, "message\tid\n"),
  "a table from sqlite3": each((text, n) => `${n}|${lf(open(text))}|done\n`, "id|message|status\n"),
  "a table from psql": each(
    (text, n) => segments(text).map((s, at) => ` ${at ? " " : n % 10} | ${s}   +| ${at ? "" : "done"}\n`).join(""),
    " id | message | status\n----+---------+-------\n",
    "(2 rows)\n",
  ),
  "one column from psql": each((text) => ` ${segments(text).join("  +\n ")}\n`, " message\n---------\n", "(2 rows)\n"),
  "a table from sqlcmd": each(
    (text, n) => `${String(n).padStart(11)} ${text.padEnd(4000)} done  \r\n`,
    `id          ${"message".padEnd(4000)} status\r\n----------- ${"-".repeat(4000)} ------\r\n`,
    "\r\n(2 rows affected)\r\n",
  ),
  "a table whose last column is not padded": each(
    (text, n) => `${String(n).padStart(4)} ${open(text)}\r\n`,
    `id   message\r\n---- ${"-".repeat(4000)}\r\n`,
    "\r\n(2 rows affected)\r\n",
  ),
  "a dump from COPY": each((text, n) => `${n}\t${backslashed(text)}\tdone\n`, "COPY log FROM stdin;\n", "\\.\n"),
  "SQL": each((text, n) => `INSERT INTO log VALUES(${n},'${open(text).replaceAll("'", "''")}','done');\n`),
  "SQL from mysqldump": each(
    (text, n) => `(${n},'${backslashed(text).replace(/['"]/g, "\\$&")}','done'),`,
    "INSERT INTO `log` VALUES ",
    "(0,NULL,'none');\n",
  ),
  "XML": each((text) => `<m id="1"><raw>${xml(text).replaceAll("\r", "&#xd;\n")}</raw></m>\n`, "<all>", "</all>"),
  "XML with CDATA": each(
    (text) => `<m><![CDATA[${text.replaceAll("]]>", "]]]]><![CDATA[>")}]]></m>`,
    '<?xml version="1.0"?>\n<all>',
    "</all>",
  ),
  "XML attributes": each((text) => `<row hl7="${xml(text).replaceAll("\r", "&#13;")}"/>\n`),
  "XML in UTF-16": (texts) => Buffer.from(`\ufeff${CONTAINERS.XML(texts)}`, "utf16le"),
  "HTML": each((text) => `<p><b>${xml(text).replaceAll("\r", "<br>\n")}</b>`, "<html><body><p>See&nbsp;below"),
  "JSON": (texts) => JSON.stringify({ rows: texts.map((hl7, id) => ({ id, hl7, note: 'a "b"' })) }, null, 2),
  "a JSON array on one line": (texts) => asciiJson(texts),
  "JSON of segments": (texts) => json(texts.map(segments)),
  "JSON of base64": each((text) => `${json({ data: Buffer.from(text).toString("base64") })}\n`),
  "JSON Lines": each((text) => `${json({ at: "now", message: text })}\n`),
  "JSON in JSON": each((text) => `${json({ log: `${json({ message: text })}\n` })}\n`),
  "XML in JSON": each((text) => `${json({ body: `<m>${xml(text)}</m>` })}\n`),
  "JSON strings": each((text) => `${json(text)}\n`),
  "JSON in a log": each((text, n) => `${time(n)} INFO ${asciiJson({ hl7: text, n })}\n${time(n)} INFO stored\n`),
  "copied from JSON": each((text) => `${json(text).slice(1, -1)}\n`),
  "copied from XML": each((text) => lf(xml(text))),
  "copied from XML twice": each((text) => xml(xml(text).replaceAll("\r", "&#xD;")) + "\n"),
  "source code": each((text) => `String m = ${segments(text).map((s) => json(`${s}\r`)).join("\n  + ")};\n`),
  "a time on each line": eachLine((segment, n) => `${time(n)} [pool-${n}] ${segment}\n`),
  "a level on each line": eachLine((segment, n) => `app_1  | ${time(n)}|${n % 2 ? "INFO" : "DEBUG"}| ${segment}\n`),
  "line numbers": eachLine((segment, n) => `${String(n + 7).padStart(6)}\t${segment}\n`),
  "grep's output": eachLine((segment, n) => `day.hl7:${n}:${segment}\n`),
  "a log with a longer first line": each((text, n) =>
    segments(text).map((s, at) => `${time(n)} ${at ? "" : "received: "}${s}\n`).join("") +
    `${time(n + 1)} sent the ack\n`
  ),
  "a log between": each((text, n) => `${time(n)} INFO got\n${lf(text)}${time(n)}|WARN|slow\n\tat a.b(C.java:1)\n`),
  "a log before each": each((text, n) => `Mar  4 05:06:07 host app[${n}]: ${text}\n`),
  "a log with brackets": each((text, n) => `${time(n)} got [${lf(open(text))}]\n`),
  "Python's log": each((text, n) => `${lf(text)}INFO:root:stored ${n}\n`, "DEBUG:root:started\n"),
  "a log with American times": each(
    (text) => `${lf(text)}3/4/2026 5:06:07 AM - ack sent\n`,
    "3/4/2026 5:06:01 AM - up\n",
  ),
  "a log of both directions": each((text) => `${segments(text).map((s) => `RX: ${s}\n`).join("")}TX: ack sent\n`),
  "a log that quotes each line": eachLine((segment, n) => `${time(n)} segment=[${segment}]\n`),
  "lists in source code": each((text) => `[${segments(text).map((s) => json(`${s}\r`))}], `, "all = "),
  "cat -A": eachLine((segment) => `${segment}$\n`),
  "XML with many roots": each((text) => `<raw>${xml(text)}</raw>\n`),
  "some line ends spelled": each((text) => `${text.replaceAll("\r", "<CR>").replace(/(<CR>.*?)<CR>/, "$1\n")}\n`),
  "numbered titles": each((text, n) => `Message ${n}\n${lf(text)}`),
  "a quoted mail": eachLine(
    (segment) => `> > ${segment}\r\n`,
    "From: a@example.org\r\n\r\n> > Hello\r\n",
    "-- \r\nA\r\n",
  ),
  "quoted-printable": each(
    (text) => `${quotedPrintable(text)}\r\n`,
    "From: a@example.org\r\nContent-Transfer-Encoding: quoted-printable\r\n\r\n",
  ),
  "gzip": (texts) => gzipSync(texts.join("")),
  "gzip in members": (texts) => Buffer.concat(texts.map((text) => gzipSync(text))),
  "CSV in gzip": (texts) => gzipSync(CONTAINERS.CSV(texts)),
  "spelled frames": each((text, n) => `${time(n)} <VT>${text.replaceAll("\r", "<CR>")}<FS><CR>\n`),
  "spelled frames on one line": each((text) => `^K${text.replaceAll("\r", "^M")}^\\^M`),
  "syslog": each((text) => `Mar  4 05:06:07 host app: #013${text.replaceAll("\r", "#015")}#034#015\n`),
};
for (const end of ["\\r", "\\r\\n", "^M", "<CR>", "<cr><lf>", "<0x0d>", "[CR]", "\\X0D\\", "\\x0d", "_x000D_", "␍"]) {
  CONTAINERS[`${end} for each line end`] = each((text) => `${text.replaceAll("\r", end)}\n`);
  CONTAINERS[`${end} between segments`] = each((text) => `${open(text).replaceAll("\r", end)}\n`);
  CONTAINERS[`${end} before each line end`] = each((text) => text.replaceAll("\r", `${end}\n`));
}

const bytesOf = (file: string | Uint8Array) => typeof file === "string" ? utf8(file) : file;

Deno.test("readMessages takes the messages out of every container, with no guess", async () => {
  const wrong = [];
  for (const [name, pack] of Object.entries(CONTAINERS)) {
    const { texts, broken, guesses } = await read(pack([ONE, TWO])).catch((error) => ({
      ...error,
      broken: `${error}`,
    }));
    if (json([texts, broken, guesses]) !== json([[ONE, TWO], [], []])) wrong.push({ name, texts, broken, guesses });
  }
  assert.deepEqual(wrong, []);
});

const value = textOf([..."aM1,;\"'<>&|^~\\/{}[]é漢😀+=#", "a b", "&amp;", '""', "12:00:00", "MARY"]);
const segment = fc.tuple(fc.constantFrom("PID", "OBX", "NTE", "ZPI", "PV1"), fc.array(value, { maxLength: 4 }));
const message = fc.array(segment, { minLength: 1, maxLength: 4 }).map((all) => {
  const built = parse(`${MSH}\r`);
  // A last field of its own keeps a value from looking like the end of its container, which no reader could tell.
  // Rows in which PID follows the results are refused, as being newest first.
  all.sort(([a], [b]) => +(b === "PID") - +(a === "PID"));
  for (const [name, fields] of all) built.addSegment(name, "1", ...fields, "F");
  return `${built}`;
});

Deno.test("fuzz: any messages, put into any container and read back in any chunks, are the same", async () => {
  const sizes = fc.array(fc.integer({ min: 1, max: 400 }), { minLength: 1 });
  const names = fc.constantFrom(...Object.keys(CONTAINERS));
  await fc.assert(
    fc.asyncProperty(fc.array(message, { minLength: 1, maxLength: 3 }), names, sizes, async (all, name, sizes) => {
      const { texts, broken } = await read(cut(bytesOf(CONTAINERS[name](all)), sizes));
      assert.deepEqual({ texts, broken }, { texts: all, broken: [] });
    }),
    fuzzing(900),
  );
});

Deno.test("fuzz: a damaged container gives messages or our own error", async () => {
  const damage = fc.tuple(fc.nat(), fc.nat(40), fc.constantFrom("", '"', "\\", "<", "\n", "&", "\r", ","));
  await fc.assert(
    fc.asyncProperty(fc.constantFrom(...Object.values(CONTAINERS)), damage, async (pack, [place, size, text]) => {
      const bytes = bytesOf(pack([ONE, TWO]));
      const at = place % bytes.length;
      await read([bytes.subarray(0, at), utf8(text), bytes.subarray(at + size)]).catch((error) => {
        assert.ok(error instanceof ParseError, error);
        assert.doesNotMatch(error.message, /DOE|fasting/);
      });
    }),
    fuzzing(500),
  );
});

Deno.test("a container that is cut off gives the whole messages, and never the part of one", async () => {
  for (
    const name of ["CSV", "XML", "XML with CDATA", "JSON", "JSON strings", "JSON in a log", "SQL", "gzip in members"]
  ) {
    const file = Buffer.from(bytesOf(CONTAINERS[name]([ONE, ONE, TWO])));
    const end = name.startsWith("gzip") ? file.length - 20 : file.lastIndexOf("OBX");
    const texts: string[] = [];
    await assert.rejects(
      async () => {
        for await (const { message } of readMessages([file.subarray(0, end)])) texts.push(`${message}`);
      },
      /cut off/,
      name,
    );
    assert.ok(texts.every((text) => text === ONE) && (texts.length === 2 || name.startsWith("gzip")), name);
  }
});

Deno.test("a message in a container keeps its character set, and is placed at its line", async () => {
  const latin = `${declaring("8859/1")}\rPID|É\r`;
  const files = [
    binary(`id,message\n1,"${latin}"\n`),
    utf8(`[\n${json(latin)}]`),
    binary(`<?xml version="1.0" encoding="ISO-8859-1"?>\n<m>${xml(latin)}</m>`),
  ];
  for (const file of files) {
    const { found: [{ message, line }] } = await read(file);
    assert.deepEqual([message.toBytes(), line], [binary(latin), 2]);
  }
});

Deno.test("a message with delimiters of its own is found in a container", async () => {
  const odd = "MSH#!@%*#A\rPID#1##a|b\r";
  for (const name of ["CSV", "XML", "JSON", "a time on each line"]) {
    assert.deepEqual((await read(CONTAINERS[name]([odd, odd]))).texts, [odd, odd], name);
  }
});

Deno.test("what cannot be restored for certain is refused, with the cause", async () => {
  const refused = {
    [ONE.replaceAll("\r", "")]: /line ends are lost/,
    [`${MSH}ZPI|1`]: /line ends are lost/,
    [`${MSH} PID|1 OBX|1|ST|BY PCR||x`]: /line ends are lost/,
    [`${MSH}^MPID|1||7||E^MAIL||`]: /\^M, which cannot be told/,
    [`id,message\n1,"${MSH}|5" pipe"\n`]: /quote that is not doubled/,
    [`{"a":1}\n${ONE.replace("MSH", 'x "y" MSH')}`]: /outside any string/,
    [`x = ${json(`${MSH}\rPID|1`)} + "|2|3";`]: /pieced together/,
    [`1,${open(ONE)},done\n`]: /no quotes and no header row/,
    [`id,message,a,b\n1,${MSH}\n`]: /does not fit the table/,
  };
  for (const [file, cause] of Object.entries(refused)) {
    const { texts, broken } = await read(file);
    assert.deepEqual(texts, [], file);
    assert.match(broken[0], cause);
  }
});

Deno.test("a message whose repair had to guess says so, and its neighbour does not", async () => {
  const guessed = {
    "lost-line-ends": `${ONE.replaceAll("\r", " ")}\n`,
    "joined-lines": `${lf(ONE)}since noon\n`,
    "skipped-text": `${lf(ONE)}PV1|1\nsince noon\n`,
    "spelled-in-value": `${open(ONE).replaceAll("\r", "<CR>")}<CR>since noon\n`,
    "line-prefix": `7|${open(ONE)}|done\n`,
  };
  for (const [code, file] of Object.entries(guessed)) {
    assert.deepEqual((await read(file + TWO)).found.map(({ guess }) => guess?.code), [code, undefined]);
  }
  assert.deepEqual((await read(`\v${ONE}`)).guesses, ["unfinished-frame"]);
  assert.deepEqual((await read(`${ONE.replaceAll("\r", " ")}\n`)).texts, [ONE]);
});

Deno.test("text that only looks like a container or a log stays as it is", async () => {
  const alike = [
    ONE.replace("fasting", "a &amp; b\\rOBX|c"),
    ONE.replace("^~\\&", "^~\\\\&"),
    ONE.replace("|2.5", `|2.5${"|".repeat(10)}DISEASE CONTROL|E^MAIL||`),
    ONE.replace("|B|", "|GENERAL^MAIL|"),
    ONE.replace("fasting", "log:\n2026-03-04 05:06:07 INFO started"),
  ];
  for (const text of alike) {
    const { texts, guesses } = await read(text + text);
    assert.deepEqual([texts, guesses], [[text, text], []]);
  }
  for (const title of ["<pre>\n", '{"title":1}\n', "Messages, January\n", "[1] first\n"]) {
    assert.deepEqual((await read(title + ONE)).texts, [ONE], title);
  }
});

Deno.test("a container streams, and a value or a nest past its limit is refused", async () => {
  for (const name of ["CSV", "XML", "a JSON array on one line", "a table from sqlite3", "gzip in members"]) {
    const bytes = bytesOf(CONTAINERS[name](Array(2000).fill(ONE)));
    let given = 0;
    const source = cut(bytes, [1000]).values().map((chunk) => (given += chunk.length, chunk));
    for await (const _ of readMessages(source)) break;
    assert.ok(given < bytes.length / 2, name);
    if (name.startsWith("gzip")) continue;
    const huge = bytesOf(CONTAINERS[name]([ONE.replace("fasting", "x".repeat(300_000))]));
    await assert.rejects(read(cut(huge, [1000]), { maxBytes: 1000 }), /longer than the limit of 2000 bytes/, name);
  }
  const thrice = gzipSync(gzipSync(gzipSync(ONE)));
  assert.deepEqual((await read(thrice)).texts, [ONE]);
  await assert.rejects(read(gzipSync(thrice)), /more than 3 times/);
});

Deno.test("a recording, a capture or an archive is never taken for text", async () => {
  const starts = {
    '{"format":"hlo-recording","version":1}\n': /recording/,
    "\xd4\xc3\xb2\xa1\x02\0\x04\0": /capture/,
    "\xa1\xb2<M\0\x02\0\x04": /capture/,
    "\n\r\r\n\x1c\0\0\0M<+\x1a": /capture/,
    [`${"a.hl7".padEnd(257, "\0")}ustar\0`]: /tar archive/,
    "PK\x03\x04": /ZIP/,
  };
  for (const [start, kind] of Object.entries(starts)) {
    const bytes = binary(`${start}\v${MSH}\r\x1c\r`);
    for (const file of [bytes, gzipSync(bytes)]) await assert.rejects(read(cut(file, [3])), kind);
  }
});

Deno.test("past the limits on layers, prefixes and the place of the first header, the reader warns", async () => {
  const layers = (n: number): string => n === 0 ? ONE : xml(layers(n - 1));
  assert.deepEqual((await read(layers(4))).texts, [ONE]);
  assert.ok((await read(layers(5))).found[0].message.warnings.some(({ code }) => code === "odd-delimiters"));
  const prefixed = (size: number) => read(eachLine((segment) => `${">".repeat(size)}${segment}\n`)([ONE]));
  assert.deepEqual((await prefixed(1000)).texts, [ONE]);
  assert.equal((await prefixed(1100)).guesses.length, 1);
  const late = (start: string) => read(`${start}${"0,none,x\n".repeat(8000)}1,${csv(ONE)},done\n`);
  assert.deepEqual((await late("id,message,status\n")).texts, [ONE]);
  assert.equal((await late("Export: today\n")).guesses.length, 1);
});

Deno.test("a value that plainly goes on in the next line is no guess, but a line that may be a remark is", async () => {
  const data = "QUJD".repeat(19);
  const plain = [
    "NTE|1||one\ntwo\n\nthree\nNTE|2||four",
    "OBX|1|TX|A||one\ntwo||||||F",
    "PID|1||7||DOE||||||1 Main St\nFlat 2^^TOWN\nPV1|1",
    "OBX|1|ST|A||one||\n||||\n|",
    `OBX|1|ED|A||^AP^PDF^Base64^${data}\n${data}\nQQ==`,
  ];
  const doubtful = [
    "PID|1||7\nPage 2 of 3\nPV1|1",
    "OBX|1|TX|A||one\ntwo||||||F\nReceived",
    "OBX|1|TX|A||one\nsent | ok",
    `OBX|1|ED|A||^AP^PDF^Base64^${data}\nQUJD\nDone`,
    "|||AL|NE\nPID|1",
  ];
  for (const end of ["\n", "\r\n", "\r"]) {
    for (const body of [...plain, ...doubtful]) {
      const { guesses, doubts } = await read(`${MSH}\n${body}\n`.replaceAll("\n", end));
      assert.deepEqual(guesses, plain.includes(body) ? [] : ["joined-lines"], body);
      assert.match(doubts[0], /^joined-lines/);
    }
  }
});

Deno.test("a message that a padded table has cut off is refused, and so is rich text", async () => {
  const { texts, broken } = await read(`id message\n-- ${"-".repeat(80)} ----\n 1 ${ONE.slice(0, 80)} done\n`);
  assert.deepEqual([texts, broken.length], [[], 1]);
  await assert.rejects(read(`{\\rtf1\\ansi\n\\f0 ${ONE.replaceAll("\r", "\\par\n")}}`), /rich text/);
});
