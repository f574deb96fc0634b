// Rebuilds messages from the elements of v2.xml, or of Mirth's own XML, wherever they stand in a document. It goes by
// the order of the elements and the number after the last dot of each name, and holds one message at a time.
import { ValueError } from "../../base/errors.ts";
import { type Delimiters, findDelimiters, isHeaderName, USUAL, USUAL_DELIMITERS } from "../../codec/delimiters.ts";
import { MAX_INDEX } from "../../codec/parts.ts";
import { isEnvelope } from "../../codec/segment_list.ts";
import { isSegmentId } from "../../standard/walk.ts";
import { faultLine, utf8View } from "../line_splitter.ts";
import { isKnownName } from "../lines/segment_names.ts";
import type { Block } from "../message_splitter.ts";
import { fromMirth, fromV2Xml, type MixedText } from "./text.ts";

/** An open element. Its `level` is 0 for a segment, 1 for a field and so on, and undefined for all around them. */
interface OpenElement extends MixedText {
  name: string;
  line: number;
  level?: number;
  /** Its number in its parent. */
  index: number;
  /** What its closed children hold, by their number less one. */
  parts: string[];
  isEmpty: boolean;
}

const NUMBERED = /^(.+)\.(\d+)$/;
const BLANK = /^[ \t\r\n]*$/;
const SUBCOMPONENT = 3;

/** Takes the events of an XML parser, and gives a block for each message and each header or trailer of a batch. */
export class XmlMessageReader {
  readonly #emit: (block: Block) => void;
  readonly #maxBytes: number;
  readonly #open: OpenElement[] = [];
  #block: Block | undefined;
  /** How many elements are open around the block's segments. The block ends with the innermost. */
  #depth = 0;
  #segment: OpenElement | undefined;
  #delimiters: Delimiters = USUAL_DELIMITERS;
  #isMirths = false;

  constructor(maxBytes: number, emit: (block: Block) => void) {
    this.#maxBytes = maxBytes;
    this.#emit = emit;
  }

  /** Whether what is being read is part of a message, and so no value of the document around it. */
  get inMessage(): boolean {
    return this.#block !== undefined;
  }

  /** Takes a start tag, with its attribute `V` if it has one. */
  start(tag: string, code: string | undefined, line: number): void {
    const name = tag.slice(tag.indexOf(":") + 1);
    const parent = this.#open.at(-1);
    const element: OpenElement = { name, line, index: 0, texts: [""], codes: [], parts: [], isEmpty: true };
    const [, stem, index] = NUMBERED.exec(name) ?? [];
    if (!this.#segment && parent && stem === parent.name && this.#namesSegment(stem)) this.#startSegment(parent);
    this.#open.push(element);
    if (!parent) return;
    parent.isEmpty = false;
    if (parent.level === undefined) return;
    if (parent.level > 0 && code && /^escape$/i.test(name)) {
      if (this.#grow(code.length + 2)) parent.codes.push(code), parent.texts.push("");
      if (!this.#delimiters.escape) this.#refuse("an <escape> stands where MSH-2 declares no escape character", line);
    } else if (!stem || (parent.level === 0 && stem !== parent.name)) {
      this.#refuse(`an element inside ${this.#segment!.name} is not named for a field or a part of one`, line);
    } else if (+index < 1 || +index > MAX_INDEX) {
      this.#refuse(`an element of ${this.#segment!.name} has a number outside 1 to ${MAX_INDEX}`, line);
    } else {
      [element.level, element.index] = [parent.level + 1, +index];
      if (parent.level > 0) this.#isMirths = stem === parent.name;
      this.#grow(Math.max(1, element.index - parent.parts.length));
    }
  }

  /** Takes text or CDATA. */
  text(text: string): void {
    const element = this.#open.at(-1);
    const isBlank = BLANK.test(text);
    if (!element || (isBlank && (!element.level || element.parts.length > 0))) return;
    element.isEmpty = false;
    if (!this.#block) return;
    if (!element.level) this.#refuse("its XML has text that is in no field", element.line);
    else if (this.#grow(isBlank && element.codes.length === 0 ? 0 : text.length)) {
      element.texts[element.codes.length] += text;
    }
  }

  /** Takes an end tag. */
  end(): void {
    const element = this.#open.at(-1)!;
    const mayBeSegment = this.#block ? isSegmentId(element.name) : /^[BF]TS$/.test(element.name);
    if (!this.#segment && element.isEmpty && mayBeSegment) this.#startSegment(element);
    if (element.level === 0) this.#endSegment(element);
    else if (element.level && !this.#block!.lines[0]?.fault) this.#endPart(element, this.#open.at(-2)!);
    this.#open.pop();
    if (this.#open.length < this.#depth) this.#endBlock();
  }

  /** Says that the document is over, which ends a message that has no element of its own. */
  finish(): void {
    this.#endBlock();
  }

  /** Outside a message, an export's `<COL>` and `<COL.1>` are no segment. */
  #namesSegment(name: string): boolean {
    return this.#block ? isSegmentId(name) : name === "MSH" || isEnvelope(name) || isKnownName(name);
  }

  #refuse(reason: string, line: number): void {
    const { lines } = this.#block!;
    const number = lines[0]?.number ?? line;
    const fault = lines[0]?.fault ?? (line === number ? reason : `at line ${line}, ${reason}`);
    lines.splice(0, Infinity, faultLine(number, fault));
  }

  /** Counts what the message gains. False says that it is refused, and nothing more of it need be kept. */
  #grow(size: number): boolean {
    const block = this.#block!;
    if ((block.size += size) > this.#maxBytes && !block.lines[0]?.fault) {
      this.#refuse(`it is larger than the limit of ${this.#maxBytes} bytes`, this.#open.at(-1)!.line);
    }
    return !block.lines[0]?.fault;
  }

  #startSegment(segment: OpenElement): void {
    const { name } = segment;
    segment.level = 0;
    this.#segment = segment;
    const leads = name === "MSH" || isEnvelope(name);
    if (leads || !this.#block) {
      this.#endBlock();
      this.#block = { name: leads ? name as Block["name"] : "orphan", lines: [], size: 0, lineCount: 0, exact: true };
      this.#depth = this.#open.length - 1;
      this.#isMirths = this.#open.at(-2)?.name === "HL7Message";
    }
    if (isHeaderName(name)) this.#delimiters = USUAL_DELIMITERS;
    this.#grow(name.length + 1);
  }

  #endSegment({ name, parts, line }: OpenElement): void {
    const block = this.#block!;
    const { field } = this.#delimiters;
    const fields = isHeaderName(name) ? [parts[1] || USUAL.slice(1), ...parts.slice(2)] : parts;
    const text = utf8View([name].concat(fields).join(field));
    this.#segment = undefined;
    block.lineCount++;
    if (!block.lines[0]?.fault) block.lines.push({ text, end: "\r", size: text.length, number: line });
    if (isEnvelope(name)) this.#endBlock();
  }

  #endBlock(): void {
    const block = this.#block;
    this.#block = undefined;
    if (!block) return;
    if (!block.lines[0].fault) block.size = block.lines.reduce((sum, { size }) => sum + size + 1, 0);
    this.#emit(block);
  }

  #endPart(element: OpenElement, parent: OpenElement): void {
    const { level, index, line } = element;
    const segment = this.#segment!;
    const field = this.#open.at(-level!)!;
    const isLiteral = isHeaderName(segment.name) && field.index <= 2;
    try {
      const text = isLiteral ? element.parts[0] ?? element.texts[0].trim() : this.#written(element);
      const earlier = parent.parts[index - 1];
      if (earlier === undefined) parent.parts[index - 1] = text;
      else if (level === 1 && !isLiteral) parent.parts[index - 1] = this.#joined([earlier, text], "repetition");
      else throw new ValueError("a part comes twice");
      if (isLiteral && level === 1) this.#declare(segment);
    } catch (error) {
      if (!(error instanceof ValueError)) throw error;
      this.#refuse(`in ${segment.name}-${field.index}, ${error.message}`, line);
    }
  }

  #declare({ name, parts }: OpenElement): void {
    const field = parts[0] || USUAL[0];
    const marks = parts[1] || USUAL.slice(1);
    // Until MSH.2 comes, the usual ones stand in for it, and may hold the field separator.
    const found = parts[1] ? findDelimiters(name + field + marks + field) : { ...USUAL_DELIMITERS, field };
    if (typeof found === "string" || field.length > 1 || /[\r\n]/.test(marks) || parts[1]?.includes(field)) {
      throw new ValueError("the delimiters cannot be used");
    }
    if (parts.length > 2 && field + marks !== USUAL) throw new ValueError("the delimiters come after other fields");
    this.#delimiters = found;
  }

  #joined(parts: string[], role: "repetition" | "component" | "subcomponent"): string {
    const separator = this.#delimiters[role];
    if (!separator && parts.length > 1) throw new ValueError(`MSH-2 declares no ${role} separator`);
    // Unlike `join`, adding does not copy the earlier repetitions each time.
    return role === "repetition" ? parts[0] + separator + parts[1] : parts.join(separator);
  }

  #written(element: OpenElement): string {
    const { parts, texts, codes, level } = element;
    const isBlank = codes.length === 0 && BLANK.test(texts[0]);
    if (parts.length === 0) {
      // A formatter breaks the line inside an empty element.
      if (isBlank && /[\r\n]/.test(texts[0])) return "";
      const d = this.#delimiters;
      return this.#isMirths && codes.length === 0 ? fromMirth(texts[0], d) : fromV2Xml(element, d);
    }
    if (!isBlank) throw new ValueError("there is text beside the parts");
    if (level! < SUBCOMPONENT) return this.#joined(parts, level === 1 ? "component" : "subcomponent");
    // A subcomponent's type may be a composite too, of which a message can hold only the first part.
    if (parts.slice(1).some(Boolean)) throw new ValueError("a subcomponent has parts of its own");
    return parts[0] ?? "";
  }
}
