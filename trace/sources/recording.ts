// Reads a recording that `Recorder` wrote. A recording may come from anyone, so every line is checked.
import * as v from "npm:valibot@1.6.0";
import { orUndefined } from "../../core/base/or_undefined.ts";
import { isKnownCharset } from "../../core/codec/charsets/charset.ts";
import { HloError } from "../../core/base/errors.ts";
import { parseFraming } from "../../core/net/mllp/framing.ts";
import { FORMAT, VERSION } from "./recorder.ts";
import type { Observation, Timed, TraceOptions } from "../steps.ts";
import { NETWORK_CODES } from "../../core/net/failures.ts";

const LONGEST_LINE = 1024 * 1024;
const YEAR_10000_MS = 253_402_300_800_000;

const text = v.string();
const whole = v.pipe(v.number(), v.safeInteger(), v.minValue(0));
const side = v.picklist(["client", "server"]);
const flag = v.optional(v.boolean());
const time = v.pipe(v.number(), v.minValue(0), v.maxValue(YEAR_10000_MS));
const line = <const E extends string, T extends v.ObjectEntries>(event: E, entries: T) =>
  v.object({ event: v.literal(event), time, ...entries });
const code = v.optional(v.picklist(NETWORK_CODES));
const remark = { connection: v.optional(whole), text };

const RULES = v.object({
  profile: v.picklist(["standard", "vista"]),
  ackMode: v.optional(v.picklist(["original", "enhanced", "none", "commit"])),
  framing: v.optional(v.pipe(text, v.transform((name) => parseFraming(name)?.name), text)),
  connection: v.optional(v.picklist(["per-message", "keep"])),
  charset: v.optional(v.pipe(text, v.check(isKnownCharset))),
  acceptEmptyAckId: flag,
  acceptBatchAckedOnce: flag,
  frameBytes: whole,
  ackSeconds: v.optional(v.number()),
});

const OBSERVATION = v.variant("event", [
  line("tick", {}),
  line("listening", { address: text }),
  line("connecting", { peer: text }),
  line("connect-failed", { peer: text, code, reason: text }),
  line("peer-refused", { peer: text, code, reason: text }),
  line("connected", {
    connection: whole,
    role: v.picklist(["client", "server", "proxy"]),
    peer: text,
    upstream: v.optional(text),
    tls: v.boolean(),
    reversed: flag,
    http: flag,
  }),
  line("bytes", { connection: whole, from: side, bytes: v.pipe(text, v.transform((it) => Uint8Array.fromBase64(it))) }),
  line("half-closed", { connection: whole, by: side }),
  line("closed", {
    connection: whole,
    by: v.optional(side),
    reason: v.picklist(["peer", "us", "error", "stalled", "idle", "oversize", "over-budget"]),
    detail: v.optional(text),
    code,
    reset: v.optional(side),
  }),
  line("checked", {
    connection: whole,
    checks: v.array(v.object({ check: text, passed: v.boolean(), detail: v.optional(text) })),
  }),
  line("received", {
    connection: whole,
    verdict: v.picklist(["accepted", "refused", "duplicate"]),
    id: v.optional(whole),
    controlId: text,
    reused: flag,
  }),
  line("delivery", {
    connection: v.optional(whole),
    id: v.optional(whole),
    controlId: text,
    result: v.picklist(["accepted", "refused", "unconfirmed", "sent", "no-answer", "unsent"]),
    code: v.optional(text),
    error: v.optional(text),
    returnedAck: v.optional(whole),
  }),
  line("fault", remark),
  line("note", remark),
]);

export interface Recording {
  rules: TraceOptions;
  observations: AsyncIterable<Timed<Observation>>;
}

interface RecordingLine {
  text: string;
  number: number;
  ended: boolean;
}

async function* linesOf(
  chunks: AsyncIterable<Uint8Array>,
  fail: (why: string) => HloError,
): AsyncGenerator<RecordingLine> {
  const decoder = new TextDecoder();
  let rest = "";
  let number = 1;
  for await (const chunk of chunks) {
    const parts = decoder.decode(chunk, { stream: true }).split("\n");
    for (const [at, part] of parts.entries()) {
      rest += part;
      if (rest.length > LONGEST_LINE) throw fail(`line ${number} is over the limit of ${LONGEST_LINE} characters`);
      if (at === parts.length - 1) break;
      if (rest.trim()) yield { text: rest, number, ended: true };
      rest = "";
      number++;
    }
  }
  if (rest.trim()) yield { text: rest, number, ended: false };
}

function read<S extends v.GenericSchema>(schema: S, json = ""): v.InferOutput<S> | undefined {
  return orUndefined(() => v.parse(schema, JSON.parse(json), { abortEarly: true }));
}

/** Older recordings have only the words of a failure, so this reads its code from the words that those releases used. */
function withCode(seen: Timed<Observation>): Timed<Observation> {
  if (!("reason" in seen) || seen.code) return seen;
  const words = seen.event === "closed" ? seen.detail ?? "" : seen.reason;
  if (words.startsWith("TLS failed")) {
    seen.code = /certificate/.test(words) ? "tls-certificate" : /cipher/.test(words) ? "tls-version" : "tls-handshake";
  } else if (seen.event === "connect-failed" && /refused/i.test(words)) seen.code = "connection-refused";
  return seen;
}

/** `name` is for errors. A last line that was cut off, as by a full disk, is left out and told to `onCut`. */
export async function readRecording(
  chunks: AsyncIterable<Uint8Array>,
  name: string,
  onCut: () => void = () => {},
): Promise<Recording> {
  const fail = (why: string, hint?: string): HloError => new HloError(`cannot replay ${name}: ${why}`, { hint });
  const lines = linesOf(chunks, fail);
  const first = (await lines.next()).value?.text;
  const header = read(v.object({ format: v.literal(FORMAT), version: whole }), first);
  const rules = read(v.object({ rules: RULES }), first)?.rules;
  if (header?.version !== VERSION || !rules) {
    await lines.return(undefined);
    if (!header) {
      throw fail(
        "it is not a recording or a capture",
        "Make one with tcpdump -w, or with --record on a trace or proxy.",
      );
    }
    if (header.version === VERSION) throw fail("its header is damaged");
    throw fail(`it has version ${header.version}, and this hlo reads version ${VERSION}`, "Use a newer hlo.");
  }
  async function* observations(): AsyncIterable<Timed<Observation>> {
    for await (const { text, number, ended } of lines) {
      const seen = read(OBSERVATION, text);
      if (seen) yield withCode(seen);
      else if (ended) throw fail(`line ${number} is damaged`);
      else onCut();
    }
  }
  return { rules, observations: observations() };
}
