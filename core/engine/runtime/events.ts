// The events by which the engine reports each step to traces, logs, metrics and programs.
import type { Clock } from "../../base/clock.ts";
import type { WireEvent } from "../../net/mllp/connection.ts";
import type { Message } from "../../codec/message.ts";
import type { CallReason, QueueKey } from "../../store/changes.ts";
import type { Check } from "../rules/admission.ts";
import type { Delivery } from "../rules/delivery.ts";

/** A frame has been judged and, unless it is a duplicate, stored. */
export interface Received {
  /** The kind of step. */
  event: "received";
  /** Tells this process's connections apart. */
  connection: number;
  /** The sender's `HOST:PORT`. */
  peer: string;
  /** What was decided. */
  verdict: "accepted" | "refused" | "duplicate";
  /** Its store id; for a duplicate, the first copy's. */
  id?: number;
  /** MSH-10, or BHS-11. */
  controlId: string;
  /** `TYPE^EVENT`, or `BATCH`. */
  type: string;
  /** Why it was refused. */
  error?: string;
  /** The kind of `error`: the check that failed, `not-hl7`, `over-limit`, or `chosen` by a canned reply or a trace. */
  errorCode?: string;
  /** Codes are the codec's, and `duplicate-id` for a control id that came before with other content. */
  warnings: { code: string; text: string }[];
  /** The frame's content. */
  bytes: Uint8Array;
  /** Absent if the frame is not HL7. */
  message?: Message;
}

/**
 * A step of the engine. Later releases may add kinds, keys and codes. Test a step's `code`, since the words of its
 * `reason` may change. Only `bytes`, `message`, `reply` and `text` may hold patient data.
 */
export type EngineStep =
  /**
   * Over HTTP, `connected` has `http`, and there are no `bytes` events. Each request and response is a `frame` of the
   * HL7 in it, if any, and `http` is its first line.
   */
  | WireEvent & { http?: string }
  | Received
  | { event: "listening"; address: string; tls: boolean; isFolder?: boolean }
  /** A listener that dials its sender: it has begun, it cannot connect, or it has connected. */
  | { event: "dialing"; address: string; tls: boolean }
  | { event: "dial-failed"; address: string; tls: boolean; code?: string; reason: string }
  | { event: "dialed"; address: string; afterFailure: boolean }
  /** A sender had hung up before its message's ack, `waitedMs` after the message came. The message is stored. */
  | { event: "sender-gave-up"; connection: number; peer: string; id?: number; controlId: string; waitedMs: number }
  | { event: "peer-refused"; peer: string; code?: string; reason: string }
  | { event: "checked"; connection: number; peer: string; checks: Check[] }
  | { event: "connecting"; peer: string; link: string }
  | { event: "connect-failed"; peer: string; link: string; tls: boolean; code?: string; reason: string }
  | { event: "sending"; link: string; id?: number; controlId: string; type: string; attempt: number }
  | { event: "delivery"; link: string; connection?: number; type?: string; advice?: string } & Delivery
  /** An answer that came after the delivery was over: an application ack, or one that was not asked for. */
  | {
    event: "late-answer";
    link: string;
    id?: number;
    controlId: string;
    code: string;
    text: string;
    asked: boolean;
    reply: Message;
  }
  /** A frame that answers nothing of ours. `expected` is the control id in flight. */
  | {
    event: "unexpected-frame";
    connection: number;
    peer: string;
    expected?: string;
    code?: string;
    controlId?: string;
    /** `TYPE^EVENT` or `BATCH`, if it is HL7. */
    type?: string;
  }
  /** A further frame after an ack, which was asked for, and is stored as `id` if there is a store. */
  | { event: "collected"; link: string; id?: number; controlId: string; type: string; reply: Message }
  | {
    event: "handled";
    id: number;
    controlId: string;
    /** `TYPE^EVENT`, or `BATCH`. */
    type: string;
    handler: string;
    reason: CallReason;
    durationMs: number;
    failure?: string;
    /** MSA-1 of the handler's reply, if that refused the message, or one of a batch's. */
    refusal?: string;
  }
  /** A message that asked for no ack, which its peer may not have read before it ended the connection. */
  | { event: "possibly-lost"; link: string; id?: number; controlId: string; reason: string }
  /** A frame with nothing in it, which some peers send to keep a connection alive. */
  | { event: "empty-frame"; connection: number; peer: string }
  /** Frames that had arrived when their connection was closed, and were not stored. */
  | { event: "frames-dropped"; connection: number; peer: string; count: number }
  /** Something that an operator should look into. */
  | { event: "notice"; code?: string; reason: string }
  | { event: "link-down"; link: string; reason: string }
  | { event: "link-up"; link: string }
  | { event: "queue-stuck"; queue: QueueKey; reason: string }
  | { event: "queue-recovered"; queue: QueueKey }
  | { event: "hold-lost"; queue: QueueKey }
  | { event: "expired"; id: number; controlId: string; reason: string }
  | { event: "purged"; count: number }
  | { event: "store-failed"; reason: string }
  | { event: "store-recovered" }
  | { event: "error"; code?: string; action: string; reason: string };

/** A step, and when it happened, in milliseconds since 1970. */
export type EngineEvent = EngineStep & { time: number };

type Listener = (event: EngineEvent) => void;

/** The steps that every exchange takes on its way, which only a trace has a use for. */
function isRoutine({ event }: EngineStep): boolean {
  return event === "bytes" || event === "frame" || event === "checked" || event === "sending";
}

/** Tells listeners of each step. */
export class Events {
  readonly #clock: Clock;
  #listeners: Listener[] = [];
  #ofRoutine: Listener[] = [];

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** Calls the listener with each event, until the result is called. */
  on(listener: Listener): () => void {
    const unlisten = this.onNotable(listener);
    this.#ofRoutine = [...this.#ofRoutine, listener];
    return () => {
      unlisten();
      this.#ofRoutine = this.#ofRoutine.filter((other) => other !== listener);
    };
  }

  /** The same without the routine steps, which are most of them. */
  onNotable(listener: Listener): () => void {
    this.#listeners = [...this.#listeners, listener];
    return () => void (this.#listeners = this.#listeners.filter((other) => other !== listener));
  }

  readonly emit = (step: EngineStep): void => {
    const listeners = isRoutine(step) ? this.#ofRoutine : this.#listeners;
    if (listeners.length === 0) return;
    const event = step as EngineEvent;
    event.time = this.#clock.now();
    for (const listener of listeners) {
      try {
        listener(event);
      } catch (error) {
        // A listener's mistake is its own program's to hear of. It must not break an exchange half-way.
        reportError(error);
      }
    }
  };
}
