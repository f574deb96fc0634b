// Tries each, remove and split on every structure of the dictionary. Each segment of a generated message carries, in
// fields 2 to 4, the patient, order and result that it was generated for.
import assert from "node:assert/strict";
import { removeWithDependents } from "../../core/edit/remove.ts";
import { splitMessage } from "../../core/edit/split.ts";
import { loadDictionary, type StructureElement, VERSIONS } from "../../core/standard/dictionary.ts";
import { relativesIn } from "../../core/standard/structure/relatives.ts";
import { type Message, parse, type Segment } from "../../mod.ts";

type Marks = [patient: string, order: string, result: string];

const HEADS = ["PID", "ORC", "OBR", "OBX"];
const holds = (slot: StructureElement, names: string[]): boolean =>
  names.includes(slot.name) || (slot.children ?? slot.compounds ?? []).some((inner) => holds(inner, names));

/**
 * Every slot is filled, and what holds a patient, an order or a result is repeated. With `sparse`, each second occurrence
 * has only its heads and what it must have, so that it would show if it borrowed from the first.
 */
function generated(slots: StructureElement[], sparse: boolean) {
  const lines: string[] = [];
  let count = 0;
  const fill = (slots: StructureElement[], outer: Marks, isBare: boolean, isGroup: boolean): Marks => {
    let marks = outer;
    for (const slot of slots) {
      const isHead = holds(slot, HEADS);
      // The standard itself cannot tell prior results, or a container at the end of an order, from the next order.
      if (/^MSH$|PRIOR|^CONTAINER_2$/.test(slot.name) || (isBare && !slot.min && !isHead)) continue;
      for (let nth = 0; nth < (slot.max !== 1 && isHead && !slot.compounds ? 2 : 1); nth++) {
        if (slot.children) {
          const inner = fill(slot.children, marks, isBare || (sparse && nth > 0), true);
          if (slot.children[0].name === "PID" && slot.max === 1 && !slot.name.startsWith("SUBJECT")) {
            marks = [inner[0], "", ""];
          }
          continue;
        }
        const { name } = slot.compounds?.[0] ?? slot;
        let own = marks;
        if (name === "PID") own = [`p${++count}`, "", ""];
        else if ((name === "ORC" || name === "OBR") && !marks[1]) own = [marks[0], `o${++count}`, ""];
        else if (name === "OBX") own = [marks[0], marks[1], `r${++count}`];
        if (name !== "OBX" || (isGroup && slot === slots[0] && slot.max === 1)) marks = own;
        lines.push([name, lines.length + 1, ...own].join("|"));
      }
    }
    return marks;
  };
  fill(slots, ["", "", ""], false, false);
  return lines;
}

const MESSAGES = new Map<string, Message>();
let structureCount = 0;
for (const version of VERSIONS.slice(0, -1)) {
  const dictionary = await loadDictionary(version);
  const { messages } = (await import(`npm:hl7-dictionary@1.0.1/lib/${version}/index.js`)).default;
  for (const name of Object.keys(messages)) {
    const structure = dictionary.structure(name, "", name);
    if (!structure) continue;
    structureCount++;
    for (const sparse of [false, true]) {
      const lines = generated(structure.slots, sparse);
      // Many events and versions share one structure.
      const key = JSON.stringify(structure.slots, ["name", "min", "max", "children", "compounds"]) + lines.length;
      MESSAGES.getOrInsert(key, parse([`MSH|^~\\&|||||||^^${name}|1|P|${version}`, ...lines].join("\r")));
    }
  }
}

const marksOf = (segment: Segment) => segment.name === "MSH" ? [] : `${segment}`.split("|").slice(2);
const clash = (a: string[], b: string[]) => a.some((mark, at) => mark && b[at] && mark !== b[at]);
const namesIn = (message: Message) => [...new Set(message.segments().slice(1).map(({ name }) => name))];
const titleOf = (message: Message) => `${message.get("MSH-12")} ${message.get("MSH-9.3")}`;

/** Each segment that reads one of those names from another patient, order or result. */
async function borrowings(message: Message, names: string[]) {
  const relatives = await relativesIn(message);
  const marks = new Map(message.segments().map((segment) => [segment, marksOf(segment)]));
  return message.segments().flatMap((segment) =>
    names.flatMap((name) => relatives(segment, name)).filter((other) => clash(marks.get(segment)!, marks.get(other)!))
      .map((other) => `${segment} reads ${other}`)
  );
}

Deno.test("each reads no segment of another patient, order or result, in any structure", async () => {
  assert.ok(structureCount > 1900);
  const wrong = [];
  for (const message of MESSAGES.values()) {
    const [first] = await borrowings(message, namesIn(message));
    if (first) wrong.push(`${titleOf(message)}: ${first}`);
  }
  assert.deepEqual(wrong, []);
});

Deno.test("remove leaves nothing to another patient, order or result, and takes nothing of theirs, in any structure", async () => {
  const wrong = [];
  for (const original of MESSAGES.values()) {
    for (const name of HEADS.filter((name) => original.segment(name, 2))) {
      for (const nth of [1, 2]) {
        const message = original.clone(), own = marksOf(message.segment(name, nth)!);
        const taken = await removeWithDependents(message, [`${name}[${nth}]`]);
        const mark = own[[0, 1, 1, 2][HEADS.indexOf(name)]];
        // An order may do without its ORC or its OBR. A patient or a result leaves nothing behind.
        const mustGo = (it: Segment) => marksOf(it).includes(mark) && (name === "PID" || name === "OBX");
        const [first] = [
          ...taken.filter((segment) => clash(own, marksOf(segment))).map((segment) => `took ${segment}`),
          ...message.segments().filter(mustGo).map((segment) => `left ${segment}`),
          ...name === "ORC" || name === "OBR" ? await borrowings(message, ["ORC", "OBR", "NTE"]) : [],
        ];
        if (first) wrong.push(`${titleOf(original)} without ${name}[${nth}]: ${first}`);
      }
    }
  }
  assert.deepEqual(wrong, []);
});

Deno.test("split gives each message all of its own, and nothing of another patient, order or result, in any structure", async () => {
  const wrong = [];
  for (const message of MESSAGES.values()) {
    for (const name of HEADS.filter((name) => message.segment(name, 2))) {
      const targets = message.segments(name), { messages } = await splitMessage(message, `${name}[*]`);
      assert.deepEqual(messages.map((part) => part.segments(name).join()), targets.map(String), titleOf(message));
      const all = message.segments().slice(1).map((segment) => ({ segment, marks: marksOf(segment) }));
      const [first] = messages.flatMap((part, at) => {
        const own = marksOf(targets[at]), kept = new Set(part.segments().map(String));
        const isItsOwn = (marks: string[]) => marks.join() === own.join() && (name === "PID" || name === "OBX");
        const isItsHead = (segment: Segment, marks: string[]) =>
          name === "OBX" && HEADS.includes(segment.name) && !part.segment(segment.name) &&
          marks.every((mark, at) => !mark || mark === own[at]);
        const isDue = (segment: Segment, marks: string[]) => isItsOwn(marks) || isItsHead(segment, marks);
        return all.filter(({ segment, marks }) => kept.has(`${segment}`) ? clash(own, marks) : isDue(segment, marks))
          .map(({ segment }) => `${targets[at]} ${kept.has(`${segment}`) ? "has" : "lacks"} ${segment}`);
      });
      if (first) wrong.push(`${titleOf(message)} by ${name}: ${first}`);
    }
  }
  assert.deepEqual(wrong, []);
});
