// Warns, with no message in hand, of a route's path that names only the first of what messages often have several of.
// With messages, the conditions and the edits themselves can tell whether it matters.
import { orUndefined } from "../../base/or_undefined.ts";
import { splitCondition } from "../../codec/comparison.ts";
import { splitAssignment } from "../../codec/condition.ts";
import { parsePath, widened } from "../../codec/path.ts";
import { editTextOf } from "../../edit/load_edits.ts";
import { type Filter, parseFilter } from "../../tools/query.ts";
import type { KeyPath, Mistake } from "../config/mistakes.ts";
import { itemsOf, type RouteConfig } from "../config/routes.ts";

// The standard lets far more repeat, such as PID and the patient's name, and a warning for each would go unread.
const OFTEN_SEVERAL = "AIG AIL AIP AIS AL1 DG1 FT1 GT1 IAM IN1 IN2 NK1 NTE OBR OBX ORC PR1 ROL RXA RXC RXR SPM".split(
  " ",
);
const LISTS_OF_IDS = ["PID-3", "MRG-1"];
/** One of each of these belongs with an OBX, so `each` and `split` leave no choice among them. */
const OF_AN_ORDER = ["ORC", "OBR"];

/** `singled` are the segments of which the path can mean only one. */
function* warningOf(key: KeyPath, text: string | undefined, singled: string[], verb: string): Generator<Mistake> {
  const path = orUndefined(() => parsePath(text!));
  if (!path) return;
  const { segment, field, occurrence, repetition, component } = path;
  const isSingled = singled.includes(segment) || (singled.length > 0 && OF_AN_ORDER.includes(segment));
  const segments = occurrence === undefined && OFTEN_SEVERAL.includes(segment) && !isSingled;
  const repetitions = repetition === undefined && component !== undefined &&
    LISTS_OF_IDS.includes(`${segment}-${field}`);
  if (!segments && !repetitions) return;
  yield {
    path: key,
    text: `${verb} only the first ${segments ? segment : `repetition of ${segment}-${field}`}, of perhaps several`,
    hint: `For them all, write ${widened(text!, { segments, repetitions })}. To mean the first, write [1] for [*].`,
  };
}

function segmentOf(text: string | undefined): string[] {
  return orUndefined(() => [parsePath(text!).segment]) ?? [];
}

/** What cannot be read gets no warning, since it is a mistake. */
export function* firstOnlyPaths(name: string, { when, each, edit = [] }: RouteConfig): Generator<Mistake> {
  for (const [key, condition] of itemsOf(name, "when", when)) {
    yield* warningOf(key, orUndefined(() => splitCondition(condition)?.path), segmentOf(each), "reads");
  }
  const split: string[] = [];
  for (const [at, step] of edit.entries()) {
    const { kind, text = "" } = orUndefined(() => editTextOf(step)) ?? {};
    if (kind === "split") split.push(...segmentOf(text));
    if (kind !== "set" && kind !== "copy" && kind !== "embed") continue;
    const target = splitAssignment(text)?.[0].replace(/:$/, "").trim();
    yield* warningOf(["routes", name, "edit", at], target, split, "changes");
  }
}

/** The route's conditions as `filter` reads them, which warns of their values now, and of their paths by its messages. */
export function watchConditions(name: string, conditions: string[], onWarning: (warning: Mistake) => void): Filter {
  return parseFilter(conditions, {
    onWarning: (text, hint) => onWarning({ path: ["routes", name, "when"], text: `may be wrong: ${text}`, hint }),
  });
}
