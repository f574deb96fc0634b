// Works out what to search for, given a name, an id, a street, a phone number or a birth date. Both the terms and the
// searched text are reduced to small letters and digits, which takes care of case, accents and punctuation.
import { remembered } from "./remembered.ts";

/** What betrays one identifier. */
export interface Terms {
  /** These count only where they stand alone: LEE is in SLEEP. */
  words: string[];
  /** These count anywhere, even across blanks and punctuation. */
  runs: string[];
}

/** The fewest and the most characters of a run. The limit keeps the search linear. */
export const SHORTEST_RUN = 5;
const LONGEST_RUN = 30;
// Systems cut long names short.
const LONGEST_NAME = 8;
// Letters that Unicode does not take apart into a plain letter and an accent.
const PLAIN_LETTERS: Record<string, string> = {
  ß: "ss",
  æ: "ae",
  œ: "oe",
  ø: "o",
  ł: "l",
  đ: "d",
  ð: "d",
  þ: "th",
  ı: "i",
};
const WRITTEN_OUT: Record<string, string> = { ä: "ae", ö: "oe", ü: "ue", ø: "oe", å: "aa" };
const STREET_KINDS = ["st", "rd", "road", "av", "ave", "ln", "lane", "dr", "way"];
const COMMON_IN_STREETS = new Set(
  "street avenue drive boulevard court place square circle terrace suite floor building apartment north south".split(
    " ",
  ),
);

/** The text's words and numbers, in small letters without accents. */
export function tokensOf(text: string): string[] {
  if (!/[^ -~]/.test(text)) return text.toLowerCase().match(/[a-z]+|\d+/g) ?? [];
  const plain = text.normalize("NFKD").replace(/[\p{M}\p{Cf}]/gu, "").toLowerCase()
    .replace(/[ßæœøłđðþı]/g, (letter) => PLAIN_LETTERS[letter]);
  return plain.match(/\p{L}+|\p{N}+/gu) ?? [];
}

function termsOf(texts: string[], shortest: number, longest = LONGEST_RUN): Terms {
  const terms: Terms = { words: [], runs: [] };
  for (const text of texts) {
    if (text.length >= SHORTEST_RUN) terms.runs.push(text.slice(0, longest));
    else if (text.length >= shortest) terms.words.push(text);
  }
  return terms;
}

/** A name counts whole and by each of its words. Müller is also Mueller, and the other way round. */
export const nameTerms: (text: string) => Terms = remembered((text) => {
  const writtenOut = text.normalize().toLowerCase().replace(/[äöüøå]/g, (letter) => WRITTEN_OUT[letter]);
  const words = [...new Set([text, writtenOut])].map(tokensOf).flatMap((it) =>
    it.length > 1 ? [...it, it.join("")] : it
  );
  const contracted = words.filter((word) => word.length > SHORTEST_RUN).map((it) => it.replace(/(?<=[aou])e/g, ""));
  // The short pieces of a name such as "Twin B2" are no names by themselves.
  return termsOf([...new Set([...words, ...contracted])], /\d/.test(text) ? 3 : 2, LONGEST_NAME);
});

/** Two short names are also written as one word, as in ANNLEE and ALEE. */
export function fullNameTerms(family: string, given: string): Terms {
  const [last, first] = [tokensOf(family).join(""), tokensOf(given)[0] ?? ""];
  if (!last || !first || last.length >= SHORTEST_RUN) return { words: [], runs: [] };
  return termsOf([first + last, last + first, first[0] + last, last + first[0]], 4);
}

/** A text counts only whole, with or without its punctuation. */
export const wholeTerms: (text: string) => Terms = remembered((text) => termsOf([tokensOf(text).join("")], 4));

/** An id counts whole, and by its long numbers without their leading zeros. */
export const idTerms: (text: string) => Terms = remembered((text) => {
  const tokens = tokensOf(text);
  const whole = tokens.join("");
  const terms = [whole];
  // The numbers in an OID are those of many other OIDs.
  if (!/^[012](?:\.\d+){4}/.test(text)) {
    for (const part of tokens.length > 1 ? [whole, ...tokens] : tokens) {
      for (const number of part.match(/[1-9]\d{4,}/g) ?? []) if (!terms.includes(number, -2)) terms.push(number);
    }
    // People leave out the zeros, so that SP-26-004417 is also 26-4417.
    for (const part of [whole, ...tokens]) if (/^\D*0+[1-9]\d{3}$/.test(part)) terms.push(part.slice(-4));
    if (/^\d{3}-\d\d-\d{4}$/.test(text)) terms.push(whole.slice(-4));
  }
  return termsOf(terms, 3);
});

/** A phone number counts without its country, its area code and its extension. */
export const phoneTerms: (text: string) => Terms = remembered((text) => {
  const number = text.replace(/(?<=\d{4}) *[a-z].*/is, "");
  const locals = [number, ...text.match(/\d{3}[-. ]\d{4}(?!\d)/g) ?? []].map((it) => it.replace(/\D/g, "").slice(-7));
  // What has no number in it may be a name or a mail address.
  return locals[0].length < 4 || text.includes("@") ? mailTerms(text) : termsOf(locals, 4);
});

/** A mail address counts by what comes before its `@`. */
export function mailTerms(text: string): Terms {
  return wholeTerms(text.split("@", 1)[0]);
}

/** A postal code counts whole, and by the five digits of a longer ZIP code. */
export const postalTerms: (text: string) => Terms = remembered((text) =>
  termsOf([tokensOf(text).join(""), /^\d{5}/.exec(text)?.[0] ?? ""], 4)
);

/** A street counts whole, by its house number with the next word, and by its own words. High alone is no High Street. */
export const streetTerms: (text: string) => Terms = remembered((text) => {
  const tokens = tokensOf(text);
  const terms = [tokens.join("")];
  tokens.forEach((token, at) => {
    if (token.length < 3 || /\d/.test(token) || COMMON_IN_STREETS.has(token)) return;
    if (/\d/.test(tokens[at - 1] ?? "")) terms.push(tokens[at - 1] + token);
    if (token.length >= SHORTEST_RUN) terms.push(token);
    else terms.push(...STREET_KINDS.filter((kind) => tokens[at + 1]?.[0] === kind[0]).map((kind) => token + kind));
  });
  return termsOf(terms, SHORTEST_RUN);
});

/** A date counts with its parts in any usual order. With a month's name it is refused by its form, and needs no term. */
export const dateTerms: (text: string) => Terms = remembered((text) => {
  const yearFirst = /^\s*(\d{4})\D?(\d\d)\D?(\d\d)/.exec(text);
  const yearLast = /^\s*(\d\d?)\D(\d\d?)\D(\d{4})/.exec(text);
  const [year, ...rest] = yearFirst?.slice(1) ?? (yearLast ? [yearLast[3], yearLast[1], yearLast[2]] : []);
  if (!year) return /^\d{0,6}$/.test(text) ? termsOf([text], SHORTEST_RUN) : idTerms(text);
  const [a, b] = rest.map((part) => part.padStart(2, "0"));
  const [short, x, y] = [year.slice(2), String(+a), String(+b)];
  const orders = [short + a + b, a + b + short, b + a + short, a + b + year, b + a + year];
  const { runs } = termsOf(
    [...orders, x + y + year, y + x + year, year + x + y, ...yearLast ? [year + b + a] : []],
    SHORTEST_RUN,
  );
  return { runs, words: orders.slice(0, 3) };
});

/** The dates such as 8.4.71 in a text, each as a word of six digits. Without its zeros, 8471 could be any result. */
export function shortDatesIn(text: string): string[] {
  const dates = text.matchAll(/(?<!\d)(\d\d?)[-./_ ](\d\d?)[-./_ ](\d\d?)(?!\d)/g);
  return [...dates].map(([, ...parts]) => parts.map((part) => part.padStart(2, "0")).join(""));
}
