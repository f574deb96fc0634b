import assert from "node:assert/strict";
import { readInputs } from "../../core/files/message_files.ts";
import { readRuns } from "../../core/files/reader.ts";
import { scratch } from "../support/cli.ts";
import { message } from "../tools/samples.ts";

Deno.test("readInputs reads a folder for a host that is no command, and tells it of repairs and stray files", async () => {
  using folder = scratch();
  Deno.writeTextFileSync(`${folder.dir}/a.txt`, "a shopping list\n");
  Deno.writeTextFileSync(`${folder.dir}/b.hl7`, `${message("ORU^R01", "2.5.1", "NTE|1||one", "and two", "NTE|2")}`);
  const told: string[] = [];
  const tell = (text: string) => told.push(text.replace(folder.dir, "").split(":")[0]);
  const inputs = readInputs([folder.dir], {}, { readRuns, onWarning: tell, onBroken: (error) => tell(error.message) });
  assert.deepEqual((await Array.fromAsync(inputs)).map(({ file }) => file), [`${folder.dir}/b.hl7`]);
  assert.deepEqual(told, ["cannot read /a.txt", "/b.hl7, line 3"]);
});
