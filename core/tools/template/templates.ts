// Finds the templates that a scenario or a canned reply names: a built-in fixture, a file, or a message written in place.
import { dirname, isAbsolute, join } from "node:path";
import { HEADER_NAME } from "../../codec/boundaries.ts";
import { UTF_8 } from "../../codec/charsets/charset.ts";
import { HloError, reasonOf } from "../../base/errors.ts";
import { exists } from "../../base/file_info.ts";
import { MAX_MESSAGE_BYTES, readMessages } from "../../files/reader.ts";
import { type Message, parse } from "../../codec/message.ts";
import { builtIn, FIXTURE_VERSIONS, typeAndEvent } from "../fixture/built_ins.ts";
import { textFileOf } from "../../files/text_file.ts";
import { COPIED_SEGMENT } from "./values.ts";

/** The most messages in a file that a scenario or a canned reply names. */
const MAX_TEMPLATE_MESSAGES = 1000;

const IN_PLACE = new RegExp(String.raw`^\s*${HEADER_NAME}[^\w\s./-]`);
const LONE_PLACEHOLDER = /^[ \t]*(\{\{[^\r\n]*?)[ \t]*$/gm;

/** How to find templates. */
export interface TemplateOptions {
  /** The file that names them. Other files are found beside it. */
  beside: string;
  charset?: string;
}

/** What to call a template in a report. */
export function templateLabel(name: string): string {
  return IN_PLACE.test(name) ? "a message" : name;
}

/** The templates of one name. A batch is one template. */
export async function loadTemplates(name: string, { beside, charset }: TemplateOptions): Promise<Message[]> {
  const inPlace = IN_PLACE.test(name);
  const path = isAbsolute(name) ? name : join(dirname(beside), name);
  const type = typeAndEvent(name);
  if (type && (name.includes("^") || !exists(path))) {
    return [parse(builtIn(type, FIXTURE_VERSIONS.at(-1)!).text, { charset })];
  }
  const templates: Message[] = [];
  try {
    if (!inPlace && (await Deno.stat(path)).size > MAX_MESSAGE_BYTES) throw new Error("it is larger than 64 MiB");
    const bytes = inPlace ? UTF_8.encode(name) : await Deno.readFile(path);
    const { text } = textFileOf(path, bytes);
    // The reader would pass over a line that is no segment, so such a line becomes one.
    const marked = text.replace(LONE_PLACEHOLDER, `${COPIED_SEGMENT}${/MSH(.)/.exec(text)?.[1] ?? "|"}$1`);
    const isText = inPlace || marked !== text;
    const options = { batch: true, charset: isText ? UTF_8.name : charset };
    for await (const { message, guess } of readMessages([isText ? UTF_8.encode(marked) : bytes], options)) {
      if (guess) throw new Error(`line ${guess.line} is in doubt: ${guess.text}`);
      // Text is written in the set that its MSH-18 names.
      const count = templates.push(isText ? parse(message.toString(), { charset }) : message);
      if (count > MAX_TEMPLATE_MESSAGES) throw new Error(`it has more than ${MAX_TEMPLATE_MESSAGES} messages`);
    }
    if (templates.length === 0) throw new Error("it holds no message");
    return templates;
  } catch (cause) {
    const hint = cause instanceof HloError ? cause.hint : undefined;
    throw new HloError(`cannot read ${inPlace ? "the message" : path}: ${reasonOf(cause)}`, { cause, hint });
  }
}
