// Redacts a trace for `--redact`. The values are replaced as `hlo redact` replaces them. What that would mend, and a
// vendor needs to see, is put back: line ends, framing bytes and odd encoding characters.
import { createHmac } from "node:crypto";
import { DAY_MS } from "../../core/codec/date_time.ts";
import { isHeaderName } from "../../core/codec/delimiters.ts";
import { HloError } from "../../core/codec/errors.ts";
import { type Message, parse } from "../../core/codec/message.ts";
import { Identifiers } from "../../core/tools/redact/identifiers.ts";
import { Pseudonyms, REDACTED } from "../../core/tools/redact/pseudonyms.ts";
import { redactor } from "../../core/tools/redact/redact.ts";
import { short } from "../render/wording.ts";
import { CONTROL_ID_FIELDS, hasForm, isPunctuation } from "./forms.ts";
import type { Hiding } from "./hiding.ts";
import { Mask } from "./mask.ts";

const HEADER = /(?:MSH|BHS|FHS)[^\w\s]{3}/;
// deno-lint-ignore no-control-regex
const LINE_END = /([\r\n\v\x1c][\s\x1c]*)/;
const DAY = /(?<![\w.])(1[89]\d\d|2[01]\d\d)(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(?=(?:\d\d){0,3}(?!\w))/g;
const TIME_STAMP = /^(\d{4})(\d\d)(\d\d)(?:\d\d){1,3}(?:\.\d{1,4})?(?:[+-]\d{4})?$/;
const LEAST_SHIFT_DAYS = 30;
const SHIFT_SPREAD_DAYS = 1800;

/** Whether a header's time says no more than the trace's own clock does. */
function isTimeOfSending(value: string, time: number): boolean {
  const [, year, month, day] = TIME_STAMP.exec(value) ?? [];
  return Math.abs(Date.UTC(+year, +month - 1, +day, 12) - time) < 1.5 * DAY_MS;
}

export class Redaction implements Hiding {
  readonly keepsPlaces = false;
  readonly isSegmentName: (name: string) => boolean;
  readonly #key: string;
  readonly #pseudonyms: Pseudonyms;
  readonly #patients: Identifiers;
  readonly #redact: (message: Message) => Message;
  readonly #mask: Mask;

  private constructor(key: string, patients: Identifiers, redact: (message: Message) => Message, mask: Mask) {
    this.#key = key;
    this.#pseudonyms = new Pseudonyms(key);
    this.#patients = patients;
    this.#redact = redact;
    this.#mask = mask;
    this.isSegmentName = mask.isSegmentName;
  }

  static async load(key: string = crypto.randomUUID()): Promise<Redaction> {
    const patients = new Identifiers();
    return new Redaction(key, patients, await redactor({ key }, patients), await Mask.load());
  }

  note(message: Message): void {
    this.#patients.addPatients(message);
  }

  /** Equal ids get equal stand-ins, and different ones different, so each ack still names its message or fails to. */
  controlId(id: string): string {
    return this.#pseudonyms.id(short(id));
  }

  value(text: string): string {
    return text && REDACTED;
  }

  /** What cannot be read as HL7 becomes stars, between its delimiters and line ends. */
  text(text: string, time: number): string {
    const start = text.search(HEADER);
    const redacted = start < 0 ? undefined : this.#segments(text.slice(start), time);
    return redacted === undefined ? this.#mask.stars(text) : this.#mask.stars(text.slice(0, start)) + redacted;
  }

  #segments(text: string, time: number): string | undefined {
    const pieces = text.split(LINE_END);
    const lines = pieces.filter((piece, at) => at % 2 === 0 && piece !== "");
    try {
      const message = parse(lines.join("\r"));
      if (!isPunctuation(Object.values(message.delimiters).join(""))) return undefined;
      this.note(message);
      const redacted = this.#redact(message).toString().split("\r").filter(Boolean);
      if (redacted.length !== lines.length) return undefined;
      return lines.map((line, at) => this.#restored(message, line, redacted[at], time) + (pieces[2 * at + 1] ?? ""))
        .join("");
    } catch (error) {
      if (!(error instanceof HloError)) throw error;
    }
  }

  /** A redacted segment, with the fields by which an exchange is followed. */
  #restored(message: Message, original: string, redacted: string, time: number): string {
    const { field, escape } = message.delimiters;
    const [before, after] = [original.split(field), redacted.split(field)];
    const name = before[0] === after[0] ? before[0] : "";
    const header = isHeaderName(name);
    return after.map((value, at) => {
      const written = before[at] ?? "";
      const number = header ? at + 1 : at;
      const place = `${name}-${number}`;
      if (at === 0) return value;
      if (header && number === 2) return isPunctuation(written.replaceAll("amp;", "")) ? written : value;
      if (header && number === 7 && isTimeOfSending(written, time)) return written;
      if (!CONTROL_ID_FIELDS.includes(place)) {
        // The redactor knows the patient, and so judges a message type better than its form can.
        return place !== "MSH-9" && hasForm(place, written) ? written : this.#withDaysScattered(value);
      }
      if (!escape || !written.includes(escape)) return this.controlId(written);
      return message.escape(this.controlId(message.unescape(written)));
    }).join(field);
  }

  /**
   * The redactor moves all dates alike. Beside the trace's true clock, the time of any event would give that shift
   * away, and with it the date of birth. So each day is moved again, by an amount of its own.
   */
  #withDaysScattered(value: string): string {
    return value.replace(DAY, (whole, year, month, day) => {
      const chance = createHmac("sha256", this.#key).update(`day ${whole}`).digest().readUInt32BE();
      const moved = Date.UTC(+year, month - 1, day - LEAST_SHIFT_DAYS - chance % SHIFT_SPREAD_DAYS);
      return new Date(moved).toISOString().slice(0, 10).replaceAll("-", "");
    });
  }
}
