// Parses the times and durations that flags take, and formats times for output.
import { InvalidArgumentError } from "@commander-js/extra-typings";
import { DAY_MS } from "../../core/codec/date_time.ts";
import { SECOND_MS } from "../../core/engine/config/settings.ts";

const UNIT_MS = { s: SECOND_MS, m: 60_000, h: 3_600_000, d: DAY_MS };

const TIME_KEY = /^at$|At$|^keepUntil$/;
// The end of the year 9999.
const LATEST_MS = 253_402_300_799_999;

function durationMs(text: string): number | undefined {
  const [, count, unit] = /^(\d+(?:\.\d+)?)([smhd])$/.exec(text) ?? [];
  return count === undefined ? undefined : +count * UNIT_MS[unit as keyof typeof UNIT_MS];
}

function instantOf(text: string, end: boolean, ahead: boolean): number {
  const length = text === "now" ? 0 : durationMs(text);
  if (length !== undefined) return Math.round(Date.now() + (ahead ? length : -length));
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

/** Reads a flag's value as a time to come: `90d` is that long from now. */
export const futureTime: (text: string) => number = timeParser(false, true);

/** Reads a flag's value as a length of time, in seconds unless it has a unit. */
export function seconds(text: string): number {
  const length = durationMs(text) ?? durationMs(`${text}s`);
  if (length === undefined) {
    throw new InvalidArgumentError("Give a number of seconds, or a duration such as 15m, 2h or 1d.");
  }
  return length / UNIT_MS.s;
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
  return new Date(ms - new Date(ms).getTimezoneOffset() * UNIT_MS.m).toISOString().slice(0, 19).replace("T", " ");
}
