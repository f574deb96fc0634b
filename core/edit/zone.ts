// Gives a message's times on the clock of another time zone.
import { HloError } from "../base/errors.ts";
import { DateTime, dateTimeOf, MINUTE_MS } from "../codec/date_time.ts";
import type { Message } from "../codec/message.ts";
import type { TextSegment } from "../codec/text_segment.ts";
import { type Definition, type Dictionary, dictionaryFor } from "../standard/dictionary.ts";
import { definitionsAt, fieldsOf, isDefined, isJoined, type Value, valuesOf } from "../standard/walk.ts";

const HAS_HOUR = /^\s*\d{10}/;
/** Where no definition says that a value is a time, only this form leaves no doubt. */
const WITH_OFFSET = /^(?:19|20)\d{10}(?:\d\d(?:\.\d+)?)?[+-]\d{4}$/;

/** A person is matched by the day in these fields. */
const BIRTHS: Record<string, number> = { PID: 7, NK1: 16, GT1: 8, IN1: 18, STF: 6 };
const MIDNIGHT = /^\s*\d{8}0+(?:\.0+)?(?![\d.])/;

/** Gives the minutes east of UTC at an instant. */
export type Zone = (epochMs: number) => number;

/** The zone of an IANA name. */
export function zoneNamed(name: string): Zone {
  const zone: Zone = (epochMs) => {
    const { offsetNanoseconds } = Temporal.Instant.fromEpochMilliseconds(epochMs).toZonedDateTimeISO(name);
    return Math.round(offsetNanoseconds / 1e6 / MINUTE_MS);
  };
  try {
    zone(0);
  } catch (cause) {
    const hint = "Give an IANA name, such as America/Chicago, Europe/Berlin or UTC.";
    throw new HloError(`there is no time zone "${name}"`, { cause, hint });
  }
  return zone;
}

/** The time keeps its precision, except that an hour gains the minutes by which the zones differ. */
function inZone(time: DateTime, instant: Date, zone: Zone): string {
  const [, digits, fraction] = /^(\d+)(\.\d+)?/.exec(`${time}`)!;
  const moved = DateTime.fromDate(instant, { offsetMinutes: zone(instant.getTime()) });
  const precision = time.precision === "hour" && moved.minute ? "minute" : time.precision;
  if (!fraction) return `${moved.withPrecision(precision)}`;
  return `${moved}`.slice(0, digits.length) + fraction + `${moved}`.slice(digits.length);
}

/** Midnight only pads a date. A time that stays needs its own offset, since that of MSH-7 changes. */
function birthInZone(time: DateTime, instant: Date, zone: Zone): string | undefined {
  if (MIDNIGHT.test(`${time}`)) return undefined;
  const moved = inZone(time, instant, zone);
  return moved.startsWith(`${time}`.slice(0, 8)) ? moved : inZone(time, instant, () => time.offsetMinutes!);
}

function isTime(dictionary: Dictionary, fields: Definition[], value: Value): boolean {
  const definitions = definitionsAt(dictionary, fields, value);
  if (!isDefined(definitions, value)) return WITH_OFFSET.test(value.text);
  return ["TS", "DTM"].includes(definitions.at(-1)!.type);
}

/** Rewrites each time that has an hour and an offset, be that its own or that of MSH-7. It counts those with no offset. */
export async function moveToZone(message: Message, zone: Zone): Promise<number> {
  let version = message.get("MSH-12"), assumed: number | undefined, unknown = 0;
  for (const segment of message.segments() as TextSegment[]) {
    if (segment.name === "MSH") {
      version = segment.get(12);
      assumed = dateTimeOf(segment.get(7))?.offsetMinutes;
    }
    const candidates = isJoined(segment) ? [] : valuesOf(segment).filter(({ text }) => HAS_HOUR.test(text));
    if (candidates.length === 0) continue;
    const dictionary = await dictionaryFor(version, segment.name);
    const fields = fieldsOf(segment, dictionary.segment(segment.name));
    for (const value of candidates) {
      const time = isTime(dictionary, fields, value) ? dateTimeOf(value.text, assumed) : undefined;
      const instant = time?.toDate();
      if (time && !instant) unknown++;
      const move = BIRTHS[segment.name] === value.field ? birthInZone : inZone;
      const text = instant && move(time!, instant, zone);
      if (!text || text === value.text) continue;
      const subcomponent = message.delimiters.subcomponent ? value.subcomponent : undefined;
      segment.writeAt({ ...value, subcomponent }, message.escape(text));
    }
  }
  return unknown;
}
