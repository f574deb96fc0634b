import assert from "node:assert/strict";
import * as fc from "fast-check";
import { readCleanStretches } from "../../../core/codec/files/clean_stretches.ts";
import { fuzzing } from "../../support/fuzz.ts";
import { binary, declaring, MSH } from "../samples.ts";
import { cut, read } from "./read.ts";

const CLEAN = [
  `${MSH}\rPID|1||7\r`,
  `${MSH}\r`,
  `${MSH}|||AL|NE|USA|ASCII\rPID|1\rOBX|1|ST|LIPID||a\\T\\b\rZPI|1\r`,
  `${declaring("8859/1")}\rPID|\xc9\x80\r`,
  `${MSH}\rPID|\xc3\xa9\r`,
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
  ...["2026-03-04 05:06:07 INFO ", "VALUES('", "MSH|^~\\&amp;|", "\rContent-Transfer-Encoding: quoted-printable\r"],
];

function cleanCount(text: string) {
  let count = 0;
  readCleanStretches(binary(text), Infinity, { careful() {}, begin: () => true, clean: () => count++ });
  return count;
}

Deno.test("the fast path takes all but the first and last of clean messages, with any line end", () => {
  for (const end of ["\r", "\n", "\r\n"]) {
    assert.equal(cleanCount(`${MSH}\r${CLEAN.join("")}${MSH}\r`.replaceAll("\r", end)), CLEAN.length);
  }
});

Deno.test("fuzz: the fast path and the careful path agree", async () => {
  const damage = fc.array(fc.tuple(fc.nat(), fc.boolean(), fc.constantFrom(...DAMAGE)), { maxLength: 4 });
  const file = fc.tuple(
    fc.array(fc.constantFrom(...CLEAN), { minLength: 3, maxLength: 8 }),
    fc.constantFrom("\r", "\n", "\r\n"),
    damage,
  ).map(([messages, end, damage]) =>
    damage.reduce((text, [place, atLineEnd, more]) => {
      const at = atLineEnd ? text.indexOf(end, place % text.length) + place % 2 * end.length : place % text.length;
      return text.slice(0, at) + more + text.slice(at);
    }, messages.join("").replaceAll("\r", end))
  );
  const options = fc.constantFrom({}, { charset: "8859/1" }, { maxBytes: 80 });
  await fc.assert(
    fc.asyncProperty(file, options, async (text, options) => {
      const outcome = (chunks: Uint8Array[]) =>
        read(chunks, options).then(({ found, ...said }) => ({
          ...said,
          // The careful path ends a message only after it has read, and reported on, the next header.
          repairs: said.repairs.sort(),
          doubts: said.doubts.sort(),
          found: found.map((
            { message: m, envelope, ...place },
          ) => [m.toBytes(), m.charset, m.warnings, `${envelope}`, place]),
        }), String);
      // No slice of 30 bytes holds a whole message and the next header, so none takes the fast path.
      assert.deepEqual(await outcome([binary(text)]), await outcome(cut(binary(text), [30])));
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
