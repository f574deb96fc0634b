// Reads a YAML spec. Whatever it does not understand is an error with its line, since a rule that is silently dropped
// would pass bad messages.
import { isScalar, isSeq } from "npm:yaml@2.9.1";
import { SEGMENT_NAME } from "../../codec/boundaries.ts";
import type { HloError } from "../../base/errors.ts";
import { severityError } from "../validate/problem.ts";
import { isSegmentId } from "../../standard/walk.ts";
import { type Entry, YamlFile } from "../../files/yaml.ts";
import { MAX_SLOTS, type Slot, usageOf } from "../model.ts";
import { errorAt, type Source } from "../source.ts";
import { type Amendment, type Amendments, MAX_YAML_CHARS, type Range, type SiteSpec, SPEC_VERSION } from "./form.ts";

const PATH = /^(\w{2,4})(?:-([1-9]\d{0,3})((?:\.[1-9]\d{0,3}){0,2}))?$/;
const MESSAGE_TYPE = new RegExp(String.raw`^(?:${SEGMENT_NAME}(?:\^[A-Z0-9]{3})?|\?)$`);
const DATA_TYPES = (
  "AD CE CF CK CN CNE CP CQ CWE CX DLN DR DT DTM ED EI EIP FT HD ID IS MO NM PL PN RP SI SN ST TM TN TQ TS TX " +
  "XAD XCN XON XPN XTN"
).split(" ");

class SiteSpecReader {
  readonly #file: YamlFile;

  constructor(file: YamlFile) {
    this.#file = file;
  }

  #range({ key, value }: Entry): Range {
    const [, min = "0", max] = /^(?:(\d+) ?\.\. ?)?(\d+|any|\*)$/.exec(this.#file.text(value, key)) ?? [];
    const range: Range = [+min, /\d/.test(max) ? +max : Infinity];
    if (max && range[1] >= Math.max(range[0], 1)) return range;
    throw this.#file.error(value, `${key} must be a number above 0, a range such as 2..5, or any`);
  }

  #usage(node: unknown): Amendment["usage"] {
    const usage = usageOf(this.#file.text(node, "usage"));
    if (usage && usage !== "C") return usage;
    throw this.#file.error(node, "usage must be R (required), RE or O (optional), or X (not allowed)");
  }

  #codes(node: unknown): Amendment["codes"] {
    if (isSeq(node) && node.items.length > 0) return node.items.map((item) => this.#file.text(item, "a code"));
    if (isScalar(node) && node.value === "any") return "any";
    throw this.#file.error(node, "codes must be a list such as [F, M, U], or any");
  }

  #type(node: unknown): string {
    const type = this.#file.text(node, "type");
    if (type === "any" || DATA_TYPES.includes(type)) return type;
    throw this.#file.error(node, `${type} is not a data type`, `The types are ${DATA_TYPES.join(", ")} and any.`);
  }

  #amendment({ key: path, keyNode, value }: Entry): Amendment {
    const [, id = "", field, below] = PATH.exec(path) ?? [];
    if (!isSegmentId(id)) throw this.#file.error(keyNode, `${path} is not a path such as ZPI, PID-8 or PID-3.1`);
    if (isScalar(value) && value.value) return { usage: this.#usage(value) };
    const keys = ["name", "usage", ...below ? [] : ["repeats"], ...field ? ["length", "type", "codes"] : []];
    const amendment: Amendment = {};
    for (const entry of this.#file.entries(value, path, keys)) {
      const { key, value } = entry;
      if (key === "name") amendment.name = this.#file.text(value, key);
      else if (key === "usage") amendment.usage = this.#usage(value);
      else if (key === "type") amendment.type = this.#type(value);
      else if (key === "codes") amendment.codes = this.#codes(value);
      else amendment[key as "repeats" | "length"] = this.#range(entry);
    }
    return amendment;
  }

  /** Reads the standard's own notation, in which brackets are optional and braces repeat. */
  #order(node: unknown): Amendments["order"] {
    const text = this.#file.text(node, "order");
    if (text === "any") return text;
    const tokens = text.match(/\w+|[^\s,]/g) ?? [];
    const bad = (what: string): HloError =>
      this.#file.error(node, `order ${what}`, "Write it as in: MSH PID [{OBX [NTE]}]");
    if (tokens.filter((token) => !"]}".includes(token)).length > MAX_SLOTS) throw bad(`has over ${MAX_SLOTS} parts`);
    if (tokens[0] !== "MSH") throw bad("must start with MSH, or be any");
    const slotsUntil = (end: string | undefined): Slot[] => {
      const slots: Slot[] = [];
      for (let token; (token = tokens.shift()) !== end;) {
        if (token === "[") slots.push({ name: "group", min: 0, max: 1, children: slotsUntil("]") });
        else if (token === "{") slots.push({ name: "group", min: 1, max: 0, children: slotsUntil("}") });
        else if (token && isSegmentId(token)) slots.push({ name: token, min: 1, max: 1 });
        else throw bad(token ? `has ${token} where a segment belongs` : `lacks a ${end}`);
      }
      return slots;
    };
    return slotsUntil(undefined);
  }

  #amendments(node: unknown, what: string): Amendments {
    const amendments: Amendments = { paths: new Map() };
    for (const entry of this.#file.entries(node, what)) {
      if (entry.key === "order") amendments.order = this.#order(entry.value);
      else amendments.paths.set(entry.key, this.#amendment(entry));
    }
    return amendments;
  }

  spec(root: unknown): SiteSpec {
    if (!this.#file.top("version")) {
      throw this.#file.error(root, `it is neither XML nor YAML with the line "version: ${SPEC_VERSION}"`);
    }
    this.#file.checkVersion(SPEC_VERSION);
    const spec: SiteSpec = { severity: {}, all: { paths: new Map() }, messages: new Map(), refusesOthers: false };
    for (
      const { key, value } of this.#file.entries(root, "a spec", ["version", "severity", "all", "messages", "others"])
    ) {
      if (key === "all") spec.all = this.#amendments(value, key);
      if (key === "others") {
        const choice = this.#file.text(value, key);
        if (choice !== "allow" && choice !== "refuse") throw this.#file.error(value, "others must be allow or refuse");
        spec.refusesOthers = choice === "refuse";
      }
      for (const entry of key === "messages" ? this.#file.entries(value, key) : []) {
        if (!MESSAGE_TYPE.test(entry.key)) {
          throw this.#file.error(entry.keyNode, `${entry.key} is not a message type such as ADT^A01 or ADT`);
        }
        spec.messages.set(entry.key, this.#amendments(entry.value, entry.key));
      }
      for (const entry of key === "severity" ? this.#file.entries(value, key) : []) {
        const severity = this.#file.text(entry.value, entry.key);
        const error = severityError(entry.key, severity);
        if (error) throw this.#file.error(entry.keyNode, error);
        spec.severity[entry.key] = severity as "off";
      }
    }
    return spec;
  }
}

/** Reads a YAML spec. */
export function readSiteSpec(source: Source): SiteSpec {
  if (source.text.length > MAX_YAML_CHARS) {
    throw errorAt(source, MAX_YAML_CHARS, `a YAML spec passes its limit of ${MAX_YAML_CHARS} characters here`);
  }
  const file = new YamlFile(source, "the spec");
  return new SiteSpecReader(file).spec(file.root);
}
