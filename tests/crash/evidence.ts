// What a drill has seen from outside the engines, and what must be true of it.
import type { MessageRecord } from "../../mod.ts";
import { answers, field } from "../support/wire.ts";

const ACKS = ["commit-ack", "application-ack"];
const MEMBERS = ["handled1", "handled2", "handled3"];

/** The events that each message of a stream must cause, once. */
const EVENTS = {
  plain: ["handled", "commit-ack"],
  acked: ["handled", ...ACKS],
  batch: [...MEMBERS, ...ACKS],
  sequence: ["handled", ...ACKS],
  original: ["handled", ...ACKS],
  originals: [...MEMBERS, ...ACKS],
  unanswered: ["commit-ack", "sequence-timeout"],
  doomed: ["failure"],
};

export type Stream = keyof typeof EVENTS;
export type End = "A" | "B";

export class Evidence {
  /** How many messages of each stream have been asked for. They count from 1. */
  readonly ordered = new Map<Stream, number>();
  readonly problems: string[] = [];
  /** Frames that crossed the wire, and those of them that had crossed before. */
  frames = 0;
  repeatedFrames = 0;
  /** Committed calls that were told of an earlier, uncommitted one. */
  redeliveries = 0;
  readonly #noteIds = new Set<string>();
  /** The numbers that were noted, in order of commit, by "stream event". */
  readonly #notes = new Map<string, number[]>();
  readonly #acknowledged = { A: new Set<string>(), B: new Set<string>() };
  readonly #crossed = new Set<string>();
  #lastAnswered = 0;

  /** Takes a frame that came to the witness. */
  note(frame: string) {
    const [event, stream, n, again] = [1, 2, 3, 4].map((at) => field(frame, "ZNT", at));
    const id = field(frame, "MSH", 10)!;
    if (event === undefined || this.#noteIds.has(id)) return;
    this.#noteIds.add(id);
    this.#notes.getOrInsert(`${stream} ${event}`, []).push(Number(n));
    if (again) this.redeliveries++;
  }

  /** Takes a frame to or from the listener of one end. */
  see(end: End, frame: string, from: "client" | "server") {
    if (from === "server") {
      for (const answer of answers(frame)) {
        if (/^[CA]A /.test(answer)) this.#acknowledged[end].add(answer.slice(3));
        else this.problems.push(`${end} refused: ${answer} ${field(frame, "MSA", 3)}`);
      }
      return;
    }
    const id = end + (field(frame, "BHS", 11) ?? field(frame, "MSH", 10));
    this.frames++;
    if (this.#crossed.has(id)) this.repeatedFrames++;
    this.#crossed.add(id);
    const answered = Number(/^sequence (\d+)/.exec(field(frame, "MSA", 3) ?? "")?.[1] ?? 0);
    this.#lastAnswered = Math.max(this.#lastAnswered, answered);
    const n = end === "B" && field(frame, "ZMK", 1) === "sequence" ? Number(field(frame, "ZMK", 2)) : 0;
    if (n > this.#lastAnswered + 1) this.problems.push(`sequence ${n} left before ${n - 1} had its application ack`);
  }

  /** How many messages of a stream have caused all their events. */
  done(stream: Stream) {
    return Math.min(...EVENTS[stream].map((event) => this.#notes.get(`${stream} ${event}`)?.length ?? 0));
  }

  get complete() {
    return [...this.ordered].every(([stream, count]) => this.done(stream) >= count);
  }

  get notes() {
    return this.#noteIds.size;
  }

  /** Every message that an end has acknowledged on the wire is in its store, and none is there twice. */
  checkStore(end: End, records: MessageRecord[]) {
    // An application ack that came on its message's own connection has the link's name in place of an address.
    const received = records.filter(({ direction, link }) => direction === "in" && link.includes(":"));
    const stored = new Set<string>();
    for (const { controlId, members = [] } of received) {
      if (stored.has(controlId)) this.problems.push(`${end} stored ${controlId} twice`);
      for (const each of [{ controlId }, ...members]) stored.add(each.controlId);
    }
    for (const id of this.#acknowledged[end].difference(stored)) {
      this.problems.push(`${end} acknowledged ${id} and lost it`);
    }
  }

  /** Once all has drained: each event was committed once and in order, and the records agree. */
  checkDrained(records: MessageRecord[]) {
    const unexpected = new Set(this.#notes.keys());
    for (const [stream, count] of this.ordered) {
      for (const key of EVENTS[stream].map((event) => `${stream} ${event}`)) {
        unexpected.delete(key);
        const noted = this.#notes.get(key) ?? [];
        // Deadlines that pass together have no order.
        if (/timeout|failure/.test(key)) noted.sort((a, b) => a - b);
        const at = noted.findIndex((n, at) => n !== at + 1);
        if (at >= 0) this.problems.push(`${key}: ${noted[at]} came where ${at + 1} was due`);
        else if (noted.length !== count) this.problems.push(`${key}: ${noted.length} of ${count}`);
      }
    }
    for (const key of unexpected) this.problems.push(`${key} was never due`);
    for (const { direction, controlId, queue, status, error, sentAt } of records) {
      const due = queue === "doomed" ? "error" : queue === "unanswered" ? "pending" : "success";
      if (status !== due) this.problems.push(`${direction} ${controlId} is ${status}, not ${due}: ${error}`);
      if (direction === "out" && due === "success" && !sentAt) {
        this.problems.push(`${controlId} has no time of sending`);
      }
    }
  }
}
