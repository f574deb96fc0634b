// Masks patient data for `--mask`. Whatever is not known to be structure is hidden, so broken input is hidden too.
import { BoundedMap } from "../../core/base/bounded_map.ts";
import { findDelimiters, isHeaderName, USUAL } from "../../core/codec/delimiters.ts";
import type { Message } from "../../core/codec/message.ts";
import { kindOf } from "../../core/store/record.ts";
import {
  CONTROL_ID_FIELDS,
  hasControlIdForm,
  hasForm,
  isPunctuation,
  segmentNameTest,
  SEGMENTS_WITH_FORMS,
} from "./forms.ts";
import type { Hiding } from "./hiding.ts";

const LINE_ENDS = "\r\n\v\x1c";
const MOST_REMEMBERED_IDS = 30_000;
const Z_WORD = /(?<=[^\r\n\p{L}\p{N}])z[a-z]{2}(?![\p{L}\p{N}])/giu;

/** Gives a function that leaves only these characters of a text. */
function masker(kept: string): (text: string) => string {
  const escaped = [...kept].map((mark) => `\\u${mark.charCodeAt(0).toString(16).padStart(4, "0")}`);
  const hidden = new RegExp(`[^${escaped.join("")}]+`, "g");
  const stars = (text: string): string => text.replace(hidden, ({ length }) => "*".repeat(length));
  // `replace` holds all its matches at once, and a waveform has millions.
  return (text) => text.length < 4096 ? stars(text) : text.replace(/[^]{1,4096}/g, stars);
}

const usualStars = masker(USUAL + LINE_ENDS);

/** Without its header to go by, a word with no digit is likelier to be a name than a control id. */
function looksLikeControlId(id: string): boolean {
  return hasControlIdForm(id) && /\d/.test(id);
}

/** Puts a star for each character of a value. Segment names, delimiters, line ends and framing bytes stay. */
export class Mask implements Hiding {
  readonly keepsPlaces = true;
  readonly isSegmentName: (name: string) => boolean;
  /** The recent ids of which their headers tell more than their looks do, and whether each is shown. */
  readonly #judged = new BoundedMap<string, boolean>(MOST_REMEMBERED_IDS);

  private constructor(isSegmentName: (name: string) => boolean) {
    this.isSegmentName = isSegmentName;
  }

  static async load(): Promise<Mask> {
    return new Mask(await segmentNameTest());
  }

  note(frame: Message): void {
    for (const message of frame.messages()) {
      const { header } = message;
      // Where MSH-9 is no message type, the fields have slipped, and MSH-10 is no control id.
      this.#judge(header.controlId, hasForm("MSH-9", kindOf(header)) && hasControlIdForm(message.raw("MSH-10")));
      // A headline has the id unescaped, and must not show what the message below it hides.
      const answered = message.raw("MSA-2");
      if (!hasControlIdForm(answered)) this.#judge(message.unescape(answered), false);
    }
  }

  controlId(id: string): string {
    return this.#showsId(id) ? id : this.value(id);
  }

  value(text: string): string {
    return "*".repeat(text.length);
  }

  text(text: string): string {
    const found = findDelimiters(text.slice(0, 32));
    if (typeof found === "string") return usualStars(text);
    const { field, component, repetition, escape, subcomponent } = found;
    const marks = field + component + repetition + escape + subcomponent;
    if (!isPunctuation(marks)) return usualStars(text);
    const stars = marks === USUAL ? usualStars : masker(marks + LINE_ENDS);
    // ZOE could be a local segment, unless it is also a value.
    const zWords = new Set(text.matchAll(Z_WORD).map(([word]) => word.toUpperCase()));
    return text.replace(/[^\r\n]+/g, (line) => {
      const [name, ...values] = line.split(field);
      if (values.length === 0 || !this.isSegmentName(name) || zWords.has(name)) return stars(line);
      if (!SEGMENTS_WITH_FORMS.has(name)) return name + stars(line.slice(name.length));
      const first = isHeaderName(name) ? 2 : 1;
      const shows = (value: string, place: string): boolean =>
        place === "MSH-10"
          ? hasControlIdForm(value) && hasForm("MSH-9", values[9 - first].split(component, 2).join("^"))
          : CONTROL_ID_FIELDS.includes(place)
          ? this.#showsId(value)
          : hasForm(place, value);
      const masked = values.map((value, at) => shows(value, `${name}-${at + first}`) ? value : stars(value));
      return [name, ...masked].join(field);
    });
  }

  #judge(id: string, shown: boolean): void {
    if (!hasControlIdForm(id)) return;
    this.#judged.delete(id);
    if (shown !== looksLikeControlId(id)) this.#judged.set(structuredClone(id), shown);
  }

  #showsId(id: string): boolean {
    return this.#judged.get(id) ?? looksLikeControlId(id);
  }
}
