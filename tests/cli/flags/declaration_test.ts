import assert from "node:assert/strict";
import * as fc from "fast-check";
import { COMMANDS } from "../../../cli/command_list.ts";
import { readPlainCall } from "../../../cli/flags/declaration.ts";
import { program } from "../../../cli/program.ts";
import { fuzzing } from "../../support/fuzz.ts";

const ODD_WORDS = ["PID-5", "a=b", "a.hl7", "-", "--", "", "-1", "-h", "-cv", "--jso", "--no-json", "<segment>", "-V"];

/** What Commander makes of a call, without running it. */
async function commandersReading(name: string, typed: string[]) {
  const root = await program((wanted) => wanted === name);
  const command = root.commands.find((child) => child.name() === name)!.action(() => {});
  // The hook of --output would open a file.
  Object.assign(command, { _lifeCycleHooks: {} });
  await root.parseAsync([name, ...typed], { from: "user" });
  return { words: command.args, options: { ...command.opts() } };
}

for (const name of ["get", "filter", "set", "show"]) {
  Deno.test(`fuzz: a call of ${name} that is read without Commander is read as Commander reads it`, async () => {
    const loaded = await COMMANDS.find((entry) => entry.name === name)!.load();
    assert.ok("declaration" in loaded);
    const { options } = (await program((wanted) => wanted === name)).commands.find((it) => it.name() === name)!;
    const flags = options.flatMap(({ short, long }) => [short ?? long!, long!, `${long}=x=y`]);
    const word = fc.oneof(fc.constantFrom(...flags), fc.constantFrom(...ODD_WORDS), fc.constant("OBX"));
    let read = 0;
    await fc.assert(
      fc.asyncProperty(fc.array(word, { maxLength: 5 }), async (typed) => {
        const call = readPlainCall(loaded.declaration, typed);
        if (call) read++, assert.deepEqual(call, await commandersReading(name, typed));
      }),
      fuzzing(300),
    );
    assert.ok(read > 20);
  });
}

Deno.test("flags that conflict, and a missing argument or value, are left to Commander", async () => {
  const { declaration } = await import("../../../cli/commands/get.ts");
  assert.deepEqual(readPlainCall(declaration, ["-H", "PID-5", "--each", "OBX", "-"]), {
    words: ["PID-5", "-"],
    options: { withFile: true, each: "OBX" },
  });
  for (const typed of [["PID-5", "--csv", "--json"], ["--json"], ["PID-5", "--each"], ["PID-5", "--help"]]) {
    assert.equal(readPlainCall(declaration, typed), undefined);
  }
});
