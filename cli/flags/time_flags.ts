// Parses the times and durations that flags take, and formats times for output.
import { InvalidArgumentError, Option } from "@commander-js/extra-typings";
import { secondsOf } from "../../core/engine/config/duration.ts";
import { type AnyCommand, withOptions } from "./options.ts";

const TIME_KEY = /^at$|At$|^keepUntil$/;
// The end of the year 9999.
const LATEST_MS = 253_402_300_799_999;

function instantOf(text: string, end: boolean, ahead: boolean): number {
  // Digits alone are a date.
  const length = text === "now" ? 0 : /\D$/.test(text) ? secondsOf(text) : undefined;
  if (length !== undefined) return Math.round(Date.now() + (ahead ? length : -length) * 1000);
  const zone = Temporal.Now.timeZoneId();
  const days = text === "today" ? 0 : text === "yesterday" ? 1 : undefined;
  if (days !== undefined || /^\d{4}-?\d\d-?\d\d$/.test(text)) {
    const day = days === undefined ? Temporal.PlainDate.from(text) : Temporal.Now.plainDateISO().subtract({ days });
    return day.add({ days: +end }).toZonedDateTime(zone).epochMilliseconds - +end;
  }
  // HL7's own form is ISO's basic one, less the T.
  const iso = text.replace(/^(\d{8})(?=\d\d)/, "$1T");
  if (/[T ].*(Z|[+-]\d\d(:?\d\d)?)$/i.test(iso)) return Temporal.Instant.from(iso).epochMilliseconds;
  return Temporal.PlainDateTime.from(iso).toZonedDateTime(zone).epochMilliseconds;
}

function timeParser(end: boolean, ahead = false): (text: string) => number {
  return (text) => {
    try {
      const time = instantOf(text, end, ahead);
      if (time <= LATEST_MS) return Math.max(time, 0);
    } catch {
      // It is reported below.
    }
    throw new InvalidArgumentError(
      "Give a time such as 2026-01-31, 2026-01-31T14:05 or today, or a duration such as 90m or 7d.",
    );
  };
}

/** Reads a flag's value as the start of a span, in local time unless it has an offset. */
export const startTime: (text: string) => number = timeParser(false);

/** Reads a flag's value as the end of a span: a date means all of that day. */
export const endTime: (text: string) => number = timeParser(true);

/** The first and the last millisecond of a day. */
export interface Day {
  since: number;
  until: number;
}

/** Reads a flag's value as one local day. */
export function day(text: string): Day {
  if (/^(today|yesterday|\d{4}-?\d\d-?\d\d)$/.test(text)) return { since: startTime(text), until: endTime(text) };
  throw new InvalidArgumentError("Give a date such as 2026-01-31, or today or yesterday.");
}

export type SpanFlags = Partial<Day> & { before?: number; on?: Day };

/** Adds the flags that `spanOf` reads. */
export function withSpanFlags<C extends AnyCommand>(command: C, group: string): C {
  return withOptions(command, [
    new Option("--since <time>", "stored since a time or an age: 2026-01-31T14:05, today, 7d")
      .argParser(startTime),
    new Option(
      "--until <time>",
      "stored up to and including this time; a date, today or yesterday takes in all of that day",
    ).argParser(endTime),
    new Option("--before <time>", "stored before this time; a date, today or yesterday leaves that day out")
      .argParser(startTime).conflicts("until").hideHelp(),
    new Option("--on <day>", "stored on this day (2026-01-31, today, yesterday)")
      .argParser(day).conflicts(["since", "until", "before"]),
  ], group);
}

/** The first and the last millisecond that the flags take in. */
export function spanOf({ since, until, before, on }: SpanFlags): Partial<Day> {
  return on ?? { since, until: before === undefined ? until : before - 1 };
}

/** Reads a flag's value as a time to come: `90d` is that long from now. */
export const futureTime: (text: string) => number = timeParser(false, true);

/** Reads a flag's value as a length of time, in seconds unless it has a unit. */
export function seconds(text: string): number {
  const length = secondsOf(text);
  if (length !== undefined) return length;
  throw new InvalidArgumentError("Give a number of seconds, or a duration such as 500ms, 15m, 2h or 1d.");
}

/** As `seconds`, for a wait that cannot be 0. */
export function positiveSeconds(text: string): number {
  const length = seconds(text);
  if (length > 0) return length;
  throw new InvalidArgumentError("Give a time above 0, such as 5 or 0.5.");
}

/** A copy for `--json`, in which each time is ISO 8601. */
export function withIsoTimes(facts: object): object {
  return JSON.parse(
    JSON.stringify(
      facts,
      (key, value) => TIME_KEY.test(key) && typeof value === "number" ? new Date(value).toISOString() : value,
    ),
  );
}

/** A time for people to read, in the local zone. */
export function localTime(ms: number): string {
  return new Date(ms - new Date(ms).getTimezoneOffset() * 60_000).toISOString().slice(0, 19).replace("T", " ");
}
