// Finds faults inside one message: line ends, character set, delimiters, ack requests and batch counts.
import type { Message } from "../../core/codec/message.ts";
import { type Diagnosis, type Finding, finding } from "./findings.ts";
import { own, type Phrase, phrase } from "./phrase.ts";

/** A larger number in a trailer is quoted only if it is near the true count, since it could be a patient's id. */
const LARGEST_PLAIN_COUNT = 9999;

const WARNINGS: Record<string, Diagnosis> = {
  "line-feeds": "lineFeeds",
  "charset-mismatch": "wrongCharset",
  "charset-unknown": "noCharset",
  "charset-undeclared": "noCharset",
  "odd-delimiters": "delimiters",
  "duplicate-id": "reused",
  "broken-segment": "brokenSegment",
  "odd-ack-request": "oddAckRequest",
  "vista-peer": "vistaPeer",
};

/** These warnings end in advice, for which a finding has its fix. */
const ADVISING = ["broken-segment", "vista-peer"];

/** Where a trailer's count is not what came before it. An empty count claims nothing. */
function wrongTrailerCount(batch: Message): string | undefined {
  let messages = 0;
  let batches = 0;
  for (const segment of batch.segments()) {
    const { name } = segment;
    if (name === "BHS" || (name === "MSH" && batches === 0)) [messages, batches] = [0, batches + 1];
    if (name === "MSH") messages++;
    if (name !== "BTS" && name !== "FTS") continue;
    const claimed = segment.get(1).trim();
    const [count, what] = name === "BTS" ? [messages, "messages"] : [batches, "batches"];
    if (claimed !== "" && Number(claimed) !== count) {
      const isCount = /^\d+$/.test(claimed) && +claimed <= Math.max(LARGEST_PLAIN_COUNT, 2 * count);
      return `${name}-1 ${
        isCount ? `says ${+claimed}` : "is not a likely count"
      }, but the number of ${what} is ${count}`;
    }
    if (name === "BTS") messages = 0;
  }
}

/** A warning quotes nothing but delimiters. Outside ASCII, those could be the letters of a name. */
function wordsOf(text: string): Phrase {
  return text.split(/([^ -~]+)/).flatMap((part, at) => at % 2 ? phrase`${part}` : own(part));
}

/** `name` is how the evidence names the message. It is asked for only if something is wrong. */
export function contentFindings(
  message: Message,
  warnings: readonly { code: string; text: string }[],
  name: () => Phrase,
): Finding[] {
  const faults = warnings.flatMap(
    ({ code, text }) =>
      code in WARNINGS
        ? [{ diagnosis: WARNINGS[code], text: ADVISING.includes(code) ? text.split("; ")[0] : text }]
        : [],
  );
  const count = message.isBatch ? wrongTrailerCount(message) : undefined;
  if (count) faults.push({ diagnosis: "batchCount", text: count });
  return faults.map(({ diagnosis, text }) =>
    finding(diagnosis, phrase`${name()}: ${wordsOf(text)}`, message.header.controlId)
  );
}
