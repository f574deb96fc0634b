import assert from "node:assert/strict";
import { applyEdits, type Edit } from "../../core/edit/edit.ts";
import { type EditText, parseEdit } from "../../core/edit/parse_edit.ts";
import { scratch } from "../support/cli.ts";
import { message } from "../tools/samples.ts";

const lab = () => message("ORU^R01", "2.5.1", "PID|1||7", "OBX|1|NM|GLU||1", "OBX|2|NM|NA||2", "ZPI|1");

Deno.test("parseEdit finds a table in the given folder, and warns through the callback at the finish", async () => {
  using folder = scratch();
  Deno.writeTextFileSync(`${folder.dir}/codes.csv`, "GLU,2345-7\n");
  const warnings: string[] = [];
  const options = { folder: folder.dir, onWarning: (text: string) => warnings.push(text) };
  const texts: EditText[] = [
    { kind: "copy", text: "OBX[*]-4=OBX-3" },
    { kind: "map", text: "OBX-3=codes.csv" },
    { kind: "remove", text: "Z*" },
    { kind: "set", text: "PID-3=007" },
  ];
  const edits = await Promise.all(texts.map((text) => parseEdit(text, options)));
  const [edited, ...others] = await applyEdits(edits, lab());
  assert.deepEqual(edited.segments().slice(1).map(String), ["PID|1||007", "OBX|1|NM|2345-7|GLU|1", "OBX|2|NM|NA|NA|2"]);
  assert.deepEqual([others, warnings], [[], []]);
  for (const edit of edits) edit.finish?.();
  assert.deepEqual(warnings, ["codes.csv has no row for 1 value of OBX-3, which stayed unchanged"]);
});

Deno.test("applyEdits gives each edit every message that the one before gave, in order", async () => {
  const triple: Edit = (one) => ["A", "B", "C"].map((id) => one.clone().set("PID-3", id));
  const dropB: Edit = (one) => one.get("PID-3") === "B" ? [] : undefined;
  const mark: Edit = (one) => void one.set("PID-4", "X");
  const results = await applyEdits([triple, dropB, mark], lab());
  assert.deepEqual(results.map((one) => `${one.segment("PID")}`), ["PID|1||A|X", "PID|1||C|X"]);
});
