import assert from "node:assert/strict";
import { loadDictionary } from "../../core/standard/dictionary.ts";
import { matchGroups, structureOf } from "../../core/standard/structure/groups.ts";
import { message } from "../tools/samples.ts";

type Node = ReturnType<typeof matchGroups>["root"]["children"][number];
const drawn = (node: Node): string =>
  "segment" in node ? node.segment.name + (node.slot ? "" : "?") : `(${node.children.map(drawn).join(" ")})`;

const CASES = [
  ["orders share their patient", "ORU^R01", "(MSH ((PID) (ORC OBR (OBX NTE) (OBX)) (OBR (OBX) (SPM OBX))))"],
  ["a second patient", "ORU^R01", "(MSH ((PID) (OBR (OBX))) ((PID) (OBR)))"],
  ["a Z segment stays with the one before", "ORU^R01", "(MSH ((PID) (OBR (OBX ZAB? NTE))))"],
  ["a misplaced segment breaks no group", "ORU^R01", "(MSH ((PID) (OBR (OBX PD1?) (OBX))))"],
  ["a group without its head", "ORU^R01", "(MSH ((PID) ((OBX) (OBX))))"],
  ["a second order is no prior result", "OML^O21", "(MSH (PID) (ORC (OBR (OBX))) (ORC (OBR (OBX))))"],
];

for (const [title, type, tree] of CASES) {
  Deno.test(`matchGroups: ${title}`, async () => {
    const sample = message(type, "2.5.1", ...tree.match(/\w+/g)!.slice(1).map((id) => `${id}|1`));
    const structure = structureOf(await loadDictionary("2.5.1"), sample)!;
    assert.equal(drawn(matchGroups(structure, sample.segments()).root), tree);
  });
}
