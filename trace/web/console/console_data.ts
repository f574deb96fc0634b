// What the console's server and its page say to each other. It is private to them, and no format to rely on.
import type { JourneyEntry } from "../../../core/engine/admin/history/journey.ts";
import type { Difference } from "../../../core/tools/diff.ts";
import type { Label, PartText, ReportData, TimelineRow } from "../report_data.ts";

/** A message's line in the list. */
export interface Listed {
  /** Its store id, or its number among the messages of the files. */
  id: number;
  type: string;
  controlId: string;
  patient?: string;
  name?: string;
  /** Its listener or link, or its file and line. */
  feed: string;
  /** When it was stored. */
  time?: number;
  /** In a file, its MSH-7. */
  written?: string;
  direction?: "in" | "out";
  status?: string;
  outcome?: string;
  error?: string;
  route?: string;
  unrouted?: boolean;
  resent?: boolean;
}

export interface SearchRequest {
  text: string;
  /** One of `Overview.feeds`, by its key. */
  feed?: string;
  /** A status, an outcome, or `unrouted`. */
  state?: string;
  since?: number;
  until?: number;
  /** Only these, as for the errors with one reason. */
  ids?: number[];
  /** Goes on behind the message at which an earlier search stopped. */
  from?: number;
  /** Only what was stored after this message. */
  afterId?: number;
}

/** One line of a search's answer. */
export interface SearchProgress {
  found: Listed[];
  /** How much has been searched, from 0 to 1. */
  share: number;
  /** Set if it stopped with enough for a while. */
  hasMore?: boolean;
  /** The highest id that it took in. */
  newest?: number;
  warning?: string;
}

export interface FeedRow {
  kind: "listener" | "link";
  name: string;
  address?: string;
  state: string;
  reason?: string;
  lastMessageAt?: number;
  today: { messages: number; errors: number; unrouted: number };
  connections: number;
  waiting: number;
  /** The messages and errors of each five minutes, up to now. */
  traffic: [messages: number, errors: number][];
}

export interface QueueRow {
  kind: "out" | "in" | "seq";
  name: string;
  label: string;
  depth: number;
  oldestSeconds?: number;
  headId?: number;
  blocked?: string;
}

/** The errors that wait for someone and have one reason. */
export interface ErrorGroup {
  reason: string;
  direction: "in" | "out";
  feed: string;
  outcome: string;
  lastAt: number;
  ids: number[];
}

export interface Overview {
  name: string;
  privacy: ReportData["privacy"];
  timeZone: string;
  mayChange: boolean;
  /** What a search can be narrowed to. */
  feeds: { key: string; name: string; count?: number }[];
  notices: string[];
  /** Absent for files. */
  store?: {
    now: number;
    newest: number;
    outcomes: string[];
    problems: string[];
    engines: number;
    today: { received: number; sent: number; errors: number };
    waiting: number;
    errorsWaiting: number;
    /** Whether there are too many to count. */
    moreErrors: boolean;
    rows: FeedRow[];
    queues: QueueRow[];
    errors: ErrorGroup[];
    /** The links of the configuration, to which alone a message may be forwarded. */
    links: string[];
  };
}

export interface JourneyStop extends JourneyEntry {
  /** From the message that it came of. */
  differences?: Difference[];
  moreDifferences?: number;
}

/** One message in full. */
export interface MessageView {
  listed: Listed;
  facts: [name: string, value: string][];
  journey: JourneyStop[];
  /** The message, and any reply to it. */
  parts: (PartText & { title: string; size: number })[];
  labels: Label[];
  /** The places that its reply finds fault with. */
  faults: { path: string; value: string }[];
  documents: { path: string; extension: string; size: number; truncated: boolean }[];
  notices: string[];
}

export type ChangeRequest =
  | { action: "resend"; ids: number[]; to?: string; edits?: { kind: string; text: string }[] }
  | { action: "reprocess"; ids: number[] }
  | { action: "queue"; kind: "out" | "in"; name: string; stop: boolean }
  | { action: "link"; name: string; stop: boolean };

/** What a change would do. */
export interface ChangePlan {
  /** How many messages go to, or wait for, each place. */
  destinations: { name: string; count: number }[];
  differences: Difference[];
  warnings: string[];
}

export interface ChangeResult {
  text: string;
  /** The messages that it made or queued. */
  ids: number[];
  failures: string[];
}

/** What has changed in a trace since the page last asked. Its rows come without their parts. */
export interface TraceUpdate extends Omit<ReportData, "rows" | "labels"> {
  name: string;
  rows: [index: number, row: TimelineRow][];
  /** What to ask from next time. */
  cursor: number;
  hasMore: boolean;
  state: "live" | "ended" | "full";
}
