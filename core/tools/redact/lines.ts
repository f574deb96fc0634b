// Takes a message's text apart into lines and values, and puts it together again with other values.
import { eachSegment } from "../../codec/boundaries.ts";
import { NULL } from "../../codec/data_types.ts";
import { type Delimiters, encodingCharacters, isHeaderName } from "../../codec/delimiters.ts";
import type { Message } from "../../codec/message.ts";
import { codeOf, part } from "../../codec/parts.ts";
import { isSegmentId, type ValuePosition } from "../../standard/walk.ts";
import type { Verdict } from "./kept_values.ts";
import type { Candidate, FieldPlace, Standard } from "./places.ts";

/** A segment, joined with the ADD segments that continue it, or a line that is no segment. */
export interface SegmentLine {
  /** The segment's id; "" if it is no segment. */
  id: string;
  text: string;
  /** The line end that follows it. */
  end: string;
  /** Where in `text` each ADD segment took over. */
  cuts: number[];
  slots: Slot[];
}

/** A value in waiting: whether it stays is decided once all the message's identifiers are known. */
export class Slot implements Candidate, ValuePosition {
  verdict: Verdict = "never";
  readonly raw: string;
  text: string;

  constructor(
    readonly place: FieldPlace,
    readonly field: number,
    readonly repetition: number,
    readonly component: number,
    readonly subcomponent: number,
    /** Where it starts in its line. */
    readonly start: number,
    raw: string,
    /** The repetition that it is a part of, as written. */
    readonly whole: string,
    readonly delimiters: Delimiters,
  ) {
    this.text = this.raw = raw;
  }

  sibling(index: number): string {
    const { whole, delimiters: d } = this;
    if (this.place.definitions.length <= 2) return part(whole, d.component, index);
    return part(part(whole, d.component, this.component), d.subcomponent, index);
  }
}

const PUNCTUATION = /^(?:&amp;|[!-/:-@[-`{-~]){1,16}$/;

function slotsOf(standard: Standard, message: Message, { id, text }: SegmentLine): Slot[] {
  const d = message.delimiters;
  const [fieldMark, repetitionMark] = [codeOf(d.field), codeOf(d.repetition)];
  const [componentMark, subMark] = [codeOf(d.component), codeOf(d.subcomponent)];
  const valueType = id === "OBX" ? message.unescape(part(part(text, d.field, 3), d.component, 1)) : "";
  const placeAt = standard.placesOf(id, valueType);
  const hasEscapes = d.escape !== "" && text.includes(d.escape);
  const slots: Slot[] = [];
  let [field, repetition] = [isHeaderName(id) ? 3 : 1, 1];
  let start = isHeaderName(id) ? text.indexOf(d.field, 4) + 1 || text.length : id ? id.length + 1 : 0;
  for (let end = start; start < text.length; start = ++end) {
    let mark = 0;
    while (end < text.length && (mark = text.charCodeAt(end)) !== fieldMark && mark !== repetitionMark) end++;
    const whole = end > start ? text.slice(start, end) : "";
    for (let from = start, at = start, component = 1, sub = 1; from < end; at++) {
      const code = at < end ? text.charCodeAt(at) : componentMark;
      if (code !== componentMark && code !== subMark) continue;
      const raw = at - from === whole.length ? whole : text.slice(from, at);
      if (raw !== "" && raw !== NULL) {
        const slot = new Slot(placeAt(field, component, sub), field, repetition, component, sub, from, raw, whole, d);
        if (hasEscapes) slot.text = message.unescape(raw);
        slots.push(slot);
      }
      if (code === componentMark) component++, sub = 1;
      else sub++;
      from = at + 1;
    }
    if (mark === fieldMark) field++, repetition = 1;
    else repetition++;
  }
  return slots;
}

/** The lines of a text that follows a message's delimiters and character set. MSH-2 is cut down to the delimiters. */
export function linesOf(standard: Standard, message: Message, source: string, keepsMarks = false): SegmentLine[] {
  const d = message.delimiters;
  const lines: SegmentLine[] = [];
  eachSegment(source, d.field, (text, end) => {
    const name = part(text, d.field, 1);
    const last = lines.at(-1);
    // An ADD right after the header continues another message.
    if (name === "ADD" && text.length > 3 && last && !isHeaderName(last.id)) {
      last.cuts.push(last.text.length);
      last.text += text.slice(4);
      last.end = end;
    } else if (isHeaderName(name) && text.length > 3) {
      const written = part(text, d.field, 2);
      const marks = keepsMarks && PUNCTUATION.test(written) ? written : encodingCharacters(d);
      const header = name + d.field + marks + text.slice(4 + written.length);
      lines.push({ id: name, text: header, end, cuts: [], slots: [] });
    } else {
      lines.push({ id: isSegmentId(name) ? name : "", text, end, cuts: [], slots: [] });
    }
  });
  for (const line of lines) line.slots = slotsOf(standard, message, line);
  return lines;
}

/** A segment after its id, with a new text for each value. `continuation` is written where an ADD took over. */
export function rewritten(
  { id, text, cuts, slots }: SegmentLine,
  continuation: string,
  write: (slot: Slot) => string,
): string {
  let [result, done, cut] = ["", id.length, 0];
  const copyTo = (end: number): void => {
    for (; cut < cuts.length && cuts[cut] <= end; cut++) {
      const at = Math.max(cuts[cut], done);
      result += text.slice(done, at) + continuation;
      done = at;
    }
    result += text.slice(done, end);
  };
  for (const slot of slots) {
    const value = write(slot);
    if (value === slot.raw) continue;
    copyTo(slot.start);
    result += value;
    done = slot.start + slot.raw.length;
  }
  copyTo(text.length);
  return result;
}
