// Parses a guide's XML, and reads the attributes that both kinds of guide share. No entity that a file declares is
// expanded, and nothing is fetched.
import { parseXml, XmlElement, XmlError, XmlText } from "npm:@rgrove/parse-xml@5.0.0";
import type { HloError } from "../base/errors.ts";
import { allSlots, type GuideMessage, MAX_SLOTS, type Occurrence, type Slot, type Usage, usageOf } from "./model.ts";
import { isSegmentId } from "../standard/walk.ts";
import { errorAt, type Source } from "./source.ts";

/** How deeply a guide's elements may nest. */
const MAX_XML_DEPTH = 100;

/** An element of a guide, which knows its file and line. */
export class Tag {
  readonly name: string;
  readonly source: Source;
  readonly #element: XmlElement;
  readonly #depth: number;

  constructor(source: Source, element: XmlElement, depth = 1) {
    this.name = element.name.slice(element.name.indexOf(":") + 1);
    this.source = source;
    this.#element = element;
    this.#depth = depth;
    if (depth > MAX_XML_DEPTH) throw this.error(`is nested more than ${MAX_XML_DEPTH} deep`);
  }

  /** Its text, on one line. */
  get text(): string {
    const texts = this.#element.children.map((node) => {
      if (node instanceof XmlElement) return ` ${new Tag(this.source, node, this.#depth + 1).text} `;
      return node instanceof XmlText ? node.text : "";
    });
    return texts.join("").replace(/\s+/g, " ").trim();
  }

  /** Its children, or those of these names. */
  children(...names: string[]): Tag[] {
    const tags = this.#element.children.filter((it) => it instanceof XmlElement)
      .map((element) => new Tag(this.source, element, this.#depth + 1));
    return names.length > 0 ? tags.filter(({ name }) => names.includes(name)) : tags;
  }

  /** The elements at a path of names below it. */
  below(...path: string[]): Tag[] {
    return path.reduce((tags: Tag[], name) => tags.flatMap((tag) => tag.children(name)), [this]);
  }

  /** An attribute, unless it is absent or empty. */
  get(name: string): string | undefined {
    return this.#element.attributes[name] || undefined;
  }

  /** The names of the attributes that are not empty. */
  get attributeNames(): string[] {
    return Object.keys(this.#element.attributes).filter((name) => this.get(name));
  }

  required(name: string): string {
    const value = this.get(name);
    if (value === undefined) throw this.error(`has no ${name}`);
    return value;
  }

  flag(name: string): boolean {
    return /^(?:true|1)$/i.test(this.get(name) ?? "");
  }

  /** A whole number. `*` is no limit, and `NA` is none given. */
  number(name: string): number | undefined {
    const text = this.get(name)?.trim();
    if (!text || /^(?:NA|null|-1)$/i.test(text)) return undefined;
    if (text === "*") return Infinity;
    if (!/^\d+$/.test(text)) throw this.error(`has a ${name} that is not a whole number`);
    return +text;
  }

  usage(name = "Usage"): Usage {
    const usage = usageOf(this.get(name) ?? "O");
    if (!usage) throw this.error(`has a ${name} that is not R, RE, O, C, CE, B, X or W`);
    return usage;
  }

  /** Its usage and cardinality. Usage outranks `Min`, which counts only once something is there. */
  occurrence(): Occurrence {
    const usage = this.usage();
    const max = this.number("Max") ?? 1;
    return { usage: max === 0 && usage !== "R" ? "X" : usage, min: this.number("Min") ?? 0, max: max || 1 };
  }

  error(what: string): HloError {
    return errorAt(this.source, this.#element.start, `<${this.name}> ${what}`);
  }
}

/** The root element of a file. */
export function parseRoot(source: Source): Tag {
  try {
    // Editors leave blank lines before the declaration, which XML forbids. Spaces in its place keep the offsets.
    const text = source.text.replace(/^\s+<\?xml [^>]*>/, (start) => " ".repeat(start.length));
    return new Tag(source, parseXml(text, { includeOffsets: true }).root!);
  } catch (error) {
    if (error instanceof RangeError) throw errorAt(source, 0, "its elements are nested too deeply");
    if (!(error instanceof XmlError)) throw error;
    const reason = error.message.replace(/ \(line \d+, column \d+\)[^]*/, "").slice(0, 200);
    const hint = /entity/i.test(reason) ? "Entities are never expanded. Write the text in its place." : undefined;
    throw errorAt(source, error.pos, `bad XML: ${reason}`, hint);
  }
}

/** A guide's message, in which every segment needs a slot. */
export function guideMessage(
  tag: Tag,
  { ids, type, event, name }: { ids: (string | undefined)[]; type: string; event?: string; name: string },
  slots: Slot[],
): GuideMessage {
  const all = allSlots(slots);
  if (all.length > MAX_SLOTS) throw tag.error(`has more than ${MAX_SLOTS} segments and groups`);
  if (all.find(({ segment }) => segment)?.name !== "MSH") throw tag.error("does not start with an MSH segment");
  const segments = new Map(all.toReversed().flatMap(({ name, segment }) => segment ? [[name, segment]] : []));
  return {
    ids: ids.filter((id) => id !== undefined),
    type,
    event: event ?? "",
    structure: { name, slots },
    isOrdered: isSegmentId,
    segment: (id) => segments.get(id),
  };
}
