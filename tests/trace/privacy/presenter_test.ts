import assert from "node:assert/strict";
import * as fc from "fast-check";
import { acknowledge } from "../../../core/codec/ack.ts";
import type { Message } from "../../../core/codec/message.ts";
import { diff } from "../../../core/tools/diff.ts";
import { readFrame } from "../../../trace/findings/connection_monitor.ts";
import { finding } from "../../../trace/findings/findings.ts";
import { phrase } from "../../../trace/findings/phrase.ts";
import { Mask } from "../../../trace/privacy/mask.ts";
import { Presenter } from "../../../trace/privacy/presenter.ts";
import { loadRedaction } from "../../../trace/privacy/redaction.ts";
import { jsonOf } from "../../../trace/render/json.ts";
import { Ladder } from "../../../trace/render/ladder.ts";
import { TerminalRenderer } from "../../../trace/render/terminal.ts";
import { ValueNamer } from "../../../trace/web/named_values.ts";
import { Timeline } from "../../../trace/web/timeline.ts";
import { Stepper } from "../../../trace/steering/stepper.ts";
import type { Observation, Side, TimedStep } from "../../../trace/steps.ts";
import { Trace } from "../../../trace/trace.ts";
import { fuzzing } from "../../support/fuzz.ts";
import { leaksIn, type Planted, planted } from "../../support/planted.ts";
import { ack, framed, sample } from "../../support/wire.ts";
import { RULES } from "../watched.ts";

const NOW = Date.UTC(2030, 0, 1, 12);
const LOOK = { paint: (_: string, text: string) => text };
const masking = async () => new Presenter(await Mask.load());
const redacting = async () => new Presenter(await loadRedaction("a key"));

const sent = (from: Side, text: string): Observation => ({
  event: "bytes",
  connection: 1,
  from,
  bytes: Buffer.from(text),
});

function stepsOf(observations: Observation[]) {
  const trace = new Trace(RULES);
  const opened: Observation = { event: "connected", connection: 1, role: "proxy", peer: "ward", tls: false };
  return [...[opened, ...observations].flatMap((seen) => trace.push({ ...seen, time: NOW })), ...trace.end(NOW)];
}

/** The steps in every form of output. */
async function outputOf(presenter: Presenter, steps: TimedStep[]) {
  const shown = steps.map((step) => presenter.step(step));
  const lines = [new TerminalRenderer(LOOK), new Ladder(LOOK)].flatMap((it) => shown.flatMap((step) => it.lines(step)));
  const timeline = new Timeline();
  for (const step of shown) timeline.add(step);
  const rows = [...timeline.rows.keys()].map(timeline.rowReader());
  const namer = new ValueNamer();
  for (const part of rows.flatMap(({ parts }) => parts)) Object.assign(part, await namer.name(part.text, part.charset));
  const { problems, connections } = timeline.facts();
  const bytes = rows.flatMap(({ parts }) => parts.map(({ bytes = "" }) => atob(bytes)));
  const json = [...shown.map(jsonOf), rows, problems, connections].map((it) => JSON.stringify(it));
  return [...lines, ...json, ...bytes].join("\n");
}

/** All that a prompt shows of a message, with its hex dump read back as text. */
async function promptOf(presenter: Presenter, message: Message) {
  const [keys, lines] = [["f", "x", "y"], [] as string[]];
  const ask = (prompt: string) => (lines.push(prompt), Promise.resolve(keys.shift()));
  const prompter = { ask, askKey: ask, tell: (told: string[]) => void lines.push(...told) };
  await new Stepper(prompter, presenter, LOOK, new AbortController())
    .at({ question: (title) => `Send ${title}?`, message, yes: "", skip: "" });
  const isHex = (line: string) => /^[\da-f]{4} {2}/.test(line);
  const hex = lines.filter(isHex).map((line) => line.slice(6, 54).replaceAll(" ", "")).join("");
  assert.notEqual(hex, "");
  return `${lines.filter((line) => !isHex(line)).join("\n")}\n${Buffer.from(hex, "hex")}`;
}

/** A planted message as a message, as its own answer, without a frame, unfinished, and in each step that quotes one. */
async function everythingShown(presenter: Presenter, { text, bytes }: Planted) {
  const message = readFrame(bytes, undefined);
  const observations = [sent("client", framed(text))];
  const differences = [];
  if (typeof message !== "string") {
    const { controlId } = message.header;
    const answer = acknowledge(message, { code: "AR", text: message.get("PID-5"), controlId: "K1", time: NOW });
    observations.push(
      { event: "received", connection: 1, verdict: "duplicate", controlId },
      sent("server", framed(`${answer}`)),
      { event: "delivery", connection: 1, controlId, result: "refused", code: message.get("MSA-1") },
      { event: "fault", text: `ack=AE:${message.get("PID-5")}` },
      { event: "note", text: `skipped ${message.get("MSH-9")} ${controlId}; it was not sent` },
    );
    for (const { left, right, ...where } of await diff(answer, message)) {
      differences.push({
        event: "difference" as const,
        connection: 1,
        answer: 1,
        ...where,
        recorded: left,
        now: right,
      });
    }
  }
  observations.push(sent("client", framed(sample())), sent("server", framed(text)), sent("client", framed(text)));
  observations.push(sent("client", text), sent("server", `\v${text}`));
  const steps = [...stepsOf(observations), ...differences.map((step) => ({ ...step, time: NOW }))];
  return await outputOf(presenter, steps) + (typeof message === "string" ? "" : await promptOf(presenter, message));
}

/** The exception that the docs state: one word in MSH-10 or MSA-2, and three capitals in MSH-9. */
function withoutExceptions(output: string, { text }: Planted) {
  const fields = (name: string) => text.split(/[\r\n]/).find((line) => line.startsWith(name))?.split(text[3]) ?? [];
  const ids = [fields("MSH")[9], fields("MSA")[2]].filter((id) => /^(?:[\w.:/#+-]+|\d{3} \d+)$/.test(id ?? ""));
  const types = fields("MSH")[8]?.match(/^[A-Z]{3}\b/) ?? [];
  const allowed = [...ids, ...types].sort((a, b) => b.length - a.length);
  // The ladder cuts a long headline.
  return allowed.reduce((rest, word) => rest.replaceAll(word, "|"), output).replace(
    /\S+\.\.\. /g,
    (cut) => allowed.some((word) => word.startsWith(cut.slice(0, -4))) ? "|" : cut,
  );
}

Deno.test("fuzz: no identifier comes out of --mask in any form, but for a well-formed control id or type", async () => {
  await fc.assert(
    fc.asyncProperty(planted, async (it) => {
      const output = withoutExceptions(await everythingShown(await masking(), it), it);
      assert.deepEqual(leaksIn(output, it), []);
    }),
    fuzzing(50, 40),
  );
});

Deno.test("fuzz: no identifier comes out of --redact in any form", async () => {
  const check = async (it: Planted) => assert.deepEqual(leaksIn(await everythingShown(await redacting(), it), it), []);
  await fc.assert(fc.asyncProperty(planted, check), fuzzing(25, 80));
});

Deno.test("the search does find the identifiers where nothing is hidden", async () => {
  const finds = async (it: Planted) =>
    leaksIn(withoutExceptions(await everythingShown(new Presenter(), it), it), it).length > 3;
  await fc.assert(fc.asyncProperty(planted, finds), { ...fuzzing(), numRuns: 5 });
});

Deno.test("a name in MSA-2, a shifted header, a count or the delimiters is hidden everywhere", async () => {
  const shifted = "MSH|^~\\&|LAB|PID|1||55501^^^T^MR||Testkin^Maria|19310517|F\r";
  const steps = stepsOf([
    ...["Testkin^Maria not found, DOB 19310517", "Testkin", "Testkin Maria"].flatMap((id, at) => [
      sent("client", framed(sample({ id: `M${at}` }))),
      sent("server", framed(ack("AR", id))),
    ]),
    sent("client", framed(sample({ id: "\\X4d\\aria" }))),
    sent("server", framed(ack("AR", "\\X35\\5501"))),
    sent("client", framed(shifted)),
    sent("server", framed(ack("AR", "19310517"))),
    sent("client", framed(sample({ type: "LEE^ANN", body: "NTE|1||Seen with\rDOE|Zoe\rZOE|1\r" }))),
    sent("client", framed(`BHS|^~\\&\r${sample()}BTS|55501\r`)),
    sent("client", framed("MSH|山田太|LAB\r")),
  ]);
  const patient = /Testkin|Maria|19310517|55501|LEE|DOE|ZOE|山/;
  assert.match(await outputOf(new Presenter(), steps), patient);
  assert.doesNotMatch(await outputOf(await masking(), steps), patient);
});

Deno.test("--mask shows the types and control ids by which an exchange is followed", async () => {
  for (const id of ["A", "500 12345", "2030-01-01T12:00:00.5", crypto.randomUUID()]) {
    const output = await outputOf(
      await masking(),
      stepsOf([sent("client", framed(sample({ id, type: "ORU^R01^ORU_R01" }))), sent("server", framed(ack("AE", id)))]),
    );
    for (
      const part of [`ORU^R01 ${id}`, `|ORU^R01^ORU_R01|${id}|T|2.5`, `MSA|AE|${id}|`, `Message ${id} was refused`]
    ) {
      assert.ok(output.includes(part), part);
    }
  }
});

Deno.test("a step, a key or a finding that has no rule yet is hidden", async () => {
  const name = "Testkin";
  const later = [
    { event: "rule-matched", rule: name, values: [{ name }], bytes: Buffer.from(name), count: 3 },
    { event: "closed", connection: 1, reason: "peer", lastWords: name },
    { event: "finding", ...finding("failed", phrase`ERR-8 says ${name}`), detail: name },
  ].map((step) => ({ ...step, time: NOW }) as TimedStep);
  for (const presenter of [await masking(), await redacting()]) {
    const json = JSON.stringify(later.map((step) => jsonOf(presenter.step(step))));
    assert.doesNotMatch(json, /Testkin|Buffer/);
    assert.match(json, /"count":3.*ERR-8 says/);
  }
});

Deno.test("--redact keeps times, codes, findings, framing faults and the pairing of acks", async () => {
  const body = "EVN|A08|20300101115900\rPID|1||100001||TESTPATIENT^ALICE||19800229\r";
  const steps = stepsOf([
    sent("client", framed(sample({ id: "LAB-1001", body }).replaceAll("\r", "\n"))),
    sent("server", framed(ack("AE", "LAB-1001", "no bed for TESTPATIENT")) + "\r\n"),
    sent("client", framed(sample({ id: "LAB-1002", body }).replace("\\&", "\\\\&"))),
    sent("server", framed(ack("AA", "LAB-1001"))),
    sent("client", `\v${sample({ id: "LAB-1003", body })}\x1c`),
  ]);
  const presenter = await redacting();
  // deno-lint-ignore no-explicit-any
  const [plain, shown] = [new Presenter(), presenter].map((it) => steps.map((step): any => jsonOf(it.step(step))));
  const facts = (all: typeof shown) =>
    all.map((it) => [it.event, it.time, it.code, it.size, it.type, it.ack?.code, it.answers, it.findings]);
  assert.deepEqual(facts(shown), facts(plain));
  assert.doesNotMatch(await outputOf(presenter, steps), /TESTPATIENT|ALICE|100001|19800229|LAB-100/);
  const [first, refusal, lineEnd, second, stale, unfinished] = shown.filter((it) => it.size);
  assert.match(first.text, /^MSH\|\^~\\&\|WARD\|.*\|20300101120000\|\|ADT\^A08\|[^\r]*\nEVN[^\r]*\nPID[^\r]*\n$/);
  assert.match(second.text, /^MSH\|\^~\\\\&\|/);
  assert.deepEqual([lineEnd.text, unfinished.text.slice(-2)], ["\r\n", "\r\x1c"]);
  assert.deepEqual([refusal.ack.controlId, stale.ack.controlId], [first.controlId, first.controlId]);
  assert.notEqual(second.controlId, first.controlId);
  assert.ok(first.text.includes(`|${first.controlId}|`) && refusal.text.includes(`MSA|AE|${first.controlId}|`));
  assert.ok(shown.some(({ evidence }) => evidence === `Message ${first.controlId} was refused with AE.`));

  assert.match(first.text, /\nEVN\|A08\|20300101115900\n.*\|19000101\n$/);
});
