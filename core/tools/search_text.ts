// Reads what a person types into a search box: words to look for, and conditions as `filter` takes them.
import { orUndefined } from "../base/or_undefined.ts";
import { conditionParts } from "../codec/comparison.ts";
import type { Warn } from "../codec/lookalikes.ts";
import type { Message } from "../codec/message.ts";
import type { TextSegment } from "../codec/text_segment.ts";
import { parseFilter } from "./query.ts";

/** What a search asks. A message must have every word, and meet every condition. */
export interface SearchTerms {
  words: string[];
  where: string[];
}

const INDEX = String.raw`(?:\[(?:[^\][]|\[[^\]]*\])*\])?`;
const PATH = String.raw`[A-Z][A-Z0-9]{2}${INDEX}(?:[-.]\d+${INDEX}){1,3}`;
/** A condition on a field, whose value may be in quotes; a term in quotes; or a word. */
const TERM = new RegExp(
  String.raw`(${PATH})(?:\s+(!?[=~]|[<>]=?|==)\s+|(!?(?:==?|~)|[<>]=?))(?:"([^"]+)"|(\S*))|(["'])(.+?)\6(?!\S)|(\S+)`,
  "gi",
);
const WHOLE_SEGMENT = new RegExp(String.raw`^[A-Z][A-Z0-9]{2}${INDEX}!?[=~]`);
const CONDITION = new RegExp(String.raw`^${PATH} ?(?:!?[=~]|[<>])`, "i");

export function parseSearch(text: string): SearchTerms {
  const terms: SearchTerms = { words: [], where: [] };
  for (const [, path, spaced, operator, quotedValue, value, , quoted, word] of text.matchAll(TERM)) {
    const term = path ? path + (spaced ?? operator) + (quotedValue ?? value) : quoted ?? word;
    terms[CONDITION.test(term) || WHOLE_SEGMENT.test(term) ? "where" : "words"].push(term);
  }
  return terms;
}

/** The text that a value must have to meet a condition, where the condition tells that. */
export function requiredText(condition: string): string | undefined {
  const parts = conditionParts(condition);
  return parts?.operator[0] === "=" ? parts.value : undefined;
}

/** A message as it reads: with each ADD joined to its segment, and its escapes undone. */
function plainText(whole: Message): string {
  return [...whole.messages()].flatMap((message) => {
    const { field } = message.delimiters;
    return message.segments().map((segment) =>
      (segment as TextSegment).rawAt({ field: 0 }).split(field).map((raw) => message.unescape(raw)).join(field)
    );
  }).join("\r");
}

/** What is searched. A frame that is not HL7 has text, but no message. */
export interface Searched {
  text(): string;
  message?: Message;
  /** The FHS and BHS that it stands under in a file. */
  envelope?: Message;
}

/** A test of content against the terms, or nothing if there are none. Words are found in any case. */
export function contentTest(
  { words = [], where = [] }: Partial<SearchTerms>,
  onWarning?: Warn,
): ((searched: Searched) => boolean) | undefined {
  if (words.length + where.length === 0) return undefined;
  const meets = parseFilter(where, { onWarning });
  const patterns = words.map((word) => new RegExp(word.replace(/[^\w\s]/g, "\\$&"), "i"));
  const hasWords = ({ text: textOf, message }: Searched): boolean => {
    const text = textOf();
    const missing = patterns.filter((word) => !word.test(text));
    if (missing.length === 0 || !message) return missing.length === 0;
    if (!message.isBatch && !text.includes(message.delimiters.escape, 8) && !text.includes("ADD")) return false;
    const plain = orUndefined(() => plainText(message)) ?? "";
    return missing.every((word) => word.test(plain));
  };
  return (searched) => {
    if (words.length > 0 && !hasWords(searched)) return false;
    const { message: frame, envelope } = searched;
    if (where.length === 0 || !frame) return where.length === 0;
    // The whole batch comes last, or a match in its second message would be warned of as one that was missed.
    const members = frame.isBatch ? orUndefined(() => [...frame.messages()]) ?? [] : [];
    return [...members, frame].some((message) => meets({ message, envelope }));
  };
}
