// Parses and formats HL7 dates and times. A value keeps its precision: no time of day or zone is ever invented.
import { orUndefined } from "../base/or_undefined.ts";
import { ValueError } from "../base/errors.ts";

/** How much of a date or time is known. */
export type Precision = "year" | "month" | "day" | "hour" | "minute" | "second" | "fraction";

const PRECISIONS: Precision[] = ["year", "month", "day", "hour", "minute", "second", "fraction"];
export const DAY_DIGITS = 8;
const SECOND_DIGITS = 14;
export const MINUTE_MS = 60_000;
export const DAY_MS = 86_400_000;
const FILEMAN_EPOCH = 1700;
const SYNTAX = /^(\d{4}(?:\d\d){0,5}|\d{14}\.\d{1,9})(?:([+-])(\d\d):?([0-5]\d))?$/;

export function zeroPadded(value: number | string, width = 2): string {
  return String(value).padStart(width, "0");
}

function offsetText(minutes: number, colon = ""): string {
  const size = Math.abs(minutes);
  return (minutes < 0 ? "-" : "+") + zeroPadded(Math.floor(size / 60)) + colon + zeroPadded(size % 60);
}

function localOffset(epochMs: number): number {
  return 0 - Math.round(new Date(epochMs).getTimezoneOffset());
}

/** YYYYMMDDHHMMSS of a clock that shows UTC. */
function clockDigits(epochMs: number): string {
  const date = new Date(epochMs);
  if (!(date.getUTCFullYear() >= 0 && date.getUTCFullYear() <= 9999)) throw invalid("it is not in the years 0 to 9999");
  return date.toISOString().slice(0, 19).replace(/\D/g, "");
}

function filled(digits: string): string {
  return digits.slice(0, SECOND_DIGITS) + "00000101000000".slice(digits.length);
}

function isoOf(digits: string): string {
  return [..."--T::"].reduce((text, mark, at) => {
    const pair = digits.slice(4 + 2 * at, 6 + 2 * at);
    return pair ? text + mark + pair : text;
  }, digits.slice(0, 4)) + digits.slice(SECOND_DIGITS);
}

function clockMs(digits: string): number {
  return Date.parse(`${isoOf(filled(digits))}Z`);
}

// A date is patient data, so an error does not quote it.
function invalid(reason: string): ValueError {
  return new ValueError(`cannot read the date: ${reason}`);
}

let lastSecond = NaN;
let lastTimestamp = "";

/** The local time as YYYYMMDDHHMMSS+ZZZZ, as for MSH-7. */
export function timestamp(epochMs: number): string {
  const second = Math.floor(epochMs / 1000);
  if (second !== lastSecond) {
    lastTimestamp = DateTime.fromDate(new Date(epochMs)).toString();
    lastSecond = second;
  }
  return lastTimestamp;
}

/** A DT, DTM or TS value, which keeps its precision and its offset from UTC. It never changes. */
export class DateTime {
  readonly #digits: string;
  readonly #written: number | undefined;
  readonly #assumed: number | undefined;
  /** An ordinary property, since `assert.deepEqual` and `console.log` see no others. */
  private readonly iso: string;

  private constructor(digits: string, written?: number, assumed?: number) {
    const ms = clockMs(digits);
    if (Number.isNaN(ms) || clockDigits(ms) !== filled(digits)) throw invalid("there is no such day or time");
    for (const offset of [written ?? 0, assumed ?? 0]) {
      if (!Number.isInteger(offset) || Math.abs(offset) > 18 * 60) throw invalid("there is no such offset from UTC");
    }
    this.#digits = digits;
    this.#written = written;
    this.#assumed = assumed;
    const offset = digits.length > DAY_DIGITS ? this.offsetMinutes : undefined;
    this.iso = isoOf(digits) + (offset === undefined ? "" : offsetText(offset, ":"));
  }

  /** Reads `YYYY[MM[DD[HH[MM[SS[.S]]]]]][+ZZZZ]`. A time without an offset of its own takes the one given, if any. */
  static parse(text: string, options: { offsetMinutes?: number } = {}): DateTime {
    const [, digits, sign, hours, minutes] = SYNTAX.exec(text.trim()) ?? [];
    if (!digits) throw invalid("it is not YYYY[MM[DD[HH[MM[SS[.S]]]]]][+ZZZZ]");
    const size = +hours * 60 + +minutes;
    return new DateTime(digits, sign ? (sign === "-" ? 0 - size : size) : undefined, options.offsetMinutes);
  }

  /** An instant to the second, on the clock of the given offset, by default the local one. */
  static fromDate(date: Date, options: { offsetMinutes?: number } = {}): DateTime {
    const offset = options.offsetMinutes ?? localOffset(date.getTime());
    return new DateTime(clockDigits(date.getTime() + offset * MINUTE_MS), offset);
  }

  /** Reads FileMan's `YYYMMDD.HHMMSS`. As in VistA, a time is local unless an offset is given. */
  static fromFileMan(value: string | number, options: { offsetMinutes?: number } = {}): DateTime {
    const [, years, month, day, time = ""] = /^(\d{3})(\d\d)(\d\d)(?:\.(\d{1,6}))?$/.exec(String(value).trim()) ?? [];
    if (!years) throw invalid("it is not FileMan's YYYMMDD.HHMMSS");
    const date = `${+years + FILEMAN_EPOCH}${month}${day}`;
    if (+time === 0) return new DateTime(date.replace(/(?<=^\d{4})0000$|(?<=^\d{6})00$/, ""));
    const clock = time.padEnd(6, "0").replace(/00$/, "");
    const digits = clock === "2400"
      ? clockDigits(clockMs(new DateTime(date).#digits) + DAY_MS).slice(0, 12)
      : new DateTime(date + clock).#digits;
    return new DateTime(digits, options.offsetMinutes ?? localOffset(Date.parse(isoOf(digits))));
  }

  #number(start: number): number | undefined {
    return this.#digits.length > start ? +this.#digits.slice(start, start + 2) : undefined;
  }

  /** The last unit that is known. */
  get precision(): Precision {
    return PRECISIONS[Math.min((this.#digits.length - 4) / 2, 6) | 0];
  }

  /** The year. */
  get year(): number {
    return +this.#digits.slice(0, 4);
  }

  /** The month from 1, if known. */
  get month(): number | undefined {
    return this.#number(4);
  }

  /** The day of the month, if known. */
  get day(): number | undefined {
    return this.#number(6);
  }

  /** The hour, if known. */
  get hour(): number | undefined {
    return this.#number(8);
  }

  /** The minute, if known. */
  get minute(): number | undefined {
    return this.#number(10);
  }

  /** The second with its fraction, if known. */
  get second(): number | undefined {
    return this.#digits.length > 12 ? +this.#digits.slice(12) : undefined;
  }

  /** Minutes east of UTC: as written, or for a time that names none, those of MSH-7. Otherwise unknown. */
  get offsetMinutes(): number | undefined {
    return this.#written ?? (this.#digits.length > DAY_DIGITS ? this.#assumed : undefined);
  }

  /** The same value cut off at a unit, or filled up to it with the start of the period. */
  withPrecision(precision: Precision): DateTime {
    const index = PRECISIONS.indexOf(precision);
    if (index < 0) {
      throw new ValueError(`cannot use the precision "${precision}": give one of ${PRECISIONS.join(", ")}`);
    }
    const whole = filled(this.#digits) + (this.#digits.slice(SECOND_DIGITS) || ".0");
    return new DateTime(precision === "fraction" ? whole : whole.slice(0, 4 + 2 * index), this.#written, this.#assumed);
  }

  /** The instant, or undefined for a date without a time and for a time whose offset is unknown. */
  toDate(): Date | undefined {
    const offset = this.offsetMinutes;
    if (offset === undefined || this.#digits.length <= DAY_DIGITS) return undefined;
    const milliseconds = +this.#digits.slice(SECOND_DIGITS + 1).padEnd(3, "0").slice(0, 3);
    return new Date(clockMs(this.#digits) + milliseconds - offset * MINUTE_MS);
  }

  /** FileMan's form of the clock as written: the offset is dropped, and midnight is hour 24 of the day before. */
  toFileMan(): string {
    let digits = this.#digits.slice(0, SECOND_DIGITS).padEnd(DAY_DIGITS, "0");
    if (/^\d{8}0+$/.test(digits)) digits = `${clockDigits(clockMs(digits) - DAY_MS).slice(0, DAY_DIGITS)}24`;
    const years = +digits.slice(0, 4) - FILEMAN_EPOCH;
    if (years < 0 || years > 999) throw new ValueError("cannot write the date for FileMan: its years are 1700 to 2699");
    return `${zeroPadded(years, 3)}${digits.slice(4, DAY_DIGITS)}.${digits.slice(DAY_DIGITS)}`.replace(
      /\.?0*$(?<=\.\d*)/,
      "",
    );
  }

  /** ISO 8601, with no more than is known: `1980-02-29` or `2026-01-02T03:04-08:00`. */
  toJSON(): string {
    return this.iso;
  }

  /** HL7's form, with an offset only if the value had its own. */
  toString(): string {
    return this.#digits + (this.#written === undefined ? "" : offsetText(this.#written));
  }
}

/** The date or time, if the text is one that exists. */
export function dateTimeOf(text: string, offsetMinutes?: number): DateTime | undefined {
  return orUndefined(() => DateTime.parse(text, { offsetMinutes }));
}
