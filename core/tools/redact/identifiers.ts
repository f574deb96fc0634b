// The second line of defence: senders put names and ids in the wrong place, so what is kept is searched for them.
import type { Message } from "../../codec/message.ts";
import type { Candidate } from "./places.ts";
import { remembered } from "./remembered.ts";
import {
  dateTerms,
  fullNameTerms,
  idTerms,
  mailTerms,
  nameTerms,
  phoneTerms,
  postalTerms,
  shortDatesIn,
  SHORTEST_RUN,
  streetTerms,
  type Terms,
  tokensOf,
  wholeTerms,
} from "./spellings.ts";

/** A text, made ready to be searched. */
export interface Searched {
  /** Its words, and the short words that its pieces would make, as in L.E.E. */
  words: string[];
  /** Its letters and digits alone. */
  whole: string;
  /** The hash of the characters that start at each position of `whole`. */
  hashes: number[];
}

// Chinese, Japanese and Korean names are short, and stand in a text without blanks.
const UNSPACED = /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Hangul}]/u;
const PERSON_FIELD = /^(?:PID|NK1|GT1|MRG)/;
const CONTROL_FIELD = /^(?:MS[HA]|[BF]HS)/;

function hashAt(text: string, start: number): number {
  let hash = 0;
  for (let at = start; at < start + SHORTEST_RUN; at++) hash = (hash * 37 + text.charCodeAt(at)) & 0xfffffff;
  return hash;
}

/** Makes a text ready to be searched. */
export const searchable: (text: string) => Searched = remembered((text) => {
  const tokens = tokensOf(text);
  const words = new Set([...tokens, ...tokensOf(text.replace(/(?<=\p{Ll}{2})(?=\p{Lu}\p{Ll})/gu, " "))]);
  tokens.forEach((token, at) => {
    if (/^0+[1-9]\d{2,}$/.test(token)) words.add(token.replace(/^0+/, ""));
    for (let joined = token; ++at < tokens.length && (joined += tokens[at]).length < SHORTEST_RUN;) {
      // A result of 12.3 is not the id 123.
      if (!/^\d{1,3}$/.test(joined)) words.add(joined);
    }
    if (!UNSPACED.test(token)) return;
    for (let start = 0; start < token.length; start++) {
      for (let size = 2; size < SHORTEST_RUN; size++) words.add(token.slice(start, start + size));
    }
  });
  const whole = tokens.join("");
  const hashes = Array.from({ length: whole.length - SHORTEST_RUN + 1 }, (_, start) => hashAt(whole, start));
  return { words: [...words, ...shortDatesIn(text)], whole, hashes };
});

/** The terms of a value whose place does not say what it is. Only a single word can be told from free text. */
function unknownTerms(text: string, mayBeName: boolean): Terms | undefined {
  if (text.length < 4 || text.length > 64) return undefined;
  if (mayBeName && /^\p{L}[\p{L}\p{M}'-]*$/u.test(text)) return wholeTerms(text);
  return /\d{5}|\d{3}-\d{4}/.test(text) && !/\s|^[012](?:\.\d+){3}/.test(text) ? wholeTerms(text) : undefined;
}

function termsOf({ place, text }: Candidate): Terms | undefined {
  const { kind, field, parentType, index } = place;
  switch (kind) {
    case "name":
      return nameTerms(text);
    case "id":
      // Control ids and order numbers are often small, and so would be found in results.
      return text.length < 4 && (parentType === "EI" || CONTROL_FIELD.test(field)) ? undefined : idTerms(text);
    case "phone":
      return phoneTerms(text);
    case "mail":
      return mailTerms(text);
    case "street":
      return streetTerms(text);
    case "town":
      return wholeTerms(text);
    case "date":
      return place.isLifeEvent ? dateTerms(text) : undefined;
    case "document":
      return undefined;
  }
  if (parentType === "XAD" && index === 5) return postalTerms(text);
  if (parentType === "XAD" && index === 2) return streetTerms(text);
  // A code that is replaced in one field, such as OBR-26, is rightly kept in another.
  if (place.coded) return undefined;
  return unknownTerms(text, kind === "other" && (place.field[0] === "-" || PERSON_FIELD.test(field) && index === 1));
}

/** The names, ids, addresses, phone numbers and birth dates that are replaced in a message. */
export class Identifiers {
  readonly #words = new Set<string>();
  readonly #runs = new Set<string>();
  /** By the hash of their start, a bit for each length that runs have. */
  readonly #lengths = new Map<number, number>();
  readonly #lifeEvents = new Set<string>();

  /** Adds a value that is replaced, if it could identify someone. */
  add(candidate: Candidate): void {
    this.#add(termsOf(candidate));
    const { kind, component, index, isLifeEvent } = candidate.place;
    if (isLifeEvent) this.#lifeEvents.add(candidate.text.trim().slice(0, 8));
    if (kind !== "name" || component !== index || component === 1) return;
    this.#add(fullNameTerms(candidate.sibling(index - 1), candidate.text));
  }

  /** Adds a value that has lost its place, because its line is broken. */
  addStray(text: string): void {
    this.#add(unknownTerms(text, true));
  }

  #add(terms: Terms | undefined): void {
    if (!terms) return;
    for (const word of terms.words) this.#words.add(word);
    for (const run of terms.runs) {
      const hash = hashAt(run, 0);
      this.#lengths.set(hash, (this.#lengths.get(hash) ?? 0) | 1 << run.length);
      this.#runs.add(run);
    }
  }

  /** Whether an HL7 time is on the day of a birth or a death. */
  holdsLifeEvent(time: string): boolean {
    return this.#lifeEvents.has(time.trim().slice(0, 8));
  }

  /** Whether any of them occurs in the text, however it is spelled. */
  occurIn({ words, whole, hashes }: Searched): boolean {
    for (const word of words) if (this.#words.has(word)) return true;
    for (let start = 0; start < hashes.length; start++) {
      for (let lengths = this.#lengths.get(hashes[start]) ?? 0; lengths !== 0; lengths &= lengths - 1) {
        if (this.#runs.has(whole.slice(start, start + 31 - Math.clz32(lengths & -lengths)))) return true;
      }
    }
    return false;
  }
}

/** The names of the patients of a whole file. There may be very many, so they count only as whole words. */
export class PatientNames {
  readonly #words = new Set<string>();

  /** Adds the names in each PID-5. */
  add(message: Message): void {
    const { component, repetition } = message.delimiters;
    for (const name of message.rawAll("PID[*]-5").flatMap((field) => field.split(repetition || "\r"))) {
      for (const part of name.split(component, 3)) {
        const tokens = tokensOf(message.unescape(part));
        for (const word of [...tokens, tokens.join("")]) if (/^\D{2}/.test(word)) this.#words.add(word);
      }
    }
  }

  /** Whether any of them is a word of the text. */
  occurIn({ words }: Searched): boolean {
    return words.some((word) => this.#words.has(word));
  }
}
