import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import * as fc from "fast-check";
import { ParseError, readMessages } from "../../mod.ts";
import { fuzzing } from "../support/fuzz.ts";
import { awkwardText, binary, declaring, MSH, sample, utf8 } from "../codec/samples.ts";
import { cut, read } from "./read.ts";

const ONE = `${MSH}\rPID|1||7||DOE^JOSÉ\rPV1|1|O\r`;
const TWO = ONE.replace("|1|T|", "|2|T|");
const BOTH = ONE + TWO;
const framed = (text: string) => `\v${text}\x1c\r`;
const utf16 = (text: string) => Buffer.from(text, "utf16le");

const SAVED: Record<string, string | Uint8Array> = {
  "clean": BOTH,
  "LF": BOTH.replaceAll("\r", "\n"),
  "CRLF": BOTH.replaceAll("\r", "\r\n"),
  "CR CR LF": BOTH.replaceAll("\r", "\r\r\n"),
  "mixed ends": BOTH.replace("\r", "\n").replace("O\r", "O\r\n"),
  "no final end": BOTH.trimEnd(),
  "a BOM before each": `\ufeff${ONE}\ufeff${TWO}`,
  "UTF-16LE": utf16(`\ufeff${BOTH}`),
  "UTF-16BE": utf16(`\ufeff${BOTH}`).swap16(),
  "UTF-16 without a BOM": utf16(BOTH),
  "framed": framed(ONE) + framed(TWO),
  "framed, with CRLF": (framed(ONE) + framed(TWO)).replaceAll("\r", "\r\n"),
  "framed, with no line ends": `\v${ONE.trimEnd()}\x1c\v${TWO.trimEnd()}\x1c`,
  "end bytes only": `${ONE}\x1c\r${TWO.trimEnd()}\x1c\r`,
  "a title": `MSH-9 samples\n=====\n\n${BOTH}`,
  "blank lines": `\n \n${BOTH.replaceAll("\r", "\n\t\n")}`,
  "indented": `  ${BOTH.replaceAll("\r", "\n\t ")}`,
  "indented with what cannot be seen": BOTH.replaceAll("PID", "\ufeffPID").replaceAll("PV1", "\u200bPV1"),
  "padded": BOTH.replaceAll("\r", "  \n"),
  "a DOS end mark": `${BOTH.trimEnd()}\x1a`,
  "a batch in a file": `FHS|^~\\&\nBHS|^~\\&|A\n${BOTH}BTS|2\nFTS|1`,
};

Deno.test("readMessages gives the clean messages, however the file was saved", async () => {
  for (const [name, input] of Object.entries(SAVED)) {
    const { texts, broken, doubts, repairs } = await read(input);
    assert.deepEqual({ texts, broken, doubts }, { texts: [ONE, TWO], broken: [], doubts: [] }, name);
    assert.equal(repairs.length === 0, name === "clean", name);
  }
});

Deno.test("fuzz: a file gives messages or our own error, the same wherever it is cut", async () => {
  const saved = Object.values(SAVED).map((input) => typeof input === "string" ? utf8(input) : input);
  const noisy = fc.array(
    fc.oneof(awkwardText, fc.constantFrom(ONE, "\r\n", "\v", "\x1c\r", "\rBHS|^~\\&\r", "\rBTS|1\r\n")),
  )
    .map((pieces) => utf8(ONE + pieces.join("")));
  const options = fc.constantFrom({}, { batch: true }, { raw: true }, { raw: true, batch: true });
  const steps = fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1 });
  await fc.assert(
    fc.asyncProperty(fc.oneof(fc.constantFrom(...saved), noisy), steps, options, async (bytes, sizes, options) => {
      const outcome = (input: Uint8Array[]) =>
        read(input, options).then(
          ({ found, broken, doubts }) => [found.map((f) => [f.message.toBytes(), f.index, f.line]), broken, doubts],
          (error) => error instanceof ParseError ? error.message : Promise.reject(error),
        );
      assert.deepEqual(await outcome(cut(bytes, sizes)), await outcome([bytes]));
    }),
    fuzzing(600),
  );
});

Deno.test("a value that is broken over lines is kept whole, and reported", async () => {
  for (const end of ["\n", "\r\n", "\r"]) {
    const lines = [MSH, "OBX|1|TX|||one", "", "CHF", "two||||||F", "NTE|1||three", "four", "", "five"];
    const { found: [{ message }], doubts } = await read(lines.join(end));
    assert.deepEqual(["OBX-5", "OBX-11", "NTE-3"].map((path) => message.get(path)), [
      "one\n\nCHF\ntwo",
      "F",
      "three\nfour\n\nfive",
    ]);
    assert.deepEqual(doubts, ["joined-lines 4", "joined-lines 5", "joined-lines 7", "joined-lines 9"]);
  }
  const sent = `${MSH}\rNTE|1||one\ntwo\r`;
  assert.deepEqual((await read(sent)).texts, [sent]);
});

Deno.test("titles, comments and log prefixes between messages stay out of the values", async () => {
  const { texts, doubts } = await read(`${ONE.replace("PV1", "# the visit\rPV1")}Message 2\r12:00 INFO ${TWO}`);
  assert.deepEqual(texts, [ONE, TWO]);
  assert.deepEqual(doubts.sort(), ["line-prefix 6", "skipped-text 3", "skipped-text 5"]);
  assert.deepEqual((await read(ONE.replace("PV1", "\rNow the visit\rPV1"))).texts, [ONE]);
});

Deno.test("a header is found behind a prefix of any length", async () => {
  for (const prefix of ['"', "\x02", "> ", "12 "]) {
    const { texts, doubts } = await read(prefix + ONE);
    assert.deepEqual([texts, doubts], [[ONE], ["line-prefix 1"]]);
  }
});

Deno.test("line ends that a viewer spelled out stay out of the values", async () => {
  for (const end of ["<CR>", "<cr><lf>", "^M", "\\r"]) {
    const { texts, doubts } = await read(ONE.replaceAll("\r", `${end}\n`));
    assert.deepEqual([texts, doubts], [[ONE], ["spelled-line-ends 1"]]);
  }
  const coded = `${MSH}||||||ASCII|||P^1^M\rPID|1||7\rPV1|1|O^M\r`;
  assert.deepEqual((await read(coded.replaceAll("\r", "\n"))).texts, [coded]);
});

Deno.test("segments that lost their line ends are not taken for a header in silence", async () => {
  for (const end of [" ", "\t", "\v", "\x1e", "\x85", "\u2028"]) {
    assert.deepEqual((await read(`${ONE.replaceAll("\r", end)}\n`)).doubts, ["lost-line-ends 1"]);
  }
  assert.deepEqual((await read("MSH|^~\\&|A|BETA LAB|||||ACK|ID ONE|P|2.5||||||UNICODE UTF-8|")).doubts, []);
});

Deno.test("files that were joined without a line end are cut apart", async () => {
  const { texts, doubts } = await read(ONE.trimEnd() + TWO);
  assert.deepEqual([texts, doubts], [[ONE, TWO], ["run-together 3"]]);
});

Deno.test("a framing byte inside a value is data", async () => {
  for (const value of ["a\x1cb", "a\vb", "a\x1c"]) {
    const text = ONE.replace("JOSÉ", value);
    assert.deepEqual((await read(text)).texts, [text]);
  }
  const text = ONE.replace("JOSÉ", "a\x1cb\vc");
  assert.deepEqual((await read(framed(text))).texts, [text]);
  assert.deepEqual((await read(`\v${ONE}${framed(TWO)}`)).doubts, ["unfinished-frame 1"]);
});

Deno.test("a broken message is reported with its place, and its neighbours are read", async () => {
  const { found, broken } = await read(`OBX|1|lost\r${ONE}MSH|^~\rPID|1\r${TWO}${MSH}PID|1\r`);
  assert.deepEqual(found.map(({ index, line }) => [index, line]), [[2, 2], [4, 7]]);
  assert.deepEqual(broken, [
    "message 1 at line 1: these segments have no MSH before them",
    "message 3 at line 5: MSH is cut off in its encoding characters",
    "message 5 at line 10: its line ends are lost, so that its segments cannot be told from its values",
  ]);
  await assert.rejects(read(`${ONE}MSH|\r`, { onBroken: undefined }), ParseError);
});

Deno.test("a message past a limit is refused, in one line or many, and the next is read", async () => {
  for (const body of [`NTE|${"x".repeat(1000)}\r`, "NTE|1\r".repeat(200)]) {
    const { texts, broken } = await read(ONE + body + TWO, { maxBytes: 500 });
    assert.deepEqual([texts, broken], [[TWO], ["message 1 at line 1: it is larger than the limit of 500 bytes"]]);
  }
  assert.match((await read(ONE + "\n".repeat(1_000_001) + TWO)).broken[0], /limit of 1000000 lines/);
});

Deno.test("a file with no HL7 says what it is", async () => {
  const kinds = {
    "": "empty",
    " \n": "empty",
    '{"a":1}': "JSON",
    "<?xml?>": "XML",
    "\x01\x02": "binary",
    "hi": "no line",
  };
  for (const [text, kind] of Object.entries(kinds)) await assert.rejects(read(text), new RegExp(kind));
  await assert.rejects(read(binary("\x1f\x8b\x08")), /gzip/);
});

Deno.test("batch gives each batch whole, and a wrong count or a broken member is reported", async () => {
  const file = sample("batch.hl7");
  const whole = file.slice(file.indexOf("BHS"), file.indexOf("FTS"));
  assert.deepEqual((await read(file + ONE, { batch: true })).texts, [whole, ONE]);
  assert.deepEqual((await read(file + ONE)).found.map(({ envelope }) => envelope?.get("BHS-11")), [
    "BATCH-1",
    "BATCH-1",
    undefined,
  ]);
  assert.deepEqual((await read(file.replace("BTS|2", "BTS|3"))).doubts, ["batch-count 2"]);
  const { texts, broken } = await read(file.replace("BTS", "MSH|\rBTS"), { batch: true });
  assert.deepEqual([texts, broken.length], [[], 1]);
});

Deno.test("raw keeps every byte of a message but its framing", async () => {
  const odd = `${MSH}\r\n  PID|1 \n\nloose`;
  assert.deepEqual((await read(`\ufeff${framed(odd)}${odd}\n\n${odd}`, { raw: true })).texts, [odd, `${odd}\n\n`, odd]);
  await assert.rejects(read(utf16(ONE), { raw: true }), /UTF-16/);
});

Deno.test("each message keeps its own character set, and UTF-16 goes back to the declared one", async () => {
  const latin = `${declaring("8859/1")}\rPID|É\r`;
  const { found } = await read([binary(latin), utf8(ONE)]);
  assert.deepEqual(found.map(({ message }) => message.toBytes()), [binary(latin), utf8(ONE)]);
  assert.deepEqual((await read(utf16(latin))).found[0].message.toBytes(), binary(latin));
});

Deno.test("a message is given as soon as its end is known", async () => {
  for (const start of [framed(ONE), `${ONE}${MSH}\r`, `${ONE}BTS|1\r`]) {
    const source = function* () {
      yield utf8(start);
      throw new Error("the reader asked for more");
    };
    const { value } = await readMessages(source())[Symbol.asyncIterator]().next();
    assert.equal(`${value.message}`, ONE);
  }
});

Deno.test("readMessages: bytes or text in place of a source are not taken for an empty file", async () => {
  for (const source of [utf8(ONE), ONE, [ONE]]) {
    await assert.rejects(Array.fromAsync(readMessages(source as never)), /such as \[bytes\]/);
  }
});

Deno.test("onEnvelope gets the bytes of each header and trailer that is in no message, in its turn", async () => {
  const parts = ["FHS|^~\\&|CAFÉ\r", "BHS|^~\\&\r", ONE, TWO, "BTS|2\r", "FTS|1\r"];
  for (const batch of [false, true]) {
    const seen: string[] = [];
    const onEnvelope = (segment: Uint8Array) => seen.push(Buffer.from(segment).toString());
    const saved = utf8(parts.join("").replaceAll("\r", "\r\n"));
    for await (const { message } of readMessages([saved], { batch, onEnvelope })) seen.push(`${message}`);
    assert.deepEqual(seen, batch ? [parts[0], parts.slice(1, -1).join(""), parts[5]] : parts);
  }
});

Deno.test("a log's text before whole frames is told once, and raises no doubt", async () => {
  const spelled = (text: string) => `<VT>${text.replaceAll("\r", "<CR>")}<FS><CR>`;
  const logOf = (frame: (text: string) => string) =>
    [ONE, TWO].map((text) => `12:00:00 INFO ${frame(text)}\n`).join("");
  for (const frame of [framed, spelled, (text: string) => spelled(text.trimEnd())]) {
    const { texts, doubts, repairs, guesses } = await read(logOf(frame));
    assert.deepEqual([texts, doubts, guesses], [[ONE, TWO], [], []]);
    assert.deepEqual(repairs.filter((repair) => repair.startsWith("line-prefix")), ["line-prefix 1"]);
  }
  const unfinished = await read(logOf((text) => spelled(text).replace("<CR><FS><CR>", " (3 ms)")));
  assert.deepEqual(unfinished.doubts, ["line-prefix 1", "line-prefix 2"]);
});
