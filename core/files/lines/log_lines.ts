// Tells a log's or a mail's own lines from the text of a report. A line's look proves nothing, since a report may start
// a line with TRACE or a date. It counts only if the file has lines of the same kind where no message can be.
import type { Foreign } from "../line_splitter.ts";

const MAX_LEARNED = 100;
const SEEN_CHARS = 300;
export const TIME = /\d?\d:\d\d:\d\d|\b1\d{9}(?:\d{3})?\b|\d{4}-\d\d-\d\d[T ]\d\d:\d\d/;
const LEVELS = "TRACE|DEBUG|INFO|NOTICE|WARN|WARNING|ERROR|SEVERE|FATAL|DBG|INF|WRN";
const LEVEL = new RegExp(String.raw`\b(?:${LEVELS})\b`);
/** No report writes a level in brackets, or before a logger's name. */
const MARKED_LEVEL = new RegExp(String.raw`^(?:\[(?:${LEVELS}) ?\]|(?:${LEVELS}):[\w.]+:)`);
const BARE_LEVEL = new RegExp(String.raw`^(?:${LEVELS})\b`);
/** The levels that also start the lines of a report. */
const FINDINGS = ["TRACE", "SEVERE"];
const ONLY_IN_LOGS = /\d:\d\d:\d\d.*\b(?:INFO|DEBUG)\b/;
const DATE = String.raw`(?:\d{1,4}[-/.]\w{1,3}[-/.]\d{2,4}|[A-Z][a-z]{2} +\d\d?)`;
const DAY_OR_MONTH = /\b(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun|Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)\b/g;
const LOG_LIKE = new RegExp([
  String.raw`^[\[<(]?(?:${DATE}[T ,]+)?\d?\d:\d\d.{0,60}${LEVEL.source}`,
  String.raw`^\[?${LEVEL.source}(?:\]|:[\w.]+:|.{0,30}\d\d:\d\d)`,
  String.raw`^\[?${DATE}[T, ]+\d?\d:\d\d:\d\d`,
  String.raw`^(?:INFO|DEBUG|TRACE)\b|^\[?\d\d:\d\d:\d\d[.,]\d{3}`,
].join("|"));
const MAIL_START = /^(?:From:? .*@|On .{6,200} wrote:$|(?:Received|Return-Path|MIME-Version|Content-Type): )/;
const MAIL_PART = /^-- $|^--[=_\w-]{12,}|^From:? .*@|^On .{6,200} wrote:$|^Sent from my /;
const COMMENT = /^\s*(#|\/\/|```)/;

/** What is left of a prefix when its words and numbers are ignored. */
export function shapeOf(prefix: string): string {
  return prefix.trim().replace(/\w+/g, "w").replace(/\s+/g, " ").replace(/ ?([^\w ]) ?/g, "$1");
}

/** A text with every number made the same. */
export function withoutNumbers(text: string): string {
  return text.replace(/\d+/g, "0");
}

/** The start of a line, to the end of its time. */
export function upToTime(text: string): string | undefined {
  const time = TIME.exec(text.slice(0, 80));
  return time ? text.slice(0, time.index + time[0].length) : undefined;
}

/** Whether a line starts as those of logs do. */
export function isLogLike(text: string): boolean {
  return LOG_LIKE.test(text.slice(0, SEEN_CHARS));
}

/** Whether it does so by more than its first word. */
export function isStamped(text: string): boolean {
  return isLogLike(text) && (TIME.test(text.slice(0, 80)) || MARKED_LEVEL.test(text));
}

/** The kinds of log entry that a line may be, the most exact first. */
function entryKindsOf(text: string): string[] {
  const start = upToTime(text);
  if (start === undefined) {
    const marked = MARKED_LEVEL.exec(text)?.[0];
    return marked ? [shapeOf(marked)] : BARE_LEVEL.exec(text) ?? [];
  }
  const timed = withoutNumbers(start.replace(DAY_OR_MONTH, "0")).trim().replace(/\s+/g, " ");
  return LEVEL.test(text.slice(0, start.length + 60)) ? [`${shapeOf(start)} level`, timed] : [timed];
}

function titleKindOf(text: string): string {
  return withoutNumbers(text.slice(0, SEEN_CHARS).trim());
}

/** What one file has shown of the lines that stand between its messages. */
export class LogLines {
  readonly #entries = new Set<string>();
  readonly #titles = new Set<string>();
  readonly #comments = new Set<string>();
  #isMail = false;

  /** Takes a line that stands above the first header. */
  learnTitle(text: string): void {
    this.learnEntry(text);
    if (this.#titles.size < MAX_LEARNED) this.#titles.add(titleKindOf(text));
    const comment = COMMENT.exec(text);
    if (comment) this.#comments.add(comment[1]);
    this.#isMail ||= MAIL_START.test(text.slice(0, SEEN_CHARS));
  }

  /** Takes text that is no part of a message, such as that before a header on its line. */
  learnEntry(text: string): void {
    const [kind] = entryKindsOf(text);
    if (kind && this.#entries.size < MAX_LEARNED) this.#entries.add(kind);
  }

  /** What speaks against a line being part of a message. `inText` says that the segment before it may go on. */
  judge(text: string, { inText, afterBlank }: { inText: boolean; afterBlank: boolean }): Foreign | undefined {
    const kind = entryKindsOf(text).find((kind) => this.#entries.has(kind));
    if (kind) return inText && FINDINGS.includes(kind) ? "doubted-entry" : "entry";
    if (this.#isMail && MAIL_PART.test(text.slice(0, SEEN_CHARS))) return "entry";
    if (this.#titles.has(titleKindOf(text))) return "title";
    if (this.#comments.has(COMMENT.exec(text)?.[1] ?? "")) return afterBlank ? "title" : "doubted-title";
    if (!isLogLike(text)) return undefined;
    if (!inText && this.#entries.size > 0) return "entry";
    if (!isStamped(text) || !LEVEL.test(text.slice(0, 140))) return undefined;
    if (inText) return "log-like";
    // Even where it is a guess for this message, it is a sign of a log for the next.
    this.learnEntry(text);
    return ONLY_IN_LOGS.test(text.slice(0, 140)) ? "entry" : "log-like";
  }
}
