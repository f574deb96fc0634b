// What a report's page is given, as JSON. It is private to the page that is written with it, and no format to rely on.
import type { Side, Summary } from "../steps.ts";

/** What `hlo show` prints beside a segment or a value. */
export interface Label {
  path: string;
  name: string;
  meaning?: string;
  isSegment?: boolean;
}

/** The segments and values in a text. */
export interface NamedValues {
  /** Three numbers for each: how far it starts behind the last one's end, its length, and the index of its label. */
  values: number[];
  /** By its place among them, each value that is not its text, as when that has escapes. */
  decoded?: Record<number, string>;
  /** Whether the text has more values than are named. */
  hasMore?: boolean;
}

/** Bytes, ready to be shown. */
export interface PartText extends NamedValues {
  /** With any framing bytes. */
  text: string;
  /** In base64, where they are not the text in UTF-8. */
  bytes?: string;
  /** The set that the text was decoded from, which its hex escapes are in too. */
  charset?: string;
  /** Whether only its start is here. */
  cut?: boolean;
}

/** A frame, or a run of bytes that is none. */
export interface Part extends PartText {
  /** In terms of its row: an application ack on a return link is from the message's server. */
  from: Side;
  /** Present if it is not its row's. */
  connection?: number;
  time: number;
  title: string;
  size: number;
}

/** A line of the timeline: a message with its answers, stray bytes, or something that happened to a connection. */
export interface TimelineRow {
  kind: "exchange" | "stray" | "event";
  time: number;
  connection?: number;
  /** The sender of its first part. */
  from?: Side;
  title: string;
  /** The id of the patient whom its message is about. */
  patient?: string;
  /** The code of each ack of its message. */
  acks: string[];
  latencyMs?: number;
  parts: Part[];
  /** What our own client or server said of it. */
  notes: string[];
  findings: { problem: number; evidence: string }[];
}

/** What the findings with one cause share. */
export interface Problem {
  code: string;
  cause: string;
  fix: string;
  /** For refusals, what the first of their acks gives as its reason. */
  reason?: string;
}

export interface ReportData {
  privacy: "plain" | "masked" | "redacted";
  /** Times are shown in the zone in which the report was made, as the terminal shows them. */
  timeZone: string;
  summary: Summary;
  /** Each connection in words, by its number. */
  connections: Record<number, string>;
  problems: Problem[];
  rows: TimelineRow[];
  labels: Label[];
}
