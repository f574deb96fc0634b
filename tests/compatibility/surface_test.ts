// surface.txt lists all that a program or a script can rely on. No line ever leaves it. To add what is new:
// deno test -A --no-check tests/compatibility/surface_test.ts -- --update
import assert from "node:assert/strict";
import { program } from "../../cli/program.ts";
import { ROOT } from "../support/cli.ts";
import { everyCommand } from "../support/commands.ts";

const SNAPSHOT = new URL("surface.txt", import.meta.url);

/** The members, keys and string literals within a declaration, as `deno doc` describes it. */
function* namesWithin(node: unknown, path: string): Generator<string> {
  if (typeof node !== "object" || node === null) return;
  for (const [key, value] of Object.entries(node)) {
    if (key === "string") yield `${path} "${value}"`;
    else if (key === "properties" || key === "methods") {
      for (const member of value) {
        if (member.accessibility === "private") continue;
        yield `${path}.${member.name}`;
        yield* namesWithin(member, `${path}.${member.name}`);
      }
    } else if (key !== "jsDoc" && key !== "constructors") yield* namesWithin(value, path);
  }
}

async function exportsOf(file: string) {
  const { stdout } = await new Deno.Command(Deno.execPath(), { args: ["doc", "--json", ROOT + file] }).output();
  const [{ symbols }] = Object.values<{ symbols: { name: string }[] }>(
    JSON.parse(new TextDecoder().decode(stdout)).nodes,
  );
  return symbols;
}

async function* library() {
  for (const symbol of await exportsOf("mod.ts")) yield* [symbol.name, ...namesWithin(symbol, symbol.name)];
  for (const { name } of await exportsOf("core/codec/mod.ts")) yield `in Node: ${name}`;
}

async function* commandLine() {
  for (const [name, command] of everyCommand(await program())) {
    yield* [name, ...command.aliases().map((alias) => name.replace(/\S+$/, alias))].map((name) => `hlo ${name}`);
    for (const { short, long, argChoices = [] } of command.options) {
      yield* [short, long, ...argChoices.map((choice) => `${long} ${choice}`)].flatMap((flag) =>
        flag ? `hlo ${name} ${flag}` : []
      );
    }
  }
}

Deno.test("no export, member, command or flag has been removed, and each is in the snapshot", async () => {
  const now = new Set([...await Array.fromAsync(library()), ...await Array.fromAsync(commandLine())]);
  let promised = new Set(Deno.readTextFileSync(SNAPSHOT).split("\n").filter(Boolean));
  if (Deno.args.includes("--update")) {
    promised = promised.union(now);
    Deno.writeTextFileSync(SNAPSHOT, [...promised].sort().join("\n") + "\n");
  }
  assert.deepEqual([...promised.difference(now)], [], "these were released, and must keep working");
  assert.deepEqual([...now.difference(promised)], [], "these are new: run this test with -- --update");
});
