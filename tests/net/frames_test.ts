import assert from "node:assert/strict";
import * as fc from "fast-check";
import { assertFramable, frame, FrameDecoder } from "../../core/net/mllp/frames.ts";
import { fuzzing } from "../support/fuzz.ts";
import { framed } from "../support/wire.ts";

const bytesOf = (text: string) => new Uint8Array(Buffer.from(text, "latin1"));

/** The pieces as "kind:text", with runs of outside bytes joined, since those follow the reads. */
function decode(text: string, cuts: number[] = [], limit?: number) {
  const decoder = new FrameDecoder(limit);
  const ends = [0, ...cuts.toSorted((a, b) => a - b), text.length];
  const pieces = [
    ...ends.slice(1).flatMap((end, at) => decoder.push(bytesOf(text.slice(ends[at], end)))),
    ...decoder.end(),
  ];
  const told: string[] = [];
  for (const { kind, bytes } of pieces) {
    const content = Buffer.from(bytes).toString("latin1");
    if (kind === "outside" && told.at(-1)?.startsWith("outside:")) told[told.length - 1] += content;
    else told.push(`${kind}:${content}`);
  }
  return told;
}

const CASES: [string, string, string[]][] = [
  ["one frame", framed("MSH|a\r"), ["frame:MSH|a\r"]],
  ["a frame and a half", `${framed("A")}${framed("B")}\x0bC`, ["frame:A", "frame:B", "unfinished:C"]],
  ["stray bytes between frames", `x\r\n${framed("A")}yy${framed("B")}`, [
    "outside:x\r\n",
    "frame:A",
    "outside:yy",
    "frame:B",
  ]],
  ["a character of several bytes", framed("\xc3\xa9\xe2\x82\xac"), ["frame:\xc3\xa9\xe2\x82\xac"]],
  ["a start byte before a header", `\x0bMSH|lost${framed("MSH|kept")}`, ["abandoned:MSH|lost", "frame:MSH|kept"]],
  ["any other start byte", framed("a\x0bb\x0bMSHX\x0bMSH"), ["frame:a\x0bb\x0bMSHX\x0bMSH"]],
  ["an end byte without its CR", framed("a\x1cb\x1c"), ["frame:a\x1cb\x1c"]],
  ["an empty frame", framed(""), ["frame:"]],
];

for (const [name, text, expected] of CASES) {
  Deno.test(`FrameDecoder reads ${name}, whole, at every cut and byte by byte`, () => {
    assert.deepEqual(decode(text), expected);
    for (let cut = 0; cut <= text.length; cut++) assert.deepEqual(decode(text, [cut]), expected);
    assert.deepEqual(decode(text, [...text].map((_, at) => at)), expected);
  });
}

Deno.test("fuzz: FrameDecoder gives the same pieces however any bytes are cut, and accounts for every byte", async () => {
  const stream = fc.array(fc.constantFrom("\x0b", "\x1c", "\r", "\x1c\r", "MSH|", "BHS", "M", "x", "\xff"), {
    maxLength: 40,
  })
    .map((parts) => parts.join(""));
  await fc.assert(
    fc.property(stream, fc.array(fc.nat(100)), fc.integer({ min: 1, max: 200 }), (text, cuts, limit) => {
      const within = cuts.map((cut) => cut % (text.length + 1));
      const whole = decode(text);
      assert.deepEqual(decode(text, within), whole);
      assert.deepEqual(decode(text, within, limit), decode(text, [], limit));
      const rebuilt = whole.map((piece) =>
        piece.replace(/^frame:(.*)/s, (_, content) => framed(content)).replace(/^outside:/, "").replace(
          /^(abandoned|unfinished):/,
          "\x0b",
        )
      );
      assert.equal(rebuilt.join(""), text);
    }),
    fuzzing(500),
  );
});

Deno.test("FrameDecoder takes a frame at its limit, and refuses a longer one before it ends", () => {
  assert.deepEqual(decode(framed("12345"), [], 5), ["frame:12345"]);
  const decoder = new FrameDecoder(5);
  assert.deepEqual(decoder.push(bytesOf("\x0b123456")).map(({ kind }) => kind), ["oversize"]);
  assert.deepEqual(decoder.push(bytesOf(framed("A"))), []);
  assert.equal(decoder.buffered, 0);
});

Deno.test("FrameDecoder puts a 30 MB document together from small reads", () => {
  const content = new Uint8Array(30_000_000).fill(0x41);
  const bytes = frame(content);
  const decoder = new FrameDecoder();
  const pieces = [];
  for (let at = 0; at < bytes.length; at += 1000) pieces.push(...decoder.push(bytes.subarray(at, at + 1000)));
  assert.equal(pieces.length, 1);
  assert.equal(Buffer.compare(pieces[0].bytes, content), 0);
});

Deno.test("assertFramable refuses what a receiver would cut, with its offset", () => {
  assert.throws(() => assertFramable(bytesOf("MSH|a\x1cb"), 100), /end byte \(0x1C\) at offset 5/);
  assert.throws(() => assertFramable(bytesOf("MSH|\x0bMSH|"), 100), /start byte \(0x0B\) at offset 4/);
  assert.throws(() => assertFramable(bytesOf("MSH|a"), 4), /5 bytes long, over the limit of 4/);
  assertFramable(bytesOf("MSH|a\x0bb"), 100);
});
