// Renders a trace for a terminal: a line for each step, with its message or details below it.
import { isPositive } from "../../core/codec/ack.ts";
import { counted } from "../../core/base/counted.ts";
import { visible } from "../../core/base/visible.ts";
import { framingOf } from "../../core/net/mllp/framing.ts";
import type { Closed, CommitBlock, Connected, Difference, Stray, Summary } from "../steps.ts";
import { type ShownFinding, type ShownFrame, type ShownStep, type ShownStray, titleOf } from "./shown.ts";
import { hexLines, type RenderOptions, segmentLines, wrapped } from "./wire_text.ts";
import { DELIVERY_WORDS, duration } from "./wording.ts";

const INDENT = "    ";
const GAP_WIDTH = 8;
const PROSE_COLUMNS = 80;
const MOST_BINARY_BYTES = 256;
const STRAYS: Record<Stray["kind"], string> = {
  outside: "outside any frame",
  abandoned: "of an abandoned frame",
  unfinished: "of an unfinished frame",
  oversize: "from the start of an oversize frame",
};
const LIMITS: Partial<Record<Closed["reason"], string>> = {
  "stalled": "it stalled",
  "idle": "it was idle",
  "oversize": "a frame was too large",
  "over-budget": "too many bytes were buffered",
};

/** Turns each step into lines. */
export interface Renderer {
  /** A `brief` frame has no segments. */
  lines(step: ShownStep, brief?: boolean): string[];
}

/** Local time, to the millisecond. */
export function clockTime(time: number): string {
  const date = new Date(time);
  return `${date.toTimeString().slice(0, 8)}.${String(date.getMilliseconds()).padStart(3, "0")}`;
}

export function connectedText({ role, peer, upstream, tls, reversed = false }: Connected): string {
  const [dialler, listener] = (role === "client") === reversed ? [peer, upstream] : [upstream, peer];
  const text = dialler ? `connection from ${dialler}${listener ? ` to ${listener}` : ""}` : `connected to ${listener}`;
  return `${text}${tls ? " (TLS)" : ""}`;
}

export function commitText({ positive }: CommitBlock): string {
  return positive ? "commit block" : "negative commit block";
}

/** The bytes that stood before and behind a step's content. Only a whole frame has both. */
export function marksOf(step: ShownFrame | ShownStray): [start: Uint8Array, end: Uint8Array] {
  if (step.framing === "http") return [new Uint8Array(), new Uint8Array()];
  const { start, end } = framingOf(step);
  if (step.event === "frame") return [start, end];
  return [step.kind === "outside" ? new Uint8Array() : start, new Uint8Array()];
}

function markedExcerpt(step: ShownFrame | ShownStray): string {
  const [start, end] = marksOf(step).map((mark) => String.fromCharCode(...mark));
  return start + step.content.excerpt() + end;
}

export function closedText({ by, reason, detail }: Closed): string {
  if (reason === "error") return `the connection broke: ${detail}`;
  const why = detail ?? LIMITS[reason];
  return `closed${by ? ` by the ${by}` : ""}${why ? `: ${why}` : ""}`;
}

export function straySize(step: ShownStray): string {
  return counted(step.size + marksOf(step)[0].length, "byte");
}

export function strayText(step: ShownStray): string {
  return `${straySize(step)} ${STRAYS[step.kind]}`;
}

export function summaryLines(summary: Summary, { paint, columns = PROSE_COLUMNS }: RenderOptions): string[] {
  const { connections, messages, accepted, refused, latencyMs, unpairedAcks, findings } = summary;
  const silent = messages - accepted - refused;
  const outcomes = [
    `${accepted} accepted`,
    refused > 0 && `${refused} refused`,
    silent > 0 && `${silent} without an ack`,
  ];
  const latencies = latencyMs &&
    (accepted + refused === 1
      ? duration(latencyMs.max)
      : Object.entries(latencyMs).map(([name, ms]) => `${name} ${duration(ms)}`).join(", "));
  const codes = Object.entries(findings).map(([code, count]) => count > 1 ? `${code} (${count})` : code);
  return [
    "",
    paint("bold", `${counted(messages, "message")} on ${counted(connections, "connection")}`) +
    (messages > 0 ? `: ${outcomes.filter(Boolean).join(", ")}` : ""),
    ...unpairedAcks ? [`${counted(unpairedAcks, "ack")} paired with no message`] : [],
    ...latencies ? [`ack latency: ${latencies}`] : [],
    ...codes.length > 0
      ? wrapped(`findings: ${codes.join(", ")}`, columns - 2).map((line, at) =>
        paint("red", at > 0 ? `  ${line}` : line)
      )
      : [paint("green", "no findings")],
  ];
}

export class TerminalRenderer implements Renderer {
  readonly #look: RenderOptions;
  /** Causes and fixes that have been spelled out once. */
  readonly #explained = new Set<string>();
  #lastTime: number | undefined;
  #lastConnection: number | undefined;

  constructor(look: RenderOptions) {
    this.#look = look;
  }

  lines(step: ShownStep, brief = false): string[] {
    if (step.event === "summary") return summaryLines(step, this.#look);
    const [headline, ...details] = brief && step.event === "frame" ? this.#frameHeading(step) : this.describe(step);
    if (headline === undefined) return [];
    const { paint } = this.#look;
    const connection = "connection" in step ? step.connection : undefined;
    const gap = this.#lastTime === undefined ? "" : `+${duration(Math.max(0, step.time - this.#lastTime))}`;
    const turn = connection !== undefined && connection !== (this.#lastConnection ?? connection);
    this.#lastTime = step.time;
    this.#lastConnection = connection ?? this.#lastConnection;
    const stamp = paint("dim", `${clockTime(step.time)} ${gap.padStart(GAP_WIDTH)}`);
    const tag = connection === undefined ? "  " : paint(connection % 2 ? "cyan" : "magenta", `#${connection}`);
    return [...turn ? [""] : [], `${stamp} ${tag} ${headline}`, ...details];
  }

  /** A step's headline, and the lines below it. */
  describe(step: Exclude<ShownStep, Summary>): string[] {
    const { paint } = this.#look;
    switch (step.event) {
      case "listening":
        return [];
      case "connecting":
        return this.#prose(`connecting to ${step.peer}`);
      case "connect-failed":
        return this.#prose(`cannot connect to ${step.peer}`);
      case "peer-refused":
        return this.#prose(`refused a connection from ${step.peer}`);
      case "connected":
        return this.#prose(connectedText(step));
      case "half-closed":
        return [`the ${step.by} has closed its side`];
      case "closed":
        return this.#prose(closedText(step));
      case "frame":
        return [...this.#frameHeading(step), ...segmentLines(markedExcerpt(step), INDENT, this.#look)];
      case "stray":
        return this.#stray(step);
      case "commit-block":
        return [`${this.#arrow(step)}  ${paint(step.positive ? "green" : "red", commitText(step))}`];
      case "reversed":
        return this.#prose("the messages come from the end that listens, so that end is the client from here on");
      case "checked":
        return [
          "checks",
          ...step.checks.map(({ check, passed, detail }) =>
            `${INDENT}${passed ? paint("green", "ok  ") : paint("red", "FAIL")} ${
              visible(detail ? `${check}: ${detail}` : check)
            }`
          ),
        ];
      case "received": {
        const { verdict, id } = step;
        if (verdict === "duplicate") return [`a duplicate of stored message ${id}: not stored again`];
        return [`${verdict}, and ${id === undefined ? "not stored" : `stored as message ${id}`}`];
      }
      case "delivery": {
        if (step.returnedAck !== undefined) {
          const ack =
            `its application ack, ${step.code}, came on a return link (stored as message ${step.returnedAck})`;
          return this.#prose(`${step.controlId} ${DELIVERY_WORDS[step.result]}: ${ack}`);
        }
        const stored = step.id === undefined ? "" : ` (stored as message ${step.id})`;
        return this.#prose(`${step.controlId} ${DELIVERY_WORDS[step.result]}${stored}`.trim());
      }
      case "fault":
        return [paint("yellow", visible(`fault: ${step.text}`))];
      case "note":
        return this.#prose(step.text);
      case "finding":
        return this.#finding(step);
      case "difference":
        return this.#difference(step);
    }
  }

  /** What does not fit behind the time goes on below it. */
  #prose(text: string): string[] {
    const margin = "00:00:00.000 ".length + GAP_WIDTH + " #1 ".length;
    const lines = wrapped(text, (this.#look.columns ?? Infinity) - margin);
    return lines.map((line, at) => at === 0 ? line : " ".repeat(margin) + line);
  }

  #arrow({ from }: ShownFrame | ShownStray | CommitBlock): string {
    return this.#look.paint("bold", from === "client" ? "client -> server" : "client <- server");
  }

  #frameHeading(step: ShownFrame & ShownStep): string[] {
    const { paint } = this.#look;
    const { ack, size, latencyMs, peer, answersOn } = step;
    const title = paint("bold", visible(titleOf(step)));
    const facts = [
      counted(size, "byte"),
      `peer ${peer}`,
      answersOn !== undefined && `answers a message on #${answersOn}`,
      latencyMs !== undefined && `${duration(latencyMs)} after its message`,
    ];
    return [
      `${this.#arrow(step)}  ${ack ? paint(isPositive(ack.code) ? "green" : "red", title) : title}`,
      INDENT + paint("dim", visible(facts.filter(Boolean).join(", "))),
    ];
  }

  #stray(step: ShownStray): string[] {
    const { paint } = this.#look;
    const { content, size } = step;
    const headline = `${this.#arrow(step)}  ${paint("yellow", strayText(step))}`;
    const head = content.hidden ? undefined : content.bytes().subarray(0, MOST_BINARY_BYTES);
    if (!head?.some((byte) => byte < 0x09)) {
      return [headline, ...segmentLines(markedExcerpt(step), INDENT, this.#look)];
    }
    const more = size > head.length ? [`... (${counted(size - head.length, "more byte")})`] : [];
    return [headline, ...[...hexLines(head), ...more].map((line) => INDENT + line)];
  }

  #labelled(label: string, text: string): string[] {
    const margin = INDENT.length + "evidence ".length;
    const width = Math.min(this.#look.columns ?? PROSE_COLUMNS, PROSE_COLUMNS + 20) - margin;
    const start = this.#look.paint("dim", (INDENT + label).padEnd(margin));
    return wrapped(text, width).map((line, at) => (at === 0 ? start : " ".repeat(margin)) + line);
  }

  #finding({ code, evidence, cause, fix }: ShownFinding): string[] {
    const known = this.#explained.has(cause + fix);
    this.#explained.add(cause + fix);
    return [
      this.#look.paint("red", `FINDING ${code}`),
      ...this.#labelled("evidence", evidence),
      ...known ? [] : [...this.#labelled("cause", cause), ...this.#labelled("fix", fix)],
    ];
  }

  #difference({ answer, kind, path, name, recorded, now }: Difference): string[] {
    const { paint } = this.#look;
    if (kind === "missing") return [paint("red", `DIFFERENCE answer ${answer} was recorded, and did not come`)];
    if (kind === "extra") return [paint("red", `DIFFERENCE answer ${answer} is not in the recording`)];
    return [
      paint("red", visible(`DIFFERENCE answer ${answer}: ${path} ${name}`.trim())),
      ...this.#labelled("recorded", recorded || "(nothing)"),
      ...this.#labelled("now", now || "(nothing)"),
    ];
  }
}
