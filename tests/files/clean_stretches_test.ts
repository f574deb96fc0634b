import assert from "node:assert/strict";
import * as fc from "fast-check";
import { cleanStretches } from "../../core/files/clean_stretches.ts";
import { readMessages, readRuns, type RunOptions } from "../../core/files/reader.ts";
import { openSource, SLICE_BYTES } from "../../core/files/source.ts";
import type { Message } from "../../mod.ts";
import { fuzzing } from "../support/fuzz.ts";
import { binary, declaring, MSH } from "../codec/samples.ts";
import { cut, read } from "./read.ts";

const CLEAN = [
  `${MSH}\rPID|1||7\r`,
  `${MSH}\r`,
  `${MSH}\rOH1|1|x\r`,
  `${MSH}|||AL|NE|USA|ASCII\rPID|1\rOBX|1|ST|LIPID||a\\T\\b\rZPI|1\r`,
  `${declaring("8859/1")}\rPID|\xc9\x80\r`,
  `${MSH}\rPID|\xc3\xa9\r`,
  ...["", "8859/1", "8859/2", "UNICODE UTF-8", "BIG-5"].map((name) => `${declaring(name)}\rPID|\xc9A\xa3a\r`),
  ...["", "UNICODE UTF-8", "8859/1||x", ' ""'].map((name) =>
    `${declaring(name)}\rPID|\xc3\xa9|\xf0\x9f\x99\x82\rOBX|1\r`
  ),
  `${declaring("Shift_JIS")}\rPID|\x83|\x83|\xff|7\rOBX|1\r`,
  `${declaring("8859/2")}|\xa3\rPID|\xa3\r`,
  `${declaring("ISO IR87")}\rPID|\x1b$B0!\x1b(B\r`,
];
const DAMAGE = [
  ...[
    "\r",
    "\n",
    "\r\n",
    " ",
    "\t",
    "\v",
    "\x1c",
    "\x1a",
    "\0",
    "\xef\xbb\xbf",
    "^M",
    "<CR>",
    "\\r",
    "x",
    '"',
    "=",
    "> ",
  ],
  ...["PID|", " OBX|", "<CR>PID|", "MSH|^~\\&|", "BTS|1\r", "BHS|^~\\&\r", "FTS|1\r", "MSH|\r", "NTE\r", "&amp;"],
  ...["INF|2026-03-04 05:06:07|", "\x1c\r", "\vMSH|^~\\&|", "ADD|", "$"],
  ...["2026-03-04 05:06:07 INFO ", "VALUES('", "MSH|^~\\&amp;|", "\rContent-Transfer-Encoding: quoted-printable\r"],
];

function cleanCount(text: string) {
  return cleanStretches(binary(text), { maxBytes: Infinity, last: true, valuesOnly: false }).length;
}

/** Ways to save a message: its line ends, and what stands before and after it. */
const FORMS = ["\r", "\n", "\r\n", "\r\r\n"].flatMap((end) =>
  [["", end], ["", end + end], ["", "\n"], ["\v", `${end}\x1c\r`], ["\v", "\x1c\r"], ["\v", `${end}\x1c\r\n\n`]]
    .map(([before, after]) => (message: string) => before + message.slice(0, -1).replaceAll("\r", end) + after)
);

Deno.test("the fast path takes every clean message, with any line ends, blank lines and framing", () => {
  for (const saved of FORMS) assert.equal(cleanCount(CLEAN.map(saved).join("")), CLEAN.length);
  assert.equal(cleanCount(`${MSH}\nPID|1`), 1);
});

Deno.test("a whole frame on a pipe is given before any more bytes come", async () => {
  let asked = 0;
  function* pipe() {
    while (++asked < 4) yield binary(`\v${MSH}\rPID|1\r\x1c\r`);
  }
  for await (const { index } of readMessages(pipe())) assert.equal(index, asked);
});

/** What can be read in a message, whatever its line ends. */
const valuesOf = (m: Message) => [
  ...["MSH-10", "MSH-18", "PID", "PID-2", "OBX[*]-1", "ZPI-1"].map((path) => m.rawAll(path)),
  ...[m.segments().map(String), m.charset, m.warnings],
];

async function readValues(chunks: Uint8Array[], options: RunOptions) {
  const values = [];
  for await (const run of readRuns(await openSource(chunks), { ...options, onBroken() {} })) {
    for (const { message, line } of run) values.push([line, valuesOf(message)]);
  }
  return values;
}

Deno.test("a large file gives the same wherever a slice ends, and all that is whole if it fails", async () => {
  for (const saved of [FORMS[0], FORMS[13], FORMS[3]]) {
    const filler = saved(`${MSH}\rNTE|${"x".repeat(SLICE_BYTES - 500)}\r`);
    const rest = [`${MSH}\rPID|1|\xe9\r`, `${MSH}\rPID|2\rADD|3\r`, `${MSH}\rPID|4\r`].map(saved).join("");
    const expected = (await read([binary(rest)])).texts;
    for (let inside = 0; inside <= rest.length; inside++) {
      const bytes = Buffer.from(
        filler.replace("x", "x".repeat(SLICE_BYTES - filler.length - inside + 1)) + rest,
        "latin1",
      );
      assert.deepEqual((await read([bytes])).texts.slice(1), expected);
      if (inside < rest.length) continue;
      const texts: string[] = [];
      const failing = function* () {
        yield bytes.fill(0x20, SLICE_BYTES - 4);
        throw new Error("gone");
      };
      await assert.rejects(async () => {
        for await (const { message } of readMessages(failing())) texts.push(`${message}`);
      }, /gone/);
      assert.deepEqual(texts.slice(1), expected.slice(0, 2));
    }
  }
});

Deno.test("fuzz: the fast path and the careful path agree", async () => {
  const damage = fc.array(fc.tuple(fc.nat(), fc.boolean(), fc.constantFrom(...DAMAGE)), { maxLength: 4 });
  const file = fc.tuple(
    fc.array(fc.constantFrom(...CLEAN), { minLength: 1, maxLength: 6 }),
    fc.array(fc.constantFrom(...FORMS), { minLength: 1, maxLength: 2 }),
    damage,
    fc.nat(2),
  ).map(([messages, forms, damage, cutOff]) =>
    damage.reduce((text, [place, atLineEnd, more]) => {
      const from = place % text.length;
      const at = atLineEnd ? from + text.slice(from).search(/[\r\n]|$/) + place % 3 : from;
      return text.slice(0, at) + more + text.slice(at);
    }, messages.map((message, at) => forms[at % forms.length](message)).join("")).slice(0, -cutOff || undefined)
  );
  const options = fc.constantFrom({}, { charset: "8859/1" }, { maxBytes: 80 });
  await fc.assert(
    fc.asyncProperty(file, options, fc.integer({ min: 20, max: 200 }), async (text, options, size) => {
      // A frame is given at its CR, so the careful path may never see an LF that follows in the next chunk.
      const endsAtCr = text.includes("\x1c\r\n");
      const outcome = (chunks: Uint8Array[]) =>
        read(chunks, options).then(({ found, ...said }) => ({
          ...said,
          // The careful path ends a message only after it has read, and reported on, the next header.
          repairs: said.repairs.sort().filter((repair) => !(endsAtCr && repair.startsWith("line-ends"))),
          doubts: said.doubts.sort(),
          found: found.map((
            { message: m, envelope, ...place },
          ) => [valuesOf(m), m.toBytes(), `${envelope}`, place]),
        }), String);
      // No slice of 4 bytes holds the start of a header, so none takes the fast path.
      const careful = await outcome(cut(binary(text), [4]));
      assert.deepEqual(await outcome([binary(text)]), careful);
      assert.deepEqual(await outcome(cut(binary(text), [size])), careful);
      assert.deepEqual(
        await readValues([binary(text)], { ...options, valuesOnly: true }).catch(String),
        await readValues(cut(binary(text), [4]), options).catch(String),
      );
    }),
    fuzzing(600),
  );
});

Deno.test("a message between clean ones keeps its warnings, in a small file and in a large one", async () => {
  const clean = `${MSH}\rPID|1\r`;
  const odd = [`${MSH}\rADD|1\r`, `${clean}DSC|1|F\r`, `${MSH}||||||KLINGON\rPID|1\r`, `${clean}NTE|1||\xe9\r`];
  for (const count of [2, 200]) {
    for (const text of odd) {
      const { found } = await read([binary(clean.repeat(count) + text + clean.repeat(2))]);
      assert.deepEqual(found.flatMap(({ index, message }) => message.warnings.map(() => index)), [count + 1]);
    }
  }
});
