// Judges the closing of a connection: a sender that left before its ack, and a receiver that takes one message on each.
import { duration, short } from "../render/wording.ts";
import type { Closed, Role, Side } from "../steps.ts";
import type { AckTracker, Owed } from "./ack_tracker.ts";
import { finding, type Report } from "./findings.ts";
import { named, own, phrase } from "./phrase.ts";

/** A sender that only half-closes does so at once. One that waited this long had run out of time. */
const WAITED_MS = 200;
/** A close that comes later than this behind an ack is an idle timeout. */
const PROMPT_CLOSE_MS = 1000;

/** What the connections of a trace have shown of its receiver. */
export interface ReceiverHabit {
  /** It closed the last connection right behind its only ack: of its own accord, or with a message on its way. */
  closedAfterOne?: "idle" | "busy";
  /** It has been reported, or the link already allows for it. */
  known?: boolean;
  /** It has answered two messages on one connection, so a close is no habit. */
  keeps?: boolean;
}

export class HangUps {
  readonly #role: Role;
  readonly #habit: ReceiverHabit;
  readonly #report: Report;
  #answers = 0;
  #answeredAt = 0;
  /** The oldest message that had no ack when the sender closed its side. */
  #left: Owed & { closedAt: number } | undefined;

  constructor(role: Role, habit: ReceiverHabit, report: Report) {
    this.#role = role;
    this.#habit = habit;
    this.#report = report;
  }

  sent(): void {
    if (this.#habit.closedAfterOne === "idle") this.#reportHabit("and the next message needed a new connection");
  }

  answered(time: number): void {
    if (this.#habit.closedAfterOne === "busy") this.#reportHabit("and answered again on a new connection");
    if (++this.#answers > 1) this.#habit.keeps = true;
    this.#answeredAt = time;
  }

  /** The first end has closed or reset the connection. Says whether it was the receiver, right behind its only ack. */
  closedFirst(by: Side, { oldestOwed }: AckTracker, time: number): boolean {
    if (by === "client") this.#left = oldestOwed && { ...oldestOwed, closedAt: time };
    const afterOne = by === "server" && this.#role !== "server" && this.#answers === 1 && !this.#habit.keeps &&
      time - this.#answeredAt < PROMPT_CLOSE_MS;
    this.#habit.closedAfterOne = afterOne ? oldestOwed ? "busy" : "idle" : undefined;
    // Our own client sends the message again, which shows whether the receiver failed on it.
    if (afterOne && oldestOwed && this.#role === "proxy") this.#reportHabit("with the next message on its way");
    return afterOne;
  }

  /** A close looks like a half-close, until the sender answers its ack with a reset. */
  closed({ by, reason, reset }: Closed, { oldestOwed }: AckTracker): void {
    if (!this.#left || this.#role === "client") return;
    const { controlId, frame, time, closedAt } = this.#left;
    const gone = reset === "client" || (by === "client" && reason === "error");
    if (!gone && !(oldestOwed && closedAt - time >= WAITED_MS)) return;
    const evidence = phrase`the client hung up ${own(duration(closedAt - time))} after ${
      named(controlId)
    }, before its ack`;
    this.#report({ ...finding("gaveUp", evidence, short(controlId)), frame });
  }

  #reportHabit(then: string): void {
    if (this.#habit.known) return;
    this.#habit.known = true;
    this.#report(finding("closesAfterEach", own(`the server closed the connection after one ack, ${then}`)));
  }
}
