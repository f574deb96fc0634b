import assert from "node:assert/strict";
import { readMessages } from "../../mod.ts";
import { MSH, utf8 } from "../codec/samples.ts";
import { cut, read } from "./read.ts";

const header = (id: number) => MSH.replace("|1|T|", `|${id}|T|`);
const segmentsOf = (id: number) => [header(id), `PID|1||${id}||ZZTEST, ANNA||""`, `OBX|1|NM|K||${id}.5`];
const [A, B] = [1, 2].map((id) => `${segmentsOf(id).join("\r")}\r`);
const json = JSON.stringify;
const csv = (text: string) => /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
const xml = (text: string) => text.replaceAll("&", "&amp;").replaceAll('"', "&quot;").replaceAll("\r", "&#13;");
const rows = (texts: string[], wrap: (text: string, n: number) => string) => texts.map(wrap).join("\n") + "\n";

async function copiesIn(file: string) {
  const told: string[] = [];
  const { texts, guesses, broken } = await read(file, { onRepair: ({ text }) => told.push(text) });
  return { texts, guesses, broken, copies: +(/skipped (\d+) other cop/.exec(told.join())?.[1] ?? 0) };
}

Deno.test("a record that holds its message twice gives it once, and equal messages of other records stay", async () => {
  const all = [A, A, B];
  const twice = [
    json({ hits: all.map((text) => ({ source: { text, event: { raw: text } } })) }),
    rows(all, (text) => json({ text, fields: { text: [text.replaceAll("\r", "\n")] } })),
    `# Hits\n${rows(all, (text) => json({ text, raw: text }))}`,
    rows(all, (text) => json({ original: json({ text }), text })),
    rows(all, (text) => json({ text, line: `09:15:00 INFO got ${text}` })),
    `id,raw,sent\n${rows(all, (text, n) => `${n},${csv(text)},${csv(text)}`)}`,
    `<all>${rows(all, (text) => `<m raw="${xml(text)}"><sent>${xml(text)}</sent></m>`)}</all>`,
    rows(all, (text) => `<row><field name="a">${xml(text)}</field><field name="b">${xml(text)}</field></row>`),
  ];
  for (const file of twice) assert.deepEqual(await copiesIn(file), { texts: all, guesses: [], broken: [], copies: 3 });
  const once = [
    json(all),
    json({ m1: A, m2: A, m3: B }),
    json({ sent: [{ text: A }], received: [{ text: A }, { text: B }] }),
    json({ text: all.join("") }),
    `<all>${rows(all, (text) => `<m>${xml(text)}</m>`)}</all>`,
    `${json({ text: A })}\n${json({ first: A, second: B })}`,
  ];
  for (const file of once) assert.deepEqual(await copiesIn(file), { texts: all, guesses: [], broken: [], copies: 0 });
});

Deno.test("two versions of a message in one record are both read, as guesses", async () => {
  const { texts, guesses } = await read(json({ short: A.slice(0, -3), full: A }));
  assert.deepEqual([texts.length, guesses.length], [2, 2]);
});

Deno.test("a second copy in the JSON of a log's line is a guess", async () => {
  const { found } = await read(`09:15:00 ${json({ text: A, raw: A })}\n09:15:01 ${json([{ text: A }, { text: A }])}\n`);
  assert.deepEqual(found.map(({ guess }) => guess !== undefined), [false, true, false, false]);
});

Deno.test("a record of Mirth's gives what its source received", async () => {
  const stage = (name: string, text: string) => `<${name}><content>${xml(text)}</content></${name}>`;
  const connector = (id: number, stages: string) =>
    `<entry><connectorMessage><metaDataId>${id}</metaDataId>${stages}</connectorMessage></entry>`;
  const out = connector(1, stage("raw", B) + stage("encoded", B));
  const record = (source: string) => `<message><connectorMessages>${source}${out}</connectorMessages></message>\n`;
  const whole = record(connector(0, stage("raw", A) + stage("encoded", B)));
  assert.deepEqual(await copiesIn(whole + whole), { texts: [A, A], guesses: [], broken: [], copies: 6 });
  assert.deepEqual(await copiesIn(record("")), { texts: [B], guesses: ["skipped-text"], broken: [], copies: 1 });
});

Deno.test("a message that fills the only column of a table is refused, and an underlined title is no table", async () => {
  const long = `${A}NTE|1||${"word ".repeat(60)}`;
  for (const end of ["\r\n", "\n"]) {
    for (const [dashes, width] of [[256, 256], [120, 120], [4, 256]]) {
      for (const cutOff of [long.slice(0, width), `${long.slice(0, width - 1)}\r`, `${long.slice(0, width - 2)}x `]) {
        const file = ["text", "-".repeat(dashes), cutOff, B.trimEnd(), cutOff, "", "(3 rows affected)", ""].join(end);
        const { texts, broken, guesses } = await read(file);
        assert.deepEqual([texts, guesses, broken.length], [[B], [], 2]);
        assert.match(broken[0], /may have cut it off/);
      }
    }
  }
  assert.match((await read(`id,text\n--,----\n1,${long.slice(0, 256)}\n`)).broken[0], /may have cut it off/);
  assert.deepEqual((await read(`Samples\n${"-".repeat(72)}\n${A}${B}`)).texts, [A, B]);
});

Deno.test("a spreadsheet with a segment in each row is read, however its cells are quoted", async () => {
  const segments = [1, 2].flatMap(segmentsOf);
  const files = [
    rows(segments, csv),
    rows(segments, (text) => csv(text.replace("PID", " PID"))),
    `segment\n${rows(segments, csv)}`,
    rows(segments, (text, n) => `${n},${csv(text)}`),
    `n,segment\n${rows(segments, (text, n) => `${n},${csv(text)}`)}`,
    `segment,state\n${rows(segments, (text) => `${csv(text)},done`)}`,
    `segment;state\n${rows(segments, (text) => `${text};done`)}`,
  ];
  for (const file of files) assert.deepEqual((await read(file)).texts, [A, B], file);
  assert.match((await read(rows(segments, (text) => `${csv(text)},done`))).broken[0], /other columns and no header/);
  const note = await read(`${MSH}\n"NTE|1||one, two\nthree"\n`);
  assert.deepEqual([note.texts, note.guesses], [[`${MSH}\rNTE|1||one, two\\X0A\\three\r`], []]);
});

Deno.test("segments that are not in the order of their messages are refused, and no message is given", async () => {
  const backwards = [1, 2].flatMap(segmentsOf).reverse();
  const orders = [backwards, [header(3), ...backwards], backwards.toSorted()];
  const files = orders.flatMap((segments) => [
    rows(segments, (text) => json({ text })),
    json(segments),
    `n,segment\n${rows(segments, (text, n) => `${n},${csv(text)}`)}`,
  ]);
  for (
    const file of [
      ...files,
      rows(backwards, String),
      rows(backwards, (text, n) => `2031-02-03 09:15:${30 - n} ${text}`),
    ]
  ) {
    const given = [];
    await assert.rejects(async () => {
      for await (const found of readMessages([utf8(file)], { onBroken() {} })) given.push(found);
    }, /out of order/);
    assert.equal(given.length, 0);
  }
});

Deno.test("an export of VistA's globals is refused by name", async () => {
  for (
    const file of [
      `Export\n03-FEB-2031 ZWR\n^HLB(7,1)="${MSH}"\n`,
      `^HLMA(7,"MSH",1,0)\n${MSH}\n`,
      '^HLA(7,1,1,0)="PID|1"\n',
    ]
  ) {
    await assert.rejects(read(file), /VistA's globals/);
  }
});

const inXml = (id: number) =>
  `<ACK><MSH><MSH.1>|</MSH.1><MSH.2>^~\\&amp;</MSH.2><MSH.9>ACK</MSH.9><MSH.10>${id}</MSH.10></MSH></ACK>`;
const ofXml = (id: number) => `MSH|^~\\&|||||||ACK|${id}\r`;

Deno.test("a message in XML is read where it is quoted as a value, also byte by byte", async () => {
  const values = [inXml(7), A, inXml(7), inXml(8)];
  const files = [
    `id,body\n${rows(values, (text, n) => `${n},"${text.replaceAll('"', '""')}"`)}`,
    rows(values, (body) => json({ body, copy: body })),
    `<all>${rows(values, (text) => `<m><![CDATA[${text}]]></m>`)}</all>`,
    `<all>${rows(values, (text) => `<m>${xml(text).replaceAll("<", "&lt;")}</m>`)}</all>`,
  ];
  for (const file of files) {
    for (const input of [file, cut(utf8(file), [1])]) {
      const { texts, guesses, broken } = await read(input);
      assert.deepEqual([texts, guesses, broken], [[ofXml(7), A, ofXml(7), ofXml(8)], [], []], file);
    }
  }
  assert.deepEqual((await read(`id;body\n1;"${inXml(7)}"\n`)).texts, [ofXml(7)]);
  const { texts, broken } = await read(rows([inXml(7).slice(0, -9), A], (body) => json({ body })));
  assert.deepEqual([texts, broken], [[A], ["message 1 at line 1: the XML that holds it is malformed or cut off"]]);
});

Deno.test("a record that holds a message with delimiters and in XML gives it once", async () => {
  const padded = ofXml(7).replace("ACK|7", "ACK^|7||");
  const [raw, parsed] = [`<raw>${xml(padded)}</raw>`, `<parsed>${inXml(7)}</parsed>`];
  const file = `<all><m>${raw}${parsed}</m><m>${parsed}${raw}</m><m>${inXml(7)}${inXml(7)}</m></all>`;
  const texts = [padded, ofXml(7), ofXml(7), ofXml(7)];
  assert.deepEqual(await copiesIn(file), { texts, guesses: [], broken: [], copies: 2 });
  const changed = await read(`<m><raw>${xml(ofXml(7))}MSA|AA</raw>${parsed}</m>`);
  assert.deepEqual([changed.texts.length, changed.guesses.length], [2, 2]);
});

Deno.test("equal segments in the columns of one row all stay", async () => {
  const segments = [header(1), "NTE|1||see above", "NTE|1||see above"];
  assert.deepEqual((await read(`a,b,c\n"${segments.join('","')}"\n`)).texts, [`${segments.join("\r")}\r`]);
});

Deno.test("rows of two messages that an id shows to be interleaved are refused, and no other column counts", async () => {
  const [a, b] = [1, 2].map((id) => segmentsOf(id).map((segment) => ({ id, segment })));
  type Row = typeof a[0];
  const forms = [
    (all: Row[]) => all.map(({ id, segment }, n) => `${n % 2},"${segment.replaceAll('"', '""')}",m${id}\n`).join(""),
    (all: Row[]) => all.map((row) => `${json({ ...row, size: row.segment.length })}\n`).join(""),
    (all: Row[]) => all.map(({ id, segment }) => `<row id="${id}">${xml(segment)}</row>`).join(""),
    (all: Row[]) => all.map(({ id, segment }) => `<row><s>${xml(segment)}</s><id>${id}</id></row>`).join(""),
  ];
  for (const form of forms) {
    assert.deepEqual((await read(form([...a, ...b]))).texts, [A, B]);
    // Not even the first is given, since it lacks its result.
    const mixed = readMessages([utf8(form([a[0], a[1], b[0], b[1], a[2], b[2]]))])[Symbol.asyncIterator]();
    await assert.rejects(mixed.next(), /has the id of the earlier header/);
  }
});

Deno.test("a bare TRACE above the first message is not enough to drop a line of a report", async () => {
  const { guesses } = await read(`TRACE started\n${header(1)}\nOBX|1|TX|R||NORMAL LV\nTRACE EFFUSION\n`);
  assert.deepEqual(guesses, ["skipped-text"]);
});

Deno.test("a log that begins with a message is no guess, unless that message stops in text", async () => {
  const log = (last: string) => `${header(1)}\n${last}\n2030-01-01 08:00:00 INFO stored\n`;
  const { texts, guesses } = await read(log("PID|1||7"));
  assert.deepEqual([texts, guesses], [[`${header(1)}\rPID|1||7\r`], []]);
  assert.equal((await read(log("NTE|1||called"))).guesses.length, 1);
});

Deno.test("a first column of segments may have any name", async () => {
  const segments = [header(1), "PID|1||7"];
  const file = `line,id\n${rows(segments, (text) => `${text},1`)}`;
  assert.deepEqual((await read(file)).texts, [`${segments.join("\r")}\r`]);
});
