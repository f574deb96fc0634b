// Reads the text, CDATA and attributes of XML or HTML, without building its tree. Elements that spell out a message,
// field by field, go to xml/reader.ts.
import sax from "npm:sax@1.6.1";
import { UTF_8, WINDOWS_1252 } from "../../codec/charsets/charset.ts";
import { ParseError } from "../../base/errors.ts";
import { utf8View } from "../line_splitter.ts";
import { XmlMessageReader } from "../xml/reader.ts";
import { type Container, HEADER_FIELD } from "./detect.ts";
import { Nesting } from "./records.ts";
import type { FileFacts, Values } from "./values.ts";

/** HTML's tags for the look of text, which do not end it. */
const INLINE = /^(?:a|b|i|u|em|strong|span|font|mark|wbr|sub|sup|small|tt|o:p)$/i;

/** XML reads every line end as LF, which the library leaves to us. */
function normalizing(): (text: string) => string {
  let afterCr = false;
  return (text) => {
    const rest = afterCr && text[0] === "\n" ? text.slice(1) : text;
    if (text) afterCr = text.endsWith("\r");
    return rest.replace(/\r\n?/g, "\n");
  };
}

function decoderFor({ head, utf16 }: FileFacts): TextDecoder {
  const label = /^[^>]*<\?xml[^>]*encoding=["']([\w.:-]+)|<meta[^>]*charset=["']?([\w-]+)/i.exec(head)?.slice(1).join(
    "",
  );
  // A program that builds XML in a string declares UTF-16, and then saves it as UTF-8. An editor adds a
  // byte-order mark, and leaves the declaration as it was.
  if (utf16 || head.startsWith("\xef\xbb\xbf") || /^utf-?16/i.test(label ?? "")) {
    return new TextDecoder("utf-8", { fatal: true });
  }
  const likely = UTF_8.decode(WINDOWS_1252.encode(head.replace(/[^\0-\x7f]+$/, ""))) === undefined ? "latin1" : "utf-8";
  try {
    return new TextDecoder(label ?? likely, { fatal: true });
  } catch (cause) {
    throw new ParseError(`its XML is in the encoding ${label}, which is unknown`, { cause, hint: "Save it as UTF-8." });
  }
}

/** Starts to read XML, which must be well formed, or HTML, which need not be. */
export function openXml(file: FileFacts, values: Values): Container {
  const html = /^[^<]*(?:<[?!][^>]*>\s*)*<(?:!doctype html|html|body|div|p|pre|table|meta)[\s>]/i.test(file.head);
  const decoder = decoderFor(file);
  const parser = sax.parser(!html);
  const nesting = new Nesting();
  const messages = new XmlMessageReader(
    file.maxBytes,
    (block) => values.pushBlock(block, { place: html ? undefined : nesting.place, inline: true }),
  );
  // In a message that is one value, a CR is kept, since it tells a segment's end from a line break in the text.
  const normalized = HEADER_FIELD.test(file.head) ? normalizing() : String;
  let text = "";
  let line = 1;
  /** How much has been read since the last tag. */
  let held = 0;
  const malformed = (reason: string): ParseError => new ParseError(`its XML ${reason} at line ${parser.line + 1}`);
  let atLineStart = false;
  const addText = (more: string): void => {
    text += more;
    if (more) atLineStart = more.endsWith("\n") || more.endsWith("\r");
  };
  const atTag = (name: string, opens = false): void => {
    if (html && INLINE.test(name)) return;
    if (/^br$/i.test(name)) return addText(atLineStart ? "" : "\n");
    // A page has no records, and its writer's remarks may stand in one element with a message.
    if (html && text) values.push(utf8View(text.replaceAll("\xa0", " ")), line);
    else if (text) {
      const guess = opens && !/[\r\n]\s*$/.test(text.slice(-200)) ? "tag-in-message" : undefined;
      values.push(utf8View(text), line, { place: nesting.place, enclosed: true, guess });
    }
    [text, line, held] = ["", parser.line + 1, 0];
  };
  parser.ontext = parser.oncdata = (more: string) => {
    messages.text(more);
    if (!messages.inMessage) addText(more);
  };
  parser.onopentag = ({ name, attributes }: { name: string; attributes: Record<string, string> }) =>
    messages.start(name, attributes.V, parser.line + 1);
  parser.onopentagstart = ({ name }: { name: string }) => {
    // Rows from a database, or a piece copied from a file, have many roots.
    parser.closedRoot = false;
    atTag(name, true);
    if (!html) nesting.enter(name);
  };
  parser.onclosetag = (name: string) => {
    atTag(name);
    messages.end();
    if (!html && nesting.leave() === 0) values.endRecord();
  };
  parser.onattribute = ({ name, value }: { name: string; value: string }) => {
    // Databases and log indexes write a record's columns as <field name="…">.
    if (name === "name" || name === "k") nesting.rename(value);
    values.push(utf8View(value), line, { place: html ? undefined : nesting.placeOf(`@${name}`), enclosed: true });
  };
  parser.onerror = ({ message }: Error) => {
    // The library's limit on an attribute is less than a message may be, and its errors quote the data.
    if (message.startsWith("Max buffer length")) parser.resume();
    // Files that were joined keep their byte-order marks.
    else if (message.startsWith("Text data outside") && parser.c === "\ufeff") parser.resume();
    else if (message.startsWith("Invalid character entity") && parser.doctype) {
      throw malformed("uses an entity of its own, which is never expanded,");
    } else throw malformed(/^Unclosed root|^Unexpected end/.test(message) ? "is cut off" : "is malformed");
  };
  return {
    push(bytes, last) {
      let more: string;
      try {
        more = decoder.decode(bytes, { stream: !last });
      } catch {
        throw malformed(`is not all in ${decoder.encoding}, as it should be, after the text`);
      }
      held += more.length;
      parser.write(normalized(more));
      if (held > values.maxChars) throw values.tooLong(line);
      if (!last) return;
      parser.close();
      atTag("");
      messages.finish();
    },
  };
}
