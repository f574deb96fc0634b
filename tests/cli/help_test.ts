import assert from "node:assert/strict";
import type { AnyCommand } from "../../cli/flags/options.ts";
import { program } from "../../cli/program.ts";
import { everyCommand } from "../support/commands.ts";

/** All that `--help` prints. `helpInformation` would leave out the examples. */
function helpOf(command: AnyCommand) {
  let text = "";
  command.configureOutput({ writeOut: (part) => text += part }).outputHelp();
  return text;
}

const root = await program();
const HELPS = [["hlo", root] as const, ...everyCommand(root, "hlo ")].map(([name, command]) => ({
  name,
  text: helpOf(command),
}));

Deno.test("the help of every command and subcommand fits 80 columns, examples included", () => {
  assert.ok(HELPS.some(({ name }) => name === "hlo queue stop"));
  const tooWide = HELPS.flatMap(({ name, text }) =>
    text.split("\n").filter((line) => line.length > 80).map((line) => `${name}: ${line}`)
  );
  assert.deepEqual(tooWide, []);
});

Deno.test("the help of every command and subcommand shows an example of it", () => {
  const without = HELPS.filter(({ name, text }) => !text.split("\nExamples:\n")[1]?.includes(name));
  assert.deepEqual(without.map(({ name }) => name), []);
});
