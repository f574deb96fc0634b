// Text that knows which of its parts came from a message, so that `--mask` and `--redact` can hide just those.
import { short } from "../render/wording.ts";

/** A value from a message. */
export interface Quote {
  kind: "control-id" | "value";
  text: string;
}

/** Our own words, and the quotes between them. */
export type Phrase = readonly (string | Quote)[];

/** A template tag. A string that is put in counts as patient data, unless `own` or `quotedId` says what it is. */
export function phrase(words: TemplateStringsArray, ...values: (Phrase | string | number)[]): Phrase {
  return words.flatMap((word, at): Phrase => {
    const value = values[at] ?? [];
    if (typeof value === "string") return [word, { kind: "value", text: value }];
    return typeof value === "number" ? [word, String(value)] : [word, ...value];
  });
}

/** Words that hold nothing from a message, such as a size, a duration or an address. */
export function own(text: string): Phrase {
  return [text];
}

export function quotedId(controlId: string): Phrase {
  return [{ kind: "control-id", text: short(controlId) }];
}

/** As in `message M1`. */
export function named(controlId: string): Phrase {
  return controlId ? phrase`message ${quotedId(controlId)}` : own("a message without a control id");
}

/** The phrase with a capital and a full stop. `show` gives the text for each quote. */
export function sentenceOf(clause: Phrase, show: (quote: Quote) => string = ({ text }) => text): string {
  const text = clause.map((part) => typeof part === "string" ? part : show(part)).join("");
  return `${text.charAt(0).toUpperCase()}${text.slice(1)}.`;
}
