// Opens a container, and passes those of its values that hold HL7 on to the reader, as lines.
import { SEGMENT_NAME } from "../../codec/boundaries.ts";
import { orUndefined } from "../../base/or_undefined.ts";
import { WINDOWS_1252 } from "../../codec/charsets/charset.ts";
import { ParseError } from "../../base/errors.ts";
import { type FileLine, type LineSink, LineSplitter, pushText } from "../line_splitter.ts";
import { ANY_HEADER, isKnownName } from "../lines/segment_names.ts";
import { spellingIn } from "../lines/spellings.ts";
import type { Block } from "../message_splitter.ts";
import type { Container, ContainerKind } from "./detect.ts";

/** What is known of a file when its container is opened. */
export interface FileFacts {
  head: string;
  /** Whether it was UTF-16. It is UTF-8 by now. */
  utf16: boolean;
  /** The limit on one message. */
  maxBytes: number;
  /** Takes a message that was put together from XML elements, and so has no lines to restore. */
  onBlock: (block: Block) => void;
}

const BASE64 = /^(?:TVNI|C01TS|QkhT|RkhT)[\w+/=\s]*$/;
const HEX = /^(?:\\x|0x)((?:0b)?(?:4d5348|4[26]4853)[\da-f]*)$/i;

/** Databases and web services give a binary column in base64 or in hex. */
function decoded(value: string): string | undefined {
  const hex = HEX.exec(value)?.[1];
  if (!hex && !BASE64.test(value)) return undefined;
  return orUndefined(() => WINDOWS_1252.decode(hex ? Uint8Array.fromHex(hex) : Uint8Array.fromBase64(value)));
}

/** Receives the values of a container. Text has one character for each byte. */
export class Values {
  /** The most that a container may hold back for one value or row. Escapes make a message longer. */
  readonly maxChars: number;
  readonly #lines: LineSink;
  /** The field separator, while a message comes as one segment in each value. */
  #openField: string | undefined;

  constructor(lines: LineSink, maxBytes: number) {
    this.#lines = lines;
    this.maxChars = 2 * maxBytes;
  }

  /** Whether a value holds a header, or segments. */
  holdsHl7(text: string): boolean {
    const start = text.trimStart().slice(0, 4);
    return ANY_HEADER.test(text) || start === "MSH|" || (start[3] === "|" && isKnownName(start.slice(0, 3)));
  }

  /** Takes the next value, which starts on that line. */
  push(value: string, number: number): void {
    const text = decoded(value.trim()) ?? value;
    const header = ANY_HEADER.exec(text);
    const field = this.#openField;
    const goesOn = field !== undefined &&
      new RegExp(`(?:^|\\s)${SEGMENT_NAME}${RegExp.escape(field)}`).test(text.slice(0, 200));
    if (!header && !goesOn && !this.holdsHl7(text)) return;
    pushText(this.#lines, { text: "", end: "", size: 0, number }, text);
    const oneSegment = !/[\r\n]/.test(text.trim()) && !(header && spellingIn(text.slice(header.index)));
    this.#openField = oneSegment ? header?.[0][3] ?? field : undefined;
    if (this.#openField === undefined) this.#lines.end();
  }

  /** Reports a message that the container has damaged. */
  refuse(fault: string, number: number): void {
    this.#lines.end();
    this.#lines.push({ text: "?", end: "", size: 1, number, fault });
    this.#lines.end();
  }

  /** A container that gives each line to `take`, and calls `end` after the last. */
  byLines(take: (line: FileLine) => void, end: () => void): Container {
    const lines = new LineSplitter(this.maxChars, take);
    return {
      push(bytes, last) {
        lines.pushView(WINDOWS_1252.decode(bytes), last);
        if (last) end();
      },
    };
  }

  /** The error for a value or row that is past the limit. */
  tooLong(number: number): ParseError {
    return new ParseError(`the value at line ${number} is longer than the limit of ${this.maxChars} bytes`);
  }
}

/** Loads the reader of one format. */
export async function openContainer(kind: ContainerKind, lines: LineSink, file: FileFacts): Promise<Container> {
  const values = new Values(lines, file.maxBytes);
  switch (kind.format) {
    case "csv":
      return (await import("./csv.ts")).openCsv(kind.separators, values);
    case "table":
      return (await import("./table.ts")).openTable(kind, values);
    case "padded":
      return (await import("./padded.ts")).openPadded(kind, values);
    case "json":
      return (await import("./json.ts")).openJson(values);
    case "xml":
      return (await import("./xml.ts")).openXml(file, values);
  }
}
