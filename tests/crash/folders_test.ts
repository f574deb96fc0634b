import assert from "node:assert/strict";
import { mutant } from "../support/mutant.ts";
import { drill } from "./folders.ts";

Deno.test("kills between ports and folders lose, repeat and reorder nothing, and leave no half of a file", async () => {
  const report = await drill({ kills: 3, seed: 1 });
  assert.deepEqual(report.problems, []);
  assert.ok(report["from the port"] > 0 && report["from the folder"] > 0);
});

Deno.test("the drill fails when a message that is tried again does not find its own file", async () => {
  const file = "core/engine/transports/folder/message_folder.ts";
  // The pause keeps the first kill between the rename and the record of its success.
  using forgetful = mutant([
    { file, find: /\? "ours" : "taken"/, put: `? "taken" : "taken"` },
    { file, find: /^ *return place\.path;/m, put: "await new Promise((resolve) => setTimeout(resolve, 50)); $&" },
  ]);
  const { problems } = await drill({ kills: 1, seed: 1, denoFlags: forgetful.denoFlags, patienceMs: 3000 });
  assert.match(problems.join("\n"), /the folder has \w+ where \w+ is due/);
});
