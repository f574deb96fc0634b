import assert from "node:assert/strict";
import * as fc from "fast-check";
import iconv from "npm:iconv-lite@0.7.3";
import { orUndefined } from "../../../core/base/or_undefined.ts";
import { likeliestText } from "../../../core/codec/charsets/decode.ts";
import { parse } from "../../../core/codec/message.ts";
import { scan, search } from "../../../core/engine/admin/search.ts";
import type { Draft } from "../../../core/store/record.ts";
import { openDatabase, Store } from "../../../core/store/store.ts";
import { contentTest, parseSearch } from "../../../core/tools/search_text.ts";
import { fuzzing } from "../../support/fuzz.ts";
import { hasPostgres, testPostgres } from "../../support/postgres.ts";
import { sample } from "../../support/wire.ts";

const DRAFT = {
  ...{ direction: "in", status: "success", outcome: "handled", controlId: "M1", type: "ADT", event: "A08", link: "" },
  ...{ sendingApplication: "", sendingFacility: "", receivingApplication: "", receivingFacility: "" },
  ...{ size: 0, createdAt: 1 },
} as Draft;
const VALUES = ["70a1", "7001", "A-1.b", "Mü11", "1 7", "a&b", "10%", "李7", "HNX", "__42"];
/** Ways to write nothing between two characters. */
const GAPS = [
  ...["\\H\\", "\\N\\", "\\H\\\\N\\", "\\.fi\\", "\\.in+2\\", "\\.ti 2\\", "\\.sk0\\"],
  ...["\rADD|", "\nADD|", "\r\nADD|", "\\H\rADD|\\", "\x1b(B", "\x1b$B\x1b(B"],
];
const CHARSETS = {
  "": "utf8",
  "8859/1": "latin1",
  "UNICODE UTF-8": "utf8",
  "BIG-5": "big5",
  "Shift_JIS": "shift_jis",
  "GB 18030-2000": "gb18030",
  "ISO IR87": "utf8",
};
const DELIMITERS = ["|^~\\&", "|^~\\&", "|^~\\&", "|^~\\&", "|^~!&", "#$*/@"];

/**
 * A value that is hidden in one way at a time. Were it hidden in several, the sieve would let it through for any one of
 * them, and the lack of a rule would not show.
 */
const written = fc.record({
  value: fc.constantFrom(...VALUES),
  way: fc.constantFrom("plain", "hex", "gap", "gap"),
  place: fc.tuple(fc.nat(9), fc.nat(9)),
  gap: fc.constantFrom(...GAPS),
  before: fc.constantFrom("", "", "", "", "\0", "\xe9", "\\.br\\", "\\H\\", "功"),
  delimiters: fc.constantFrom(...DELIMITERS),
  charset: fc.constantFrom(...Object.keys(CHARSETS) as (keyof typeof CHARSETS)[]),
  start: fc.constantFrom("", "", "", "", "", "", "BHS|^~\\&\r", sample(), sample().replace(/\r$/, "\n"), "not HL7 "),
}).map(({ value, way, place, gap, before, delimiters, charset, start }) => {
  if (way === "gap" && gap.startsWith("\x1b")) charset = "ISO IR87";
  const encode = (text: string) => iconv.encode(text, CHARSETS[charset]);
  const characters = [...value], at = place[0] % characters.length;
  const hex = characters.splice(at, way === "hex" ? 1 + place[1] : 0).join("");
  characters.splice(at, 0, hex ? `\\X${encode(hex).toString("hex")}\\` : way === "gap" ? gap : "");
  const body = `PID|1|${before}|${characters.join("").replace("&", "\\T\\")}^^^N\r`;
  const text = sample({ version: `2.5||||||${charset}`, body })
    .replace(/[|^~\\&]/g, (mark) => delimiters[DELIMITERS[0].indexOf(mark)]);
  return encode(start + (charset === "ISO IR87" ? text.replace("李", "\x1b$BM{\x1b(B") : text));
});

async function storeOf(location: string, contents: Uint8Array[]) {
  const store = new Store(await openDatabase(location, 5000), { now: Date.now, onHealth() {} });
  await store.messages.add((changes) => contents.forEach((content) => changes.add({ ...DRAFT }, content)));
  return { store, [Symbol.asyncDispose]: () => store.close() };
}

async function compareWithReadingAll(location: string) {
  const contents = await fc.sample(written, fuzzing(2400, 2));
  await using runtime = await storeOf(location, contents);
  const read = contents.map((bytes) => {
    const message = orUndefined(() => parse(bytes));
    return { message, text: () => message?.toString() ?? likeliestText(bytes) };
  });
  for (const terms of VALUES.flatMap((it) => [{ where: [`PID-3.1=${it}`] }, { words: [it.toUpperCase()] }])) {
    const holds = contentTest(terms)!;
    const expected = read.flatMap((it, at) => holds(it) ? at + 1 : []);
    assert.ok(expected.length > 10, JSON.stringify(terms));
    assert.deepEqual((await Array.fromAsync(search(runtime, terms))).map(({ id }) => id), expected);
    const stretches = await Array.fromAsync(scan(runtime, terms, { upTo: contents.length, newestFirst: true }));
    assert.deepEqual(stretches.flatMap(({ found }) => found.map(({ record }) => record.id)), expected.toReversed());
    assert.equal(stretches.at(-1)!.share, 1);
  }
}

async function passesOverPlainMessages(location: string) {
  const bodies = ["PID|1||7001", "PID|1||7002||O\\T\\K||||||ADDISON ST\rNTE|1||a\\.br\\b", "PID|1||7003||M\xfcller"];
  bodies.push("PID|1||7004\rOBX|1|FT|||\\H\\170\\N\\ high\\X0D\\\\X0A\\\\.in+2\\0 ADD MSH|\x1b$BM{\x1b(B");
  const contents = bodies.map((body) => Buffer.from(sample({ body }), "latin1"));
  await using runtime = await storeOf(location, contents);
  const found = await runtime.store.messages.stretch({ needle: "7001", withContent: true }, [1, 4]);
  assert.deepEqual(found.map(({ record }) => record.id), [1]);
}

Deno.test("fuzz: the search that SQLite narrows finds what reading every message finds", async () => {
  await compareWithReadingAll(":memory:");
  await passesOverPlainMessages(":memory:");
});

Deno.test("fuzz: so does the search that PostgreSQL narrows", { ignore: !hasPostgres() }, async () => {
  await using server = await testPostgres();
  await compareWithReadingAll(server.fresh());
  await passesOverPlainMessages(server.fresh());
});

Deno.test("parseSearch tells words from conditions", () => {
  const cases: [string, string[], string[]][] = [
    ["o'brien  700142", ["o'brien", "700142"], []],
    [`"van dyke" pid-3.1=7 ICD-10`, ["van dyke", "ICD-10"], ["pid-3.1=7"]],
    [`PID-5.1="VAN DYKE" 'PID-8=F' PID-7="" PID-9=`, [], ["PID-5.1=VAN DYKE", "PID-8=F", 'PID-7=""', "PID-9="]],
    ["OBX[3.2=Serum sodium]-5 >= 140 NTE~late 5>4", ["5>4"], ["OBX[3.2=Serum sodium]-5>=140", "NTE~late"]],
  ];
  for (const [text, words, where] of cases) assert.deepEqual(parseSearch(text), { words, where });
});
