// Names a message's structure and its groups as HAPI does in v2.xml, since receivers match those names exactly.
import { ValueError } from "../../base/errors.ts";
import type { Message } from "../../codec/message.ts";
import {
  type Dictionary,
  loadDictionary,
  loadPackagedTables,
  type Structure,
  type StructureElement,
} from "../../standard/dictionary.ts";
import { OPEN_STRUCTURES } from "../../standard/errata.ts";
import { typeOf } from "../../standard/walk.ts";

/** A message's root element, and the groups inside it. */
export interface XmlStructure {
  root: string;
  /** Absent where the standard allows any segments. */
  structure?: Structure;
  groupNames: Map<StructureElement, string>;
}

const STRUCTURE_TABLE = 354;
/** Senders use an event before their version has it, and after it has been withdrawn. */
const OTHER_VERSIONS = ["2.5.1", "2.7", "2.3.1"];
/** Groups that HAPI names otherwise than the dictionary, in one version or in all. It takes GIVE for a segment. */
const GROUP_NAMES: Record<string, string> = { "2.5.1 MDM_T02.OBXNTE": "MDM_T02.OBSERVATION", "RGV_O15.GIVE": "GIV" };

let sharedStructures: Promise<Map<string, string>> | undefined;

/** By type and event, the structure that several events share: ADT_A08 is an ADT_A01. */
function loadSharedStructures(): Promise<Map<string, string>> {
  return sharedStructures ??= loadPackagedTables().then((tables) =>
    new Map(
      Object.entries(tables[STRUCTURE_TABLE].values).flatMap(([name, events]) =>
        (events.match(/\b\w{3}\b/g) ?? []).map((event) => [`${name.slice(0, 3)}_${event}`, name] as const)
      ),
    )
  );
}

function groupsIn(slots: StructureElement[]): StructureElement[] {
  return slots.flatMap((slot) => slot.children ? [slot, ...groupsIn(slot.children)] : []);
}

function segmentsIn(slots: StructureElement[]): string {
  return slots.map((slot) => slot.children || slot.compounds ? segmentsIn(slot.children ?? slot.compounds!) : slot.name)
    .join("");
}

const knownGroupNames = new WeakMap<Structure, Map<string, XmlStructure["groupNames"]>>();

function groupNamesOf(structure: Structure, root: string, { version }: Dictionary): XmlStructure["groupNames"] {
  return knownGroupNames.getOrInsert(structure, new Map()).getOrInsertComputed(`${version} ${root}`, () => {
    const groups = groupsIn(structure.slots);
    const nameOf = (group: StructureElement): string => {
      // In this version alone, HAPI names a group by all the segments in it.
      if (version === "2.3.1") return `${root}.${segmentsIn(group.children!)}`;
      const namesakes = groups.filter(({ name }) => name === group.name);
      const number = version >= "2.7" && namesakes.length > 1 ? namesakes.indexOf(group) + 1 : "";
      const name = `${root}.${group.name.replace(/\W+/g, "_").toUpperCase()}${number}`;
      return GROUP_NAMES[`${version} ${name}`] ?? GROUP_NAMES[name] ?? name;
    };
    return new Map(groups.map((group) => [group, nameOf(group)]));
  });
}

/** The structure that MSH-9 names, or the one of its event. Throws `ValueError` if no version has one. */
export async function xmlStructureOf(message: Message, dictionary: Dictionary): Promise<XmlStructure> {
  const { type, structure: declared } = message.header;
  // Before 2.2, the event stood only in EVN.
  const event = message.header.event || message.get("EVN-1");
  const shared = await loadSharedStructures();
  const own = event && type !== "ACK" ? `${type}_${event}` : type;
  const names = [declared, own].filter((name) => /^[A-Z][A-Z0-9]{2}(?:_\w{3})?$/.test(name));
  for (const version of [dictionary.version, ...OTHER_VERSIONS]) {
    const source = await loadDictionary(version);
    for (const name of names) {
      const root = version < "2.4" && shared.get(name) === "ADT_A05" ? "ADT_A01" : shared.get(name) ?? name;
      if (OPEN_STRUCTURES.includes(root)) return { root, groupNames: new Map() };
      for (const it of [root, name]) {
        const structure = source.structure(it, "", "");
        if (structure) return { root: it, structure, groupNames: groupNamesOf(structure, it, dictionary) };
      }
    }
  }
  const known = typeOf(message);
  throw new ValueError(
    `cannot write XML: ${known === "?" ? "MSH-9 names no type" : `the standard has no structure for ${known}`}`,
    { hint: "The root element is the structure. Name one in MSH-9.3, as in: hlo set MSH-9.3=ADT_A01" },
  );
}
