// Reads messages in XML that is itself a value of another document: CDATA, a cell of CSV, or a string of JSON.
import sax from "npm:sax@1.6.1";
import { ParseError } from "../../base/errors.ts";
import type { Block } from "../message_splitter.ts";
import { XmlMessageReader } from "./reader.ts";

/** The messages of a value that starts on that line. Undefined says that its XML is malformed. */
export function blocksIn(xml: string, line: number, maxBytes: number): Block[] | undefined {
  const blocks: Block[] = [];
  const messages = new XmlMessageReader(maxBytes, (block) => blocks.push(block));
  const parser = sax.parser(true);
  parser.ontext = parser.oncdata = (text: string) => messages.text(text);
  parser.onopentag = ({ name, attributes }: { name: string; attributes: Record<string, string> }) => {
    parser.closedRoot = false;
    messages.start(name, attributes.V, line);
  };
  parser.onclosetag = () => messages.end();
  parser.onerror = () => {
    throw new ParseError("the XML is malformed");
  };
  try {
    parser.write(xml.replace(/\r\n?/g, "\n")).close();
  } catch (error) {
    if (error instanceof ParseError) return undefined;
    throw error;
  }
  messages.finish();
  return blocks;
}
