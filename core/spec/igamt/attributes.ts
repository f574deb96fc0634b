// Lists the attributes that an IGAMT rule or test may have. Any other may change its meaning, as Min and Max do, so a
// rule that has one is not checked.
import type { Tag } from "../xml.ts";

const ON_A_PATH = "Path NotPresentBehavior AtLeastOnce Min Max";
const COMPARISON = "Operator Truncated IdenticalEquality NotPresentBehavior";
const TWO_PATHS = `Path1 Path2 Path1Mode Path2Mode ${COMPARISON}`;

const KNOWN = new Map(
  Object.entries({
    ...Object.fromEntries("AND OR NOT XOR IMPLY FORALL EXIST".split(" ").map((name) => [name, ""])),
    Constraint: "ID Target Strength Classification Tag",
    Predicate: "ID Target TrueUsage FalseUsage",
    PlainCoConstraint: "KeyPath KeyValue",
    Presence: "Path",
    PlainText: `${ON_A_PATH} Text IgnoreCase`,
    StringList: `${ON_A_PATH} CSV IgnoreCase`,
    NumberList: `${ON_A_PATH} CSV`,
    Format: `${ON_A_PATH} Regex`,
    StringFormat: `${ON_A_PATH} Format`,
    SimpleValue: `${ON_A_PATH} ${COMPARISON} Value Type`,
    PathValue: TWO_PATHS,
    ComplexPathValue: `${TWO_PATHS} Strict`,
    ValueSet: `${ON_A_PATH} ValueSetID BindingStrength BindingLocation`,
    SubContext: "Path NotPresentBehavior AtLeastOnce MinOccurrence MaxOccurrence",
    SetID: "Path",
    IZSetID: "Parent Element",
  }).map(([name, attributes]) => [name, new Set(attributes.split(" "))]),
);

/** A switch that IGAMT writes on every test, and that says nothing while it is off. */
function isIdleSwitch(tag: Tag, name: string): boolean {
  return (name === "IgnoreCase" || name === "AtLeastOnce") && !tag.flag(name);
}

/** The first attribute of a rule or a test whose meaning is not known. Those of other namespaces do not count. */
export function unknownAttribute(tag: Tag): string | undefined {
  const known = KNOWN.get(tag.name);
  return known &&
    tag.attributeNames.find((name) => !known.has(name) && !/:|^xmlns$/.test(name) && !isIdleSwitch(tag, name));
}
