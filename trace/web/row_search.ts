// Tests the rows of a trace against what was typed into its filter. It runs in a report, and in the console's server.
import { orUndefined } from "../../core/base/or_undefined.ts";
import { HEADER_NAME } from "../../core/codec/boundaries.ts";
import { type Message, parse } from "../../core/codec/message.ts";
import { contentTest, parseSearch } from "../../core/tools/search_text.ts";
import type { Problem, TimelineRow } from "./report_data.ts";

const HEADER = new RegExp(String.raw`${HEADER_NAME}[^\w\s]`);
// deno-lint-ignore no-control-regex
const END_MARK = /[\x03\x04\x1c]\r?$/;

/** The message in a text, which may have framing bytes around it, or be only a frame's start. */
export function messageIn(text: string, charset: string | undefined): Message | undefined {
  const start = text.search(HEADER);
  return start < 0 ? undefined : orUndefined(() => parse(text.slice(start).replace(END_MARK, ""), { charset }));
}

/**
 * A word may be anywhere in a row. A condition is on the row's message, or on its acks if only they have the segment. It
 * throws if a condition cannot be read.
 */
export function rowTest(typed: string, problems: Problem[]): (row: TimelineRow) => boolean {
  const { words, where } = parseSearch(typed);
  const wordTests = words.map((word) => contentTest({ words: [word] })!);
  const conditions = where.map((it) => ({
    segment: it.slice(0, 3).toUpperCase(),
    holds: contentTest({ where: [it] })!,
  }));
  return ({ title, connection = "", findings, parts }) => {
    const frames = parts.map(({ text, charset }) => ({ text: () => text, message: messageIn(text, charset) }));
    const headline = [title, `#${connection}`, ...findings.map(({ problem }) => problems[problem].code)].join(" ");
    return wordTests.every((has) => has({ text: () => headline }) || frames.some(has)) &&
      conditions.every(({ segment, holds }) => {
        const having = frames.filter(({ message }) => orUndefined(() => message?.segment(segment)));
        return (having.length === 0 || having[0] === frames[0] ? frames.slice(0, 1) : having).some(holds);
      });
  };
}
