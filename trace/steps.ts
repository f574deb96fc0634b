// The types of a trace. Observations are its input, and all that a recording keeps. Steps are its output, derived from
// the observations alone, with no clock, so a recording shows exactly what was shown live.
import type { Message } from "../core/codec/message.ts";
import type { PeerOptions } from "../core/engine/rules/ack_plan.ts";
import type { Delivery } from "../core/engine/rules/delivery.ts";
import type { Link } from "../core/engine/config/links.ts";
import type { Settings } from "../core/engine/config/settings.ts";
import type { CloseReason } from "../core/net/mllp/connection.ts";
import type { DecodedBytes } from "../core/net/mllp/frames.ts";
import type { Diagnosis, Finding } from "./findings/findings.ts";

/** The end that sends the messages, or the end that answers them. Usually the client is also the one that dialled. */
export type Side = "client" | "server";

/** Where the trace stands. */
export type Role = Side | "proxy";

/** The rules by which an exchange is judged. */
export interface TraceOptions
  extends PeerOptions, Pick<Link, "acceptEmptyAckId" | "acceptBatchAckedOnce" | "framing" | "connection"> {
  frameBytes: number;
  /** How long an answer may take, where no client of ours decides that. */
  ackSeconds?: number;
  /** Whether a return link would show in the trace, as in a capture. No recording has it. */
  seesEveryPort?: boolean;
}

export interface Connected {
  event: "connected";
  connection: number;
  role: Role;
  /** For a proxy, the client. */
  peer: string;
  /** For a proxy, the server. */
  upstream?: string;
  tls: boolean;
  /** The server dialled. */
  reversed?: boolean;
  /** It carries HTTP. Its `bytes` are only the HL7 of each request and response, put into an MLLP frame. */
  http?: boolean;
}

export interface Closed {
  event: "closed";
  connection: number;
  /** Absent if a proxy ended it. */
  by?: Side;
  reason: CloseReason;
  detail?: string;
  /** The kind of failure, if it is one of TLS. */
  code?: string;
  /** The end that had closed its side, and then answered the next bytes with a reset. */
  reset?: Side;
}

/** An observation that is shown as it is. */
type Plain =
  | Connected
  | Closed
  | { event: "half-closed"; connection: number; by: Side }
  | { event: "listening"; address: string }
  | { event: "connecting"; peer: string }
  | { event: "connect-failed"; peer: string; code?: string; reason: string }
  | { event: "peer-refused"; peer: string; code?: string; reason: string }
  | { event: "checked"; connection: number; checks: { check: string; passed: boolean; detail?: string }[] }
  | {
    event: "received";
    connection: number;
    verdict: "accepted" | "refused" | "duplicate";
    id?: number;
    controlId: string;
    /** The store has its control id, with other content. */
    reused?: boolean;
  }
  /** With `returnedAck`, it tells of the application ack that came on a return link, and is stored under that id. */
  | { event: "delivery"; connection?: number; returnedAck?: number }
    & Pick<Delivery, "id" | "controlId" | "result" | "code" | "error">
  /** A fault that was played, or a choice that was made. Its text holds no patient data. */
  | { event: "fault" | "note"; connection?: number; text: string };

/** What only a capture can show. */
type Captured =
  /** The capture has only a part of the connection. */
  | { event: "capture-began"; connection: number }
  | { event: "capture-ended"; connection: number }
  /** Bytes are missing here, through no fault of either end. */
  | { event: "lost"; connection: number; from: Side }
  /** Its evidence holds no patient data. */
  | { event: "diagnosed"; connection?: number; diagnosis: Diagnosis; evidence: string };

export type Observation =
  | Plain
  | Captured
  | { event: "bytes"; connection: number; from: Side; bytes: Uint8Array }
  /** Time has passed, which is how silence is noticed. */
  | { event: "tick" };

export interface Frame {
  event: "frame";
  connection: number;
  from: Side;
  bytes: Uint8Array;
  /** Absent for MLLP's bytes, and `http` for none. */
  framing?: string;
  /** Absent if it is not HL7. */
  message?: Message;
  /** Its place among the trace's frames, from 1. */
  number: number;
  /** For a reply, the number of the frame that it answers, or was meant to. */
  answers?: number;
  /** The other frames that it answers, if it is a batch of acks. */
  alsoAnswers?: number[];
  /** The connection of the frame that it answers, if that is another. */
  answersOn?: number;
  /** For a first answer, the time since its message. */
  latencyMs?: number;
}

export interface Stray {
  event: "stray";
  connection: number;
  from: Side;
  kind: Exclude<DecodedBytes["kind"], "frame">;
  bytes: Uint8Array;
  /** Absent for MLLP's bytes. */
  framing?: string;
}

/** A commit block of MLLP release 2. */
export interface CommitBlock {
  event: "commit-block";
  connection: number;
  from: Side;
  positive: boolean;
}

/** The end that was taken for the server turns out to send the messages, and is the client from here on. */
export interface Reversed {
  event: "reversed";
  connection: number;
}

/** An answer that is not the recorded one. */
export interface Difference {
  event: "difference";
  connection: number;
  /** Its place among the connection's answers. */
  answer: number;
  kind: "changed" | "added" | "removed" | "missing" | "extra";
  path?: string;
  name?: string;
  recorded?: string;
  now?: string;
}

export interface Summary {
  event: "summary";
  connections: number;
  messages: number;
  accepted: number;
  refused: number;
  latencyMs?: { min: number; median: number; p99: number; max: number };
  /** The acks from a client that answer no message that the trace could name. */
  unpairedAcks?: number;
  /** How often each code was found. */
  findings: Record<string, number>;
}

/** With its time, in milliseconds since 1970. */
export type Timed<T> = T & { time: number };

export type FindingStep = { event: "finding"; connection?: number } & Finding;

/** What a trace finds. Only a `Presenter` may pass it on to be shown. */
export type Step = Plain | Frame | Stray | CommitBlock | Reversed | Difference | Summary | FindingStep;

/** A step, with the address of its connection's peer. */
export type TimedStep = Timed<Step> & { peer?: string };

/** The rules of a link or a listener. */
export function traceOptionsOf(settings: Settings, peer: Partial<Link>): TraceOptions {
  const { profile = settings.profile, ackMode, charset, acceptEmptyAckId, acceptBatchAckedOnce, framing, connection } =
    peer;
  const { frameBytes } = settings.limits;
  return { profile, ackMode, charset, acceptEmptyAckId, acceptBatchAckedOnce, framing, connection, frameBytes };
}

export function otherSide(side: Side): Side {
  return side === "client" ? "server" : "client";
}

/** The observation with client and server exchanged. */
export function turned<T extends Observation>(seen: T): T {
  const sides = Object.entries(seen).filter(([key, side]) => side && ["from", "by", "reset"].includes(key));
  return { ...seen, ...Object.fromEntries(sides.map(([key, side]) => [key, otherSide(side as Side)])) };
}
