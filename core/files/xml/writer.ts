// Writes messages as v2.xml. Every value is written, also those that the standard has no place for, so that reading
// the XML gives the same values again.
import { ValueError } from "../../base/errors.ts";
import { type Delimiters, isHeaderName, USUAL_DELIMITERS } from "../../codec/delimiters.ts";
import type { Message } from "../../codec/message.ts";
import { MAX_INDEX, parts } from "../../codec/parts.ts";
import type { Segment } from "../../codec/segment.ts";
import type { TextSegment } from "../../codec/text_segment.ts";
import { type Dictionary, dictionaryOf } from "../../standard/dictionary.ts";
import { type GroupNode, matchGroups } from "../../standard/structure/groups.ts";
import { fieldsOf, isJoined, isSegmentId } from "../../standard/walk.ts";
import { xmlStructureOf } from "./names.ts";
import { toV2Xml } from "./text.ts";

/** What every document starts with. */
export const DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n';
/** The attribute of a root element. */
export const NAMESPACE = ' xmlns="urn:hl7-org:v2xml"';

const INDENT = "    ";
const ENTITIES: Record<string, string> = { "&": "&amp;", "<": "&lt;", ">": "&gt;", "\n": "&#10;" };
// deno-lint-ignore no-control-regex
const NOT_XML = /[\0-\x08\x0b-\x1f\ufffe\uffff\p{Cs}]/u;
/** The fields whose type another field of the segment names, apart from OBX-5. */
const TYPE_FIELDS: Record<string, number> = { "MFE-4": 5, "MFA-5": 6 };
/** Composite fields that 2.8 added, which the dictionary does not reach. */
const TYPES_FROM_2_8: Record<string, string> = {
  "ACC-13": "EI",
  "RF1-15": "CQ",
  "RF1-16": "CQ",
  "RF1-17": "CQ",
  "RF1-18": "MO",
  "RF1-19": "XON",
  "RF1-20": "XCN",
  "RF1-23": "XTN",
};

function xmlText(text: string): string {
  const [found] = NOT_XML.exec(text) ?? [];
  if (!found) return text.replace(/[&<>\n]/g, (mark) => ENTITIES[mark]);
  const code = found.charCodeAt(0).toString(16).toUpperCase().padStart(4, "0");
  throw new ValueError(`holds the character U+${code}, which XML does not allow`);
}

/** An element on one line. Nothing is added to its text, where a blank would be content. */
function leaf(name: string, content: string, indent: string): string {
  return content ? `${indent}<${name}>${content}</${name}>\n` : `${indent}<${name}/>\n`;
}

function branch(name: string, lines: string, indent: string, attributes = ""): string {
  return lines ? `${indent}<${name}${attributes}>\n${lines}${indent}</${name}>\n` : leaf(name, "", indent);
}

/** Writes the segments of one message. */
class SegmentWriter {
  readonly #dictionary: Dictionary;
  readonly #d: Delimiters;

  constructor(dictionary: Dictionary, delimiters: Delimiters) {
    this.#dictionary = dictionary;
    this.#d = delimiters;
  }

  /** The segment's text is given apart, since that of a trailer is read without a message around it. */
  segment(text: string, typeOf: (field: number) => string, indent: string): string {
    const d = this.#d;
    const [name, ...fields] = text.split(d.field);
    const literals = isHeaderName(name) ? fields.unshift(d.field) && 2 : 0;
    const inner = indent + INDENT;
    const lines = fields.map((field, at) => {
      const element = `${name}.${at + 1}`;
      try {
        if (at < literals) return leaf(element, xmlText(field), inner);
        const written = parts(field, d.repetition).map((it) => this.#part(element, it, typeOf(at + 1), 0, inner));
        if (at >= MAX_INDEX && written.some(Boolean)) throw new ValueError(`is past the limit of ${MAX_INDEX} fields`);
        // An empty repetition is written, since it keeps the others in their places.
        return written.some(Boolean) ? written.map((it) => it || leaf(element, "", inner)).join("") : "";
      } catch (error) {
        if (!(error instanceof ValueError)) throw error;
        throw new ValueError(`cannot write XML: ${name}-${at + 1} ${error.message}`);
      }
    });
    return branch(name, lines.join(""), indent);
  }

  /** A repetition at depth 0, a component at 1 or a subcomponent at 2; "" if it holds no value. */
  #part(name: string, text: string, type: string, depth: number, indent: string): string {
    if (text === "") return "";
    const { component, subcomponent } = this.#d;
    const separators = [component, subcomponent].slice(depth);
    const components = this.#dictionary.components(type) ?? [];
    const isDivided = separators.some((separator) => separator && text.includes(separator));
    // Some packaged types contain themselves.
    if (!isDivided && (components.length === 0 || depth > 3)) return leaf(name, this.#value(text), indent);
    const lines = parts(text, separators[0] ?? "").map((part, at) => {
      if (at >= MAX_INDEX && part) throw new ValueError(`has more than ${MAX_INDEX} parts`);
      const element = `${components[at] ? type : "UNKNOWN"}.${at + 1}`;
      return this.#part(element, part, components[at]?.type ?? "", depth + 1, indent + INDENT);
    }).join("");
    return lines && branch(name, lines, indent);
  }

  #value(raw: string): string {
    const { texts, codes } = toV2Xml(raw, this.#d);
    return texts.map((text, at) => xmlText(text) + (at < codes.length ? `<escape V="${codes[at]}"/>` : "")).join("");
  }
}

function typesIn(segment: Segment, dictionary: Dictionary, version: string): (field: number) => string {
  const fields = fieldsOf(segment, dictionary.segment(segment.name));
  return (field) => {
    const path = `${segment.name}-${field}`;
    const named = TYPE_FIELDS[path] && segment.get(TYPE_FIELDS[path]);
    return named || (fields[field - 1]?.type ?? (version >= "2.8" && TYPES_FROM_2_8[path] || ""));
  };
}

/** A message as its root element. Throws `ValueError`, which names the place, for what XML cannot hold. */
export async function messageToXml(message: Message): Promise<string> {
  const dictionary = await dictionaryOf(message);
  const { root, structure, groupNames } = await xmlStructureOf(message, dictionary);
  const odd = message.segments().findIndex(({ name }) => !isSegmentId(name));
  if (odd >= 0) throw new ValueError(`cannot write XML: line ${odd + 1} of the message is not a segment`);
  const segments = message.segments().filter((segment) => !isJoined(segment));
  const { version } = message.header;
  const writer = new SegmentWriter(dictionary, message.delimiters);
  const write = (segment: Segment, indent: string): string =>
    writer.segment((segment as TextSegment).rawAt({ field: 0 }), typesIn(segment, dictionary, version), indent);
  const inside = ({ slot, children }: GroupNode, indent: string): string =>
    children.map((node) => {
      const deeper = indent + INDENT;
      if (!("segment" in node)) return branch(groupNames.get(node.slot!)!, inside(node, deeper), indent);
      // A receiver looks for a PID in its group, even if the PID came out of order.
      const siblings = node.slot ? [] : slot?.children ?? structure!.slots;
      const own = siblings.find((group) => group.children?.[0].name === node.segment.name);
      return own ? branch(groupNames.get(own)!, write(node.segment, deeper), indent) : write(node.segment, indent);
    }).join("");
  const lines = structure
    ? inside(matchGroups(structure, segments).root, INDENT)
    : segments.map((segment) => write(segment, INDENT)).join("");
  return branch(root, lines, "", NAMESPACE);
}

/** An FHS, BHS, BTS or FTS as its element. */
export function envelopeToXml(text: string, dictionary: Dictionary, d: Delimiters = USUAL_DELIMITERS): string {
  const fields = dictionary.segment(text.slice(0, 3))?.fields ?? [];
  const delimiters = { ...d, field: text[3] ?? d.field };
  return new SegmentWriter(dictionary, delimiters).segment(text, (field) => fields[field - 1]?.type ?? "", "");
}
