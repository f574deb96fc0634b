// What a report's page is given, as JSON. It is private to the page that is written with it, and no format to rely on.
import type { Side, Summary } from "../steps.ts";

/** A frame, or a run of bytes that is none. */
export interface Part {
  from: Side;
  time: number;
  title: string;
  size: number;
  /** With its framing bytes. */
  text: string;
  /** In base64, where they are not the text in UTF-8. */
  bytes?: string;
  /** Whether only its start is here. */
  cut?: boolean;
  /** The key of its names in the glossary. */
  names: string;
}

/** A line of the timeline: a message with its answers, stray bytes, or something that happened to a connection. */
export interface TimelineRow {
  kind: "exchange" | "stray" | "event";
  time: number;
  connection?: number;
  /** The sender of its first part. */
  from?: Side;
  title: string;
  /** The code of each answer. */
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
}

/** A field or a component: its name, its data type, and its table of codes. */
export type Named = [name: string, type: string, table?: number];

/** The names of the segments and data types that occur, in one version or in a spec's message. */
export interface Names {
  segments: Record<string, { name: string; fields: Named[] }>;
  types: Record<string, Named[]>;
}

export interface Glossary {
  names: Record<string, Names>;
  /** By table, the meanings of the codes that occur. */
  meanings: Record<number, Record<string, string>>;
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
  glossary: Glossary;
}
