// Gathers the steps of a trace into the rows of a report: each message with its answers, and each finding with its bytes.
import { HloError } from "../../core/base/errors.ts";
import { msasOf } from "../../core/codec/ack.ts";
import { type ShownFinding, type ShownFrame, type ShownStep, type ShownStray, titleOf } from "../render/shown.ts";
import { connectedText, marksOf, strayText, TerminalRenderer } from "../render/terminal.ts";
import { otherSide, type Summary } from "../steps.ts";
import { partOf, patientOf } from "./parts.ts";
import { Problems, reasonIn } from "./problems.ts";
import type { Part, Problem, ReportData, TimelineRow } from "./report_data.ts";

export const TIMELINE_FULL = "timeline-full";
const MOST_ROWS = 250_000;
const MOST_CHARACTERS = 200_000_000;
/** Steps that tell what became of the last message. */
const REMARKS = ["checked", "received", "delivery", "fault", "commit-block"];
/** Findings about stray bytes, which may be made only when the next frame has come. */
const ABOUT_STRAYS = ["stray-bytes", "unframed", "not-mllp"];
const DIFFERENCE: Problem = {
  code: "difference",
  cause: "The server did not answer as it did in the recording.",
  fix: "Check what has changed at the server. Name fields that are expected to differ with --ignore.",
};

/** The latest rows of a connection. */
interface Latest {
  any?: TimelineRow;
  exchange?: TimelineRow;
  stray?: TimelineRow;
  /** Whether those stray bytes began as a frame. */
  strayIsFrame?: boolean;
  /** A frame that stands still is a finding at once, but its bytes are shown only when it is given up. */
  stalled?: TimelineRow["findings"];
}

export class Timeline {
  readonly #words = new TerminalRenderer({ paint: (_, text) => text });
  readonly #rows: TimelineRow[] = [];
  readonly #rowOfFrame = new Map<number, TimelineRow>();
  readonly #latest = new Map<number | undefined, Latest>();
  /** The frames that began their rows. */
  readonly #messages = new Set<number>();
  readonly #problems = new Problems();
  readonly #connections: ReportData["connections"] = {};
  #summary: Summary = { event: "summary", connections: 0, messages: 0, accepted: 0, refused: 0, findings: {} };
  #characters = 0;
  /** The last step, if it was a frame. Its findings follow it. */
  #lastFrame: ShownFrame | undefined;

  /** Rows are only added, and a row only gains. The values of their parts are not named yet. */
  get rows(): readonly TimelineRow[] {
    return this.#rows;
  }

  add(step: ShownStep): void {
    if (step.event === "summary") return void (this.#summary = step);
    const connection = "connection" in step ? step.connection : undefined;
    const latest = this.#latest.getOrInsertComputed(connection, () => ({}));
    const newRow = (kind: TimelineRow["kind"], title: string, from?: TimelineRow["from"]): TimelineRow => {
      const row: TimelineRow = {
        kind,
        time: step.time,
        connection,
        from,
        title,
        acks: [],
        parts: [],
        notes: [],
        findings: [],
      };
      this.#rows.push(row);
      return latest.any = row;
    };
    if (step.event !== "finding") this.#lastFrame = undefined;
    if (step.event === "connected") this.#connections[step.connection] = connectedText(step);
    if (step.event === "frame") {
      const answered = [step.answers ?? 0, ...step.alsoAnswers ?? []].filter((frame) => this.#rowOfFrame.has(frame));
      const part = this.#part(this.#lastFrame = step, titleOf(step));
      const row = this.#rowOfFrame.get(answered[0]) ?? newRow("exchange", titleOf(step), step.from);
      for (const frame of answered) this.#addAnswer(step, part, frame);
      if (answered.length === 0) {
        this.#messages.add(step.number);
        row.parts.push(part);
        row.patient = patientOf(step.content.message()).patient;
        if (step.from === "server") row.acks.push(step.ack?.code ?? "?");
      }
      if (step.from === "client") latest.exchange = row;
      this.#rowOfFrame.set(step.number, latest.any = row);
    } else if (step.event === "stray") {
      const row = latest.stray = newRow("stray", strayText(step), step.from);
      row.parts.push(this.#part(step, row.title));
      latest.strayIsFrame = step.kind !== "outside";
      if (latest.strayIsFrame) row.findings.push(...latest.stalled?.splice(0) ?? []);
    } else if (step.event === "finding") {
      this.#findingsFor(step, latest, () => newRow("event", step.code)).push(this.#explained(step));
    } else {
      const lines = this.#words.describe(step).map((line) => line.trim());
      if (lines.length === 0) return;
      if (step.event === "difference") {
        const evidence = lines.join("; ").replace("DIFFERENCE a", "A").replace(/ +/g, " ");
        (latest.exchange ?? newRow("event", "difference")).findings.push(this.#finding(DIFFERENCE, evidence));
      } else if (latest.exchange && REMARKS.includes(step.event)) latest.exchange.notes.push(sentence(lines));
      else newRow("event", sentence(lines));
    }
    if (this.#rows.length > MOST_ROWS || this.#characters > MOST_CHARACTERS) {
      throw new HloError(`cannot make a report of more than ${MOST_ROWS} rows or ${MOST_CHARACTERS / 1e6} MB of text`, {
        code: TIMELINE_FULL,
        hint: "Record a shorter part of the traffic.",
      });
    }
  }

  /** Gives the rows as they stand now: the finding of a frame that still stands still is on its connection's last. */
  rowReader(): (index: number) => TimelineRow {
    const stalled = new Map(
      this.#latest.values().filter((it) => it.stalled?.length).map((it) => [it.any, it.stalled!]),
    );
    return (index) => {
      const row = this.#rows[index];
      return stalled.has(row) ? { ...row, findings: [...row.findings, ...stalled.get(row)!] } : row;
    };
  }

  /** What the rows refer to. */
  facts(): Pick<ReportData, "timeZone" | "summary" | "connections" | "problems"> {
    return {
      timeZone: new Intl.DateTimeFormat().resolvedOptions().timeZone,
      summary: this.#summary,
      connections: this.#connections,
      problems: this.#problems.all,
    };
  }

  /** The list to which a finding belongs. */
  #findingsFor({ code, frame }: ShownFinding, latest: Latest, newRow: () => TimelineRow): TimelineRow["findings"] {
    const { any, stray } = latest;
    const followsFrame = any === stray && latest.strayIsFrame;
    if (code === "unfinished-frame" && any && !followsFrame) return latest.stalled ??= [];
    // A close that cuts a frame off comes at the same moment as the frame's bytes.
    const isAboutStray = ABOUT_STRAYS.includes(code) || (any?.kind === "event" && stray?.time === any.time);
    return (this.#rowOfFrame.get(frame ?? 0) ?? (isAboutStray ? stray : undefined) ?? any ?? newRow()).findings;
  }

  /** Puts an answer in the row of the frame that it answers, which is the message or one of its acks. */
  #addAnswer(step: ShownFrame, part: Part, frame: number): void {
    const row = this.#rowOfFrame.get(frame)!;
    const isOfMessage = this.#messages.has(frame);
    if (step.connection !== row.connection) {
      Object.assign(part, { connection: step.connection, from: isOfMessage ? otherSide(row.from!) : row.from });
    }
    // A batch of acks stands in the row of each message that it answers.
    if (frame !== step.answers) this.#characters += part.text.length;
    row.parts.push(part);
    if (!isOfMessage) return;
    const answers = step.alsoAnswers && step.content.message();
    const own = answers && msasOf(answers).find(({ controlId }) => row.title.endsWith(` ${controlId}`));
    row.acks.push((own || step.ack)?.code ?? "?");
    row.latencyMs ??= step.latencyMs;
  }

  /** A refusal quotes its reason. It is found in the frame just before it. */
  #explained(found: ShownFinding): TimelineRow["findings"][number] {
    const reason = found.code === "refused" && this.#lastFrame ? reasonIn(this.#lastFrame, found.controlId) : undefined;
    const evidence = reason === undefined ? found.evidence : `${found.evidence.slice(0, -1)}: "${reason}"`;
    return this.#finding({ ...found, reason }, evidence);
  }

  #finding(problem: Problem, evidence: string): TimelineRow["findings"][number] {
    return { problem: this.#problems.indexOf(problem), evidence };
  }

  #part(step: (ShownFrame | ShownStray) & ShownStep, title: string): Part {
    const { from, time, size, content } = step;
    const part = { from, time, title, size, ...partOf(content, marksOf(step)) };
    this.#characters += part.text.length + (part.bytes?.length ?? 0);
    return part;
  }
}

/** A headline and its details, on one line. */
function sentence([headline, ...details]: string[]): string {
  return details.length > 0 ? `${headline}: ${details.join(", ").replace(/ +/g, " ")}` : headline;
}
