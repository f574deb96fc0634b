// Infers a YAML spec from traffic. The survey's tallies tighten the standard, and what the traffic breaks of the
// standard loosens it, so that the traffic passes. The spec holds no value but the codes that the survey lists.
import { counted } from "../../base/counted.ts";
import { NULL } from "../../codec/data_types.ts";
import { HloError } from "../../base/errors.ts";
import type { Message } from "../../codec/message.ts";
import { isLiteral } from "../../codec/segment.ts";
import { dictionaryOf, loadDictionary } from "../../standard/dictionary.ts";
import { misplacedIdentifiers } from "../redact/misplaced.ts";
import { segmentIds, structureOf } from "../../standard/structure/groups.ts";
import { type FieldTally, type SegmentTally, Survey, type Tally, type TypeTally } from "./tallies.ts";
import type { Finding, Problem } from "../../spec/validate/problem.ts";
import { findProblems } from "../../spec/validate/validate.ts";
import type { Part } from "../../spec/model.ts";
import { type Standard, standardOf } from "../../spec/standard.ts";
import { MAX_YAML_CHARS, SPEC_VERSION } from "../../spec/site/form.ts";
import { typeOf } from "../../standard/walk.ts";

/** A place with more codes than this is likely to have yet more, so it gets no list. */
const MAX_INFERRED_CODES = 30;

/** The keys of one path, as they are written. */
type Keys = Partial<Record<"usage" | "repeats" | "length" | "type" | "codes", string | number>>;

/** How the messages of one type depart from the standard. */
interface Departures {
  anyOrder: boolean;
  missingSegments: Set<string>;
  /** The keys that allow each departure, by path. */
  paths: Map<string, Keys>;
  /** The components in which some message had a name or an id for a code. They get no list. */
  identifying: Set<string>;
}

// These codes say what is wrong with a patient, and no sample has them all.
const CLINICAL =
  /diagnosis code|allerg(?:en|y) code|procedure code|problem id|reason|(?:give|administered|dispense) code|disab|handicap/i;

const LOOSER: Partial<Record<Problem["code"], Keys>> = {
  "required": { usage: "O" },
  "withdrawn": { usage: "O" },
  "repetition": { repeats: "any" },
  "data-type": { type: "any" },
  "extra-part": { type: "any" },
  "table-value": { codes: "any" },
};

function quoted(text: string): string {
  return /^\w[\w.^+/-]*$/.test(text) ? text : JSON.stringify(text);
}

/** The list of codes, if it is short and covers all `total` values. A place may be coded in only some versions. */
function codesOf({ values }: Tally, total: number): string | undefined {
  if (values?.values().reduce((sum, count) => sum + count, 0) !== total) return undefined;
  const codes = [...values?.keys() ?? []].filter((code) => code !== NULL).sort();
  if (codes.length === 0 || codes.length > MAX_INFERRED_CODES) return undefined;
  return `[${codes.map(quoted).join(", ")}]`;
}

function pathOrder(a: string, b: string): number {
  return a.localeCompare(b, "en", { numeric: true });
}

/** The lines of one message type. */
class TypeWriter {
  readonly #rows = new Map<string, { keys: Keys; name: string }>();
  readonly #departures: Departures;
  readonly #standard: Standard;
  /** Where MSH-9 is no message type, the fields may have slipped, and any value may be the patient's. */
  readonly #isUntyped: boolean;

  constructor(name: string, departures: Departures, standard: Standard) {
    this.#isUntyped = name === "?";
    this.#departures = departures;
    this.#standard = standard;
  }

  #add(path: string, name: string, keys: Keys): void {
    const given = Object.entries(keys).filter(([, value]) => value !== undefined);
    this.#rows.set(path, { name, keys: { ...this.#departures.paths.get(path), ...Object.fromEntries(given) } });
  }

  #field(path: string, field: FieldTally, segment: SegmentTally, usual: Part | undefined): void {
    const isListed = (component: number): boolean =>
      !this.#isUntyped && !this.#departures.identifying.has(`${path}.${component}`) &&
      (component > 1 || !CLINICAL.test(field.name));
    this.#add(path, field.name, {
      usage: field.filled === segment.count ? "R" : "O",
      repeats: field.maxRepeats > 1 || usual?.max !== 1 ? field.maxRepeats : undefined,
      length: field.maxLength,
      codes: isListed(1) ? codesOf(field, field.repetitions) : undefined,
    });
    // What the components of OBX-5 mean changes from one segment to the next.
    const isComposite = usual ? usual.type.components.length > 0 : field.components.keys().some((it) => it > 1);
    for (const [number, component] of isComposite ? field.components : []) {
      const usage = component.filled === field.repetitions ? "R" : "O";
      const codes = isListed(number) ? codesOf(component, component.filled) : undefined;
      // It would only repeat what is said of its field.
      if (number === 1 && field.components.size === 1 && !codes) continue;
      this.#add(`${path}.${number}`, component.name, { usage, length: component.maxLength, codes });
    }
  }

  lines(type: TypeTally): string[] {
    const { paths, missingSegments } = this.#departures;
    let { anyOrder } = this.#departures;
    for (const [id, segment] of type.segments) {
      if (id === "?" || id === "ADD") continue;
      const isAlways = segment.messages === type.messages;
      // It is in every message, but not everywhere that the structure wants it.
      anyOrder ||= isAlways && missingSegments.has(id);
      this.#add(id, segment.name, { usage: isAlways ? "R" : "O", repeats: segment.maxRepeats > 1 ? "any" : 1 });
      for (const [number, field] of segment.fields) {
        if (isLiteral(id, number)) continue;
        this.#field(`${id}-${number}`, field, segment, this.#standard.segment(id)?.fields[number - 1]);
      }
    }
    for (const id of missingSegments) if (!this.#rows.has(id)) this.#add(id, "never sent", { usage: "O" });
    for (const path of paths.keys()) if (!this.#rows.has(path)) this.#add(path, "", {});
    const bySegment = Map.groupBy(this.#rows.keys(), (path) => path.split("-")[0]);
    const lines = [...bySegment.values()].flatMap((group) => group.sort(pathOrder)).map((path) => {
      const { keys, name } = this.#rows.get(path)!;
      const pairs = (["usage", "repeats", "length", "type", "codes"] as const).filter((key) => key in keys);
      return `${path}: { ${pairs.map((key) => `${key}: ${keys[key]}`).join(", ")} }${name && ` # ${name}`}`;
    });
    return anyOrder ? ["order: any", ...lines] : lines;
  }
}

/** Learns a spec from the messages that are added. */
export class SpecInference {
  readonly #survey = new Survey({ byType: true });
  readonly #departures = new Map<string, Departures>();
  /** Kinds of problem that no amendment allows. */
  readonly #tolerated = new Set<string>();

  #departuresOf(type: string): Departures {
    return this.#departures.getOrInsert(type, {
      anyOrder: false,
      missingSegments: new Set(),
      paths: new Map(),
      identifying: new Set(),
    });
  }

  async #allow(message: Message, { code, location }: Finding): Promise<void> {
    const departures = this.#departuresOf(typeOf(message));
    const { segment, field, component, subcomponent } = location;
    if (code === "missing-segment") departures.missingSegments.add(segment);
    else if (code === "unknown-structure") departures.anyOrder = true;
    else if (code === "unexpected-segment") {
      const structure = structureOf(await dictionaryOf(message), message)!;
      departures.anyOrder ||= segmentIds(structure).has(segment);
    } else if (LOOSER[code]) {
      const isOfField = code === "extra-part" || (segment === "OBX" && field === 5 && code === "data-type");
      const path = [`${segment}-${field}`, ...isOfField ? [] : [component, subcomponent]].filter(Boolean).join(".");
      Object.assign(departures.paths.getOrInsert(path, {}), LOOSER[code]);
    } else if (code !== "unknown-segment") this.#tolerated.add(code);
  }

  /** Learns from a message, or from each message of a batch. */
  async add(batch: Message): Promise<void> {
    await this.#survey.add(batch);
    for (const message of batch.messages()) {
      for (const finding of await findProblems(message)) await this.#allow(message, finding);
      for (const path of await misplacedIdentifiers(message)) this.#departuresOf(typeOf(message)).identifying.add(path);
    }
  }

  /** The lines of the spec. */
  async lines(): Promise<string[]> {
    const types = [...this.#survey.types].sort(([a], [b]) => pathOrder(a, b));
    if (types.length === 0) throw new HloError("cannot infer a spec: there are no messages");
    const total = types.reduce((sum, [, { messages }]) => sum + messages, 0);
    let lines = [
      `# Inferred from ${counted(total, "message")}. Check each rule against what the sender may send.`,
      `version: ${SPEC_VERSION}`,
      ...this.#tolerated.size > 0 ? ["severity:", ...[...this.#tolerated].map((code) => `  ${code}: off`)] : [],
      "others: refuse",
      "messages:",
    ];
    for (const [name, type] of types) {
      const writer = new TypeWriter(name, this.#departuresOf(name), standardOf(await loadDictionary(type.version)));
      const heading = `  ${quoted(name)}: # ${counted(type.messages, "message")}`;
      lines = [...lines, heading, ...writer.lines(type).map((line) => `    ${line}`)];
    }
    if (lines.reduce((sum, { length }) => sum + length + 1, 0) <= MAX_YAML_CHARS) return lines;
    throw new HloError(`cannot infer a spec: it would pass the limit of ${MAX_YAML_CHARS} characters`, {
      hint: "Use hlo filter to survey fewer message types at a time.",
    });
  }
}
