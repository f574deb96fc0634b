// Derives pseudonyms for names, ids and phone numbers. Each depends only on the key and the value, so files that are
// redacted separately still agree with each other.
import { createHmac } from "node:crypto";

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
const REMEMBERED = 20_000;
const LEAST_SHIFT_DAYS = 400;
const SHIFT_SPREAD_DAYS = 1400;

/** Makes the pseudonyms for one key. */
export class Pseudonyms {
  /** How far back every date moves: over a year, so that the year changes too. */
  readonly shiftDays: number;
  readonly #key: string;
  readonly #ids = new Map<string, string>();

  constructor(key: string) {
    this.#key = key;
    const [high, low] = this.#digest("shift");
    this.shiftDays = LEAST_SHIFT_DAYS + (high * 256 + low) % SHIFT_SPREAD_DAYS;
  }

  /** An invented word. Case and accents are ignored, since systems differ in them. */
  name(value: string): string {
    const plain = value.normalize("NFKD").replace(/[\p{M}\p{P}\s]/gu, "").toLowerCase();
    const word = [...this.#digest(`name ${plain}`).subarray(0, 9)]
      .map((byte, at) => at % 2 ? VOWELS[byte % VOWELS.length] : CONSONANTS[byte % CONSONANTS.length]).join("");
    return word[0].toUpperCase() + word.slice(1);
  }

  /** Seven digits from the range 555-0100 to 555-0199, which is set aside for fiction. */
  phone(value: string): string {
    return `55501${String(this.#digest(`phone ${value.replace(/\D/g, "").slice(-7)}`)[0] % 100).padStart(2, "0")}`;
  }

  /**
   * Another id of the same shape: a digit for a digit, a letter for a letter, punctuation in place. It is never the
   * same id, and two ids of ASCII characters never share one, so redaction cannot merge two patients.
   */
  id(value: string): string {
    if (value.length > LONGEST_ID) return REDACTED;
    if (this.#ids.size >= REMEMBERED) this.#ids.clear();
    return this.#ids.getOrInsertComputed(value, () => {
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
  }

  // Shuffles (a Feistel network), steps by one, and shuffles back: a keyed permutation that leaves nothing in place.
  #derange(places: number[], radixes: number[]): void {
    if (!places.length) return;
    const mix = (round: number, sign: number): void => {
      const moves = (at: number): boolean => at % 2 === round % 2;
      const pad = this.#digest(`id ${round} ${radixes} ${places.filter((_, at) => !moves(at))}`);
      radixes.forEach((radix, at) => {
        if (moves(at)) places[at] = (places[at] + radix + sign * (pad[at >> 1] % radix)) % radix;
      });
    };
    for (let round = 0; round < ROUNDS; round++) mix(round, 1);
    places[0] = (places[0] + 1) % radixes[0];
    for (let round = ROUNDS - 1; round >= 0; round--) mix(round, -1);
  }

  #digest(text: string): Uint8Array {
    return createHmac("sha256", this.#key).update(text).digest();
  }
}
