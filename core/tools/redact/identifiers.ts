// Searches the values that redaction would keep for the patient's names and ids, which senders put in wrong fields.
import type { Message } from "../../codec/message.ts";

// Shorter words count only when they stand alone: LEE is in SLEEP.
const SHORTEST_INSIDE = 5;
// Only so much of a word is looked for, which keeps the search linear.
const LONGEST = 12;

function wordsOf(text: string): string[] {
  return text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? [];
}

/** A set of names and ids. */
export class Identifiers {
  readonly #words = new Set<string>();

  /** Adds the names in each PID-5. */
  addPatients(message: Message): void {
    for (const part of [1, 2, 3]) for (const name of message.getAll(`PID[*]-5[*].${part}`)) this.addName(name);
  }

  /** Adds a name, each of whose words counts. */
  addName(text: string): void {
    const words = wordsOf(text);
    for (const word of [...words, words.join("")]) if (word.length >= 2) this.#words.add(word.slice(0, LONGEST));
  }

  /** Adds an id, with or without its punctuation and leading zeros. */
  addId(text: string): void {
    const whole = wordsOf(text).join("");
    if (whole.length >= 3) this.#words.add(whole.slice(0, LONGEST));
    for (const [digits] of whole.matchAll(/[1-9]\d{4,}/g)) this.#words.add(digits.slice(0, LONGEST));
  }

  /** Whether any of them is a whole word of the text. */
  areWordsOf(text: string): boolean {
    return wordsOf(text).some((word) => this.#words.has(word.slice(0, LONGEST)));
  }

  /** Whether any of them occurs in the text, whatever its case and accents. */
  occurIn(text: string): boolean {
    const words = wordsOf(text);
    const whole = words.join("");
    if ([...words, whole].some((word) => this.#words.has(word))) return true;
    for (let start = 0; start + SHORTEST_INSIDE <= whole.length; start++) {
      for (let end = start + SHORTEST_INSIDE; end <= Math.min(start + LONGEST, whole.length); end++) {
        if (this.#words.has(whole.slice(start, end))) return true;
      }
    }
    return false;
  }
}
