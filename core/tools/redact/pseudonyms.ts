// Derives pseudonyms for names, ids and phone numbers. Each depends only on the key and the value, so files that are
// redacted separately still agree with each other.
import type { Digest } from "./digest.ts";
import { remembered } from "./remembered.ts";

/** What stands in for free text. */
export const REDACTED = "REDACTED";

const DIGITS = "0123456789";
const LETTERS = "abcdefghijklmnopqrstuvwxyz";
// Letters that are rare in names, so that an invented word does not hold a real name by chance.
const CONSONANTS = "bfgkpqvwxz";
const VOWELS = "ouy";
const SYMBOL = /[\p{L}\p{M}\p{N}]/gu;
// Each half of an id is padded from one 32-byte digest.
const LONGEST_ID = 64;
const ROUNDS = 6;
const LEAST_SHIFT_DAYS = 400;
const SHIFT_SPREAD_DAYS = 1400;

/** Makes the pseudonyms for one key. */
export class Pseudonyms {
  /** How far back every date moves: over a year, so that the year changes too. */
  readonly shiftDays: number;
  readonly #digest: Digest;

  constructor(digest: Digest) {
    this.#digest = digest;
    const [high, low] = this.#digest("shift");
    this.shiftDays = LEAST_SHIFT_DAYS + (high * 256 + low) % SHIFT_SPREAD_DAYS;
  }

  /** An invented word. Case and accents are ignored, since systems differ in them. */
  readonly name: (value: string) => string = remembered((value) => {
    const plain = value.normalize("NFKD").replace(/[\p{M}\p{P}\s]/gu, "").toLowerCase();
    const word = [...this.#digest(`name ${plain}`).subarray(0, 9)]
      .map((byte, at) => at % 2 ? VOWELS[byte % VOWELS.length] : CONSONANTS[byte % CONSONANTS.length]).join("");
    return word[0].toUpperCase() + word.slice(1);
  });

  /** Seven other digits, from the range 555-0100 to 555-0199, which is set aside for fiction. */
  readonly phone: (value: string) => string = remembered((value) => {
    const local = value.replace(/\D/g, "").slice(-7);
    const line = this.#digest(`phone ${local}`)[0];
    const fictional = (line: number): string => `55501${String(line % 100).padStart(2, "0")}`;
    return fictional(line) === local ? fictional(line + 1) : fictional(line);
  });

  /**
   * Another id of the same shape: a digit for a digit, a letter for a letter, punctuation in place. It is never the
   * same id, and two ids of ASCII characters never share one, so redaction cannot merge two patients.
   */
  readonly id: (value: string) => string = remembered((value) => {
    if (value.length > LONGEST_ID) return REDACTED;
    const symbols = value.match(SYMBOL) ?? [];
    const alphabets = symbols.map((symbol) => DIGITS.includes(symbol) ? DIGITS : LETTERS);
    const places = symbols.map((symbol, at) => {
      const place = alphabets[at].indexOf(symbol.toLowerCase());
      return place < 0 ? symbol.codePointAt(0)! % LETTERS.length : place;
    });
    this.#derange(places, alphabets.map(({ length }) => length));
    let at = -1;
    return value.replace(SYMBOL, (symbol) => {
      const other = alphabets[++at][places[at]];
      return symbol === symbol.toLowerCase() ? other : other.toUpperCase();
    });
  });

  // Shuffles (a Feistel network), steps by one, and shuffles back: a keyed permutation that leaves nothing in place.
  #derange(places: number[], radixes: number[]): void {
    if (!places.length) return;
    const shape = radixes.join();
    const mix = (round: number, sign: number): void => {
      let still = "";
      for (let at = 1 - round % 2; at < places.length; at += 2) still += at < 2 ? places[at] : `,${places[at]}`;
      const pad = this.#digest(`id ${round} ${shape} ${still}`);
      for (let at = round % 2; at < places.length; at += 2) {
        places[at] = (places[at] + radixes[at] + sign * (pad[at >> 1] % radixes[at])) % radixes[at];
      }
    };
    for (let round = 0; round < ROUNDS; round++) mix(round, 1);
    places[0] = (places[0] + 1) % radixes[0];
    for (let round = ROUNDS - 1; round >= 0; round--) mix(round, -1);
  }
}
