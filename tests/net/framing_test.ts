import assert from "node:assert/strict";
import { assertFramable, type DecodedBytes, frame, FrameDecoder } from "../../core/net/mllp/frames.ts";
import { parseFraming } from "../../core/net/mllp/framing.ts";
import { sample } from "../support/wire.ts";

const bytesOf = (text: string) => Uint8Array.from(Buffer.from(text, "latin1"));
const textOf = (bytes: Uint8Array) => Buffer.from(bytes).toString("latin1");

function decoded(name: string, stream: string, size: number, limit?: number) {
  const decoder = new FrameDecoder(limit, parseFraming(name));
  const pieces: DecodedBytes[] = [];
  for (let at = 0; at < stream.length; at += size) pieces.push(...decoder.push(bytesOf(stream.slice(at, at + size))));
  pieces.push(...decoder.end());
  const all = (kind: string) => pieces.filter((piece) => piece.kind === kind).map(({ bytes }) => textOf(bytes));
  return {
    frames: all("frame"),
    outside: all("outside").join(""),
    abandoned: all("abandoned"),
    unfinished: all("unfinished"),
    skipped: decoder.skippedFrames,
  };
}

Deno.test("FrameDecoder finds the same frames under any framing, however the bytes are split", () => {
  const messages = ["A", "B", "C"].map((id) => sample({ id, body: "NTE|1||a < b > c\x1b\r" }));
  for (const name of ["02:03", ":1C", "0b:1c", ":1C0D", "0202:030D0A", "3C3C3C:3E3E3E", "FF:FF", ":0A", "mllp2"]) {
    const framing = parseFraming(name)!;
    const stream = messages.map((text) => `${textOf(frame(bytesOf(text), framing))}\r`).join("");
    for (const size of [1, 2, 3, 7, 1000]) {
      const { frames, outside, unfinished } = decoded(name, stream, size);
      assert.deepEqual({ frames, outside, unfinished }, { frames: messages, outside: "\r\r\r", unfinished: [] }, name);
    }
  }
});

Deno.test("FrameDecoder reports abandoned, unfinished and skipped frames under another framing", () => {
  for (const size of [1, 4, 1000]) {
    const cut = decoded("0201:03", `\x02\x01MSH|cut\x02\x01${sample()}\x03\x02\x01MSH|rest`, size);
    assert.deepEqual([cut.abandoned, cut.frames, cut.unfinished], [["MSH|cut"], [sample()], ["MSH|rest"]]);
    assert.equal(decoded("0201:03", "x\x02", size).outside, "x\x02");
    assert.equal(decoded("02:0304", `\x02${sample()}\x03\x04`.repeat(3), size, 20).skipped, 3);
  }
});

Deno.test("parseFraming refuses what cannot mark a frame, and assertFramable content that holds the marks", () => {
  for (const name of ["", "02", "02:", "2:3", "02:0D", "0x02:0x03", "stx", `:${"03".repeat(9)}`]) {
    assert.equal(parseFraming(name), undefined, name);
  }
  const content = bytesOf(sample({ body: "NTE|1||a\x03b\r" }));
  assertFramable(content, Infinity);
  assert.throws(() => assertFramable(content, Infinity, parseFraming("02:03")), /bytes of the framing 02:03/);
  assertFramable(content, Infinity, parseFraming(":0D0D"));
});
