import assert from "node:assert/strict";
import * as fc from "fast-check";
import { HloError } from "../../../core/base/errors.ts";
import { jsonOf } from "../../../trace/render/json.ts";
import { Ladder } from "../../../trace/render/ladder.ts";
import { Mask } from "../../../trace/privacy/mask.ts";
import { Presenter } from "../../../trace/privacy/presenter.ts";
import { Recorder } from "../../../trace/sources/recorder.ts";
import { readRecording } from "../../../trace/sources/recording.ts";
import { Trace } from "../../../trace/trace.ts";
import { TerminalRenderer } from "../../../trace/render/terminal.ts";
import { excerptOf, segmentLines } from "../../../trace/render/wire_text.ts";
import { ROOT, scratch } from "../../support/cli.ts";
import { fuzzing } from "../../support/fuzz.ts";
import { ack, framed, sample } from "../../support/wire.ts";
import { RULES } from "../watched.ts";

const KEPT = Deno.readTextFileSync(`${ROOT}testdata/recordings/version_1.rec`);
// deno-lint-ignore no-control-regex
const CONTROL = /[\x00-\x1f\x7f-\x9f\u202e]/;

const MASK = await Mask.load();
const maskText = (text: string) => MASK.text(text);

function read(content: string | Uint8Array, onCut?: () => void) {
  return readRecording(ReadableStream.from([Buffer.from(content)]), "test.rec", onCut);
}

/** All that a recording shows, in each form. */
async function shown(content: string | Uint8Array, mask = false, onCut?: () => void) {
  const { rules, observations } = await read(content, onCut);
  const presenter = new Presenter(mask ? await Mask.load() : undefined);
  const trace = new Trace(rules);
  const steps = [...(await Array.fromAsync(observations)).flatMap((seen) => trace.push(seen)), ...trace.end(0)].map((
    step,
  ) => presenter.step(step));
  const look = { paint: (_: string, text: string) => text, columns: 80 };
  const [view, ladder] = [new TerminalRenderer(look), new Ladder(look)].map((it) =>
    steps.flatMap((step) => it.lines(step))
  );
  return { view, ladder, json: JSON.stringify(steps.map(jsonOf)) };
}

Deno.test("the view fits 80 columns and shows escape sequences", async () => {
  const { view, ladder } = await shown(KEPT);
  assert.deepEqual([...view, ...ladder].filter((line) => line.length > 80 || CONTROL.test(line)), []);
  assert.match(view.join(""), /<ESC>\[2J/);
});

Deno.test("a mask hides every value, stray bytes included, and keeps the structure", async () => {
  const patient = /TESTPATIENT|ALICE|BORIS|100001|19800229/;
  assert.match((await shown(KEPT)).json, patient);
  const masked = await shown(KEPT, true);
  assert.doesNotMatch(JSON.stringify(masked), patient);
  assert.ok(masked.view.includes("    PID|*||******||***********^*****||********<CR>"));
  assert.doesNotMatch(maskText(sample().replaceAll("\r", "")), patient);
});

Deno.test("a long frame looks the same whether all of it is masked, or only what is shown", () => {
  const text = `${sample()}OBX|1|NA|||${"12^".repeat(5000)}\r${"NTE|1||ALICE\r".repeat(300)}`;
  const view = (masked: string) => segmentLines(`\v${masked}\x1c\r`, "", { paint: (_, text) => text });
  assert.deepEqual(view(excerptOf(text, maskText)), view(maskText(text)));
});

Deno.test("the summary counts the refusal of a frame that is not HL7", () => {
  const trace = new Trace(RULES);
  trace.push({ event: "connected", role: "proxy", peer: "a", tls: false, connection: 1, time: 0 });
  trace.push({ event: "bytes", from: "client", bytes: Buffer.from(framed("hello")), connection: 1, time: 1 });
  trace.push({ event: "bytes", from: "server", bytes: Buffer.from(framed(ack("AR", ""))), connection: 1, time: 5 });
  assert.partialDeepStrictEqual(trace.end(9).at(-1), { messages: 1, refused: 1, latencyMs: { max: 4 } });
});

Deno.test("a recording is read alike with a byte-order mark and CRLF, and up to a last line that was cut", async () => {
  assert.deepEqual(await shown(`\ufeff${KEPT.replaceAll("\n", "\r\n")}\r\n`), await shown(KEPT));
  let cuts = 0;
  assert.deepEqual(await shown(`${KEPT}{"event":"by`, false, () => cuts++), await shown(KEPT));
  assert.equal(cuts, 1);
});

Deno.test("what is no recording, or a newer or a damaged one, is refused with the reason", async () => {
  await assert.rejects(shown(""), /not a recording/);
  await assert.rejects(shown("MSH|^~\\&|\r"), /not a recording/);
  await assert.rejects(shown(KEPT.replace('"version":1', '"version":2')), /version 2/);
  await assert.rejects(shown(KEPT.replace('"bytes":"', '"bytes":"!')), /line 4 is damaged/);
  await assert.rejects(shown(KEPT + "x".repeat(2_000_000)), /over the limit/);
});

Deno.test("fuzz: any damage to a recording gives a safe view or our own error", async () => {
  const [header, ...lines] = KEPT.trim().split("\n").map((line) => JSON.parse(line));
  const hl7 = fc.array(
    fc.constantFrom(
      "\x0b",
      "\x1c\r",
      "\r",
      "\n",
      "MSH|^~\\&|",
      "BHS|^~\\&|",
      "FHS",
      "MSA|AA|",
      "BTS|",
      "|",
      "^",
      "\\",
      "\x1b",
      "\xff",
      "M1",
    ),
    { maxLength: 30 },
  );
  const value = fc.oneof(
    fc.jsonValue({ maxDepth: 1 }),
    fc.constantFrom("\x1b[2J\u202e", "constructor", 1, 2, 1e14, "server"),
  );
  const edit = fc.tuple(fc.nat(lines.length - 1), fc.nat(), value, hl7, fc.boolean());
  const edited = fc.array(edit, { maxLength: 4 }).map((edits) => {
    const copy = structuredClone(lines);
    for (const [at, key, value, parts, onWire] of edits) {
      const keys = Object.keys(copy[at]);
      if (onWire) {
        copy[at] = {
          event: "bytes",
          connection: 1,
          from: key % 2 ? "client" : "server",
          time: 1,
          bytes: btoa(`\x0b${parts.join("")}\x1c\r`),
        };
      } else copy[at][keys[key % keys.length]] = value;
    }
    return [header, ...copy].map((line) => `${JSON.stringify(line)}\n`).join("");
  });
  const flipped = fc.tuple(fc.nat(KEPT.length - 1), fc.nat(255)).map(([at, byte]) =>
    Buffer.from(KEPT).fill(byte, at, at + 1)
  );
  await fc.assert(
    fc.asyncProperty(fc.oneof(edited, edited, flipped, fc.uint8Array()), fc.boolean(), async (content, mask) => {
      const result = await shown(content, mask).catch((error) => assert.ok(error instanceof HloError, error));
      if (result) assert.deepEqual([...result.view, ...result.ladder].filter((line) => CONTROL.test(line)), []);
    }),
    fuzzing(400, 10),
  );
});

Deno.test("Recorder keeps large writes whole, and replaces only a recording, once there is something to record", async () => {
  using folder = scratch();
  const other = folder.write("admit.hl7", "MSH|");
  assert.throws(() => new Recorder(other, RULES, assert.fail), /not a recording/);
  assert.equal(Deno.readTextFileSync(other), "MSH|");

  const path = folder.write("old.rec", KEPT);
  const recorder = new Recorder(path, RULES, assert.fail);
  assert.equal(Deno.readTextFileSync(path), KEPT);
  const bytes = Uint8Array.from({ length: 1_500_000 }, (_, at) => at % 251);
  recorder.record({ event: "bytes", connection: 1, from: "client", bytes, time: 1 });
  recorder.close();
  assert.equal(Deno.statSync(path).mode! & 0o777, 0o600);
  const seen = await Array.fromAsync((await read(Deno.readFileSync(path))).observations);
  assert.ok(Buffer.concat(seen.flatMap((it) => it.event === "bytes" ? [it.bytes] : [])).equals(bytes));
});
