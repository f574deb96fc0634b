import assert from "node:assert/strict";
import * as fc from "fast-check";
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
const VALUES = ["70a1", "7001", "A-1.b", "Mü11", "1 7", "a&b", "10%", "李7"];
/** Ways to write nothing between two characters. */
const GAPS = ["", "", "", "", "\\H\\", "\\N\\", "\\.fi\\", "\\.in+2\\", "\\.sk0\\", "\rADD|", "\nADD|", "\x1b(B"];

const character = (it: string) =>
  fc.tuple(
    fc.oneof(
      { weight: 8, arbitrary: fc.constant(it === "&" ? "\\T\\" : it) },
      fc.constant(`\\X${Buffer.from(it).toString("hex")}\\`),
    ),
    fc.oneof({ weight: 3, arbitrary: fc.constant("") }, fc.constantFrom(...GAPS)),
  ).map((pair) => pair.join(""));
const written = fc.record({
  value: fc.constantFrom(...VALUES).chain((value) => fc.tuple(...[...value].map(character))),
  before: fc.constantFrom("", "", "\0", "\xe9", "\\.br\\"),
  escape: fc.constantFrom("\\", "\\", "\\", "!"),
  charset: fc.constantFrom("", "8859/1", "UNICODE UTF-8", "ISO IR87"),
  start: fc.constantFrom("", "", "", "", "BHS|^~\\&\r", sample(), "not HL7 "),
}).map(({ value, before, escape, charset, start }) => {
  const text = sample({ version: `2.5||||||${charset}`, body: `PID|1|${before}|${value.join("")}^^^N\r` });
  return Buffer.from(start + text.replaceAll("\\", escape), charset === "8859/1" ? "latin1" : "utf8");
});

async function storeOf(location: string, contents: Uint8Array[]) {
  const store = new Store(await openDatabase(location, 5000), { now: Date.now, onHealth() {} });
  await store.messages.add((changes) => contents.forEach((content) => changes.add({ ...DRAFT }, content)));
  return { store, [Symbol.asyncDispose]: () => store.close() };
}

async function compareWithReadingAll(location: string) {
  const contents = await fc.sample(written, fuzzing(1200, 2));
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
  const contents = bodies.map((body) => Buffer.from(sample({ body }), "latin1"));
  await using runtime = await storeOf(location, contents);
  const found = await runtime.store.messages.stretch({ needle: "7001", withContent: true }, [1, 3]);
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
