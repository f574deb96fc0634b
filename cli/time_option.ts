import { InvalidArgumentError } from "@commander-js/extra-typings";

const UNIT_MS = { s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };

function instantOf(text: string, end: boolean): number {
  const ago = /^(\d+(?:\.\d+)?)([smhd])$/.exec(text);
  if (ago) return Math.round(Date.now() - +ago[1] * UNIT_MS[ago[2] as keyof typeof UNIT_MS]);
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

function reading(end: boolean): (text: string) => number {
  return (text) => {
    try {
      const time = instantOf(text, end);
      if (Number.isSafeInteger(time)) return Math.max(time, 0);
    } catch {
      // It is reported below.
    }
    throw new InvalidArgumentError(
      "Give a time such as 2026-01-31, 2026-01-31T14:05, today, or an age such as 90m or 7d.",
    );
  };
}

/** Reads a flag's value as the start of a span, in local time unless it has an offset. */
export const startTime: (text: string) => number = reading(false);

/** Reads a flag's value as the end of a span: a date means all of that day. */
export const endTime: (text: string) => number = reading(true);

/** A time for people to read, in the local zone. */
export function localTime(ms: number): string {
  return new Date(ms - new Date(ms).getTimezoneOffset() * UNIT_MS.m).toISOString().slice(0, 19).replace("T", " ");
}
