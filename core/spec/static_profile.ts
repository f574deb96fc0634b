// Loads a static profile (HL7v2xConformanceProfile), as HAPI and IHE Gazelle use.
import { elementsAt, type PartElement } from "./validate/elements.ts";
import type { Severity } from "./validate/problem.ts";
import { isCheckedTable } from "../standard/values.ts";
import {
  ANY_TYPE,
  type DataType,
  type Guide,
  type GuideMessage,
  OPEN_SEGMENTS,
  type Part,
  type SegmentType,
  type Slot,
  slotOf,
  type Statement,
} from "./model.ts";
import { retyping } from "./standard.ts";
import { guideMessage, type Tag } from "./xml.ts";

const PRIMITIVES = new Map(
  "DT DTM FT GTS ID IS NM SI ST TM TN TX".split(" ").map((
    name,
  ): [string, DataType] => [name, { name, components: [] }]),
);

const VARYING = /^(?:VAR|VARIES|VARIABLE|\*)$/;

function newPart(name: string, type: DataType): Part {
  return { name, usage: "O", type, min: 0, max: 1 };
}

const TIME_STAMP: DataType = { name: "TS", components: [newPart("Time", PRIMITIVES.get("DTM")!)], open: true };

/** A profile says nothing of a composite whose parts it does not list. */
function unlistedType(name: string): DataType {
  return PRIMITIVES.get(name) ?? (name === "TS" ? TIME_STAMP : ANY_TYPE);
}

/** A field of MSH that, if it is valued, must be what the profile is for. */
function headerRule(id: string, [field, component]: number[], value: string, severity: Severity): Statement {
  const target = [{ position: 1 }, { position: field }, { position: component }];
  const test: Statement["test"] = (message) =>
    elementsAt(message, target).every((it) => (it as PartElement).text === value);
  return { kind: "statement", id, text: `The profile is for ${value}.`, target, test, severity };
}

class ProfileReader {
  readonly #guide: Guide;

  constructor(guide: Guide) {
    this.#guide = guide;
  }

  /** Counts the rules of an element that only a person can read. */
  #noteProse(tag: Tag, path: string): void {
    for (const { text } of tag.children("ConformanceStatement")) {
      this.#guide.unchecked.push({ reason: "statements in prose", rule: `${path}: ${text}` });
    }
    if (tag.usage() !== "C") return;
    const words = tag.children("Predicate")[0]?.text;
    this.#guide.unchecked.push({
      reason: words ? "conditions in prose" : "conditional usages without a condition",
      rule: words ? `${path}: ${words}` : path,
    });
  }

  #part(tag: Tag, path: string): Part {
    const name = tag.get("Datatype")?.toUpperCase() ?? "";
    const occurs = tag.occurrence();
    const inner = occurs.usage === "X" ? undefined : tag.children(tag.name === "Field" ? "Component" : "SubComponent");
    const components = (inner ?? tag.children("Component", "SubComponent")).map((child, at) =>
      inner ? this.#part(child, `${path}.${at + 1}`) : newPart(child.get("Name") ?? "", ANY_TYPE)
    );
    // Profiles for versions before 2.5 give the time of a TS as a number or as text.
    if (name === "TS" && components[0]) components[0].type = PRIMITIVES.get("DTM")!;
    const table = tag.get("Table");
    const number = Number(table?.replace(/^HL7/, ""));
    if (table && inner && !isCheckedTable(number)) {
      this.#guide.unchecked.push({ reason: "tables whose codes are not in the spec", rule: `${path}: table ${table}` });
    }
    this.#noteProse(tag, path);
    return {
      name: tag.get("Name") ?? "",
      ...occurs,
      // Editors give a field of varying type one stand-in component, which says nothing of its real parts.
      type: components.length > 0 && !VARYING.test(name) ? { name, components } : unlistedType(name),
      minLength: tag.number("MinLength"),
      maxLength: tag.number("MaxLength") || tag.number("Length") || undefined,
      constant: tag.get("ConstantValue"),
      table: number || undefined,
    };
  }

  #segment(tag: Tag, id: string): SegmentType {
    const fields = tag.children("Field").map((field, at) => this.#part(field, `${id}-${at + 1}`));
    const open = fields.length === 0 || (OPEN_SEGMENTS.includes(id) && fields.at(-1)!.type === ANY_TYPE);
    const varies = id === "OBX" && fields[4]?.type === ANY_TYPE;
    const fieldsOf = varies ? retyping(fields, 5, (obx) => unlistedType(obx.get(2))) : undefined;
    return { name: tag.get("LongName") ?? id, fields, open, fieldsOf };
  }

  #slots(parent: Tag): Slot[] {
    return parent.children("Segment", "SegGroup").map((tag) => {
      const name = tag.required("Name");
      this.#noteProse(tag, name);
      const content = tag.name === "Segment" ? { segment: this.#segment(tag, name) } : { children: this.#slots(tag) };
      return slotOf(name, tag.occurrence(), content);
    });
  }

  message(tag: Tag, root: Tag, suffix: string): GuideMessage {
    const [type, event, structure] = [tag.required("MsgType"), tag.get("EventType"), tag.get("MsgStructID")];
    const file = root.source.path.replace(/^.*[/\\]|\.xml$/gi, "") + suffix;
    // The schema itself spells the attribute wrongly.
    const ids = [tag.get("Identifier"), file, root.get("Identifier"), root.get("Identiifer")];
    const version = root.get("HL7Version");
    const rules = [
      ...structure ? [headerRule("MsgStructID", [9, 3], structure, "error")] : [],
      ...version ? [headerRule("HL7Version", [12, 1], version, "warning")] : [],
    ];
    this.#guide.ruleIds.push(...rules.map(({ id }) => id!));
    return { ...guideMessage(tag, { ids, type, event, name: structure ?? type }, this.#slots(tag)), rules };
  }
}

/** Adds the messages of a static profile to a guide. */
export function addStaticProfile(guide: Guide, root: Tag): void {
  const definitions = root.name === "HL7v2xStaticDef" ? [root] : root.children("HL7v2xStaticDef");
  if (definitions.length === 0) throw root.error("has no <HL7v2xStaticDef>");
  for (const [at, tag] of definitions.entries()) {
    guide.messages.push(new ProfileReader(guide).message(tag, root, definitions.length > 1 ? `#${at + 1}` : ""));
  }
}
