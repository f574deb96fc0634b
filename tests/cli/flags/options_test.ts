import assert from "node:assert/strict";
import { hlo, scratch } from "../../support/cli.ts";
import { freePort } from "../../support/wire.ts";

Deno.test("a flag that would have no effect is bad usage", async () => {
  const table: [string, RegExp][] = [
    ["replay --ignore MSA-3", /--ignore does nothing without --to/],
    ["resend 1 --charset utf8", /--charset does nothing without --now/],
    ["convert --from json --charset utf8", /--charset does nothing with --from json/],
    ["show --raw --json", /--raw.*cannot be used with.*--json/],
    ["replay --key secret", /--key does nothing without --redact/],
    ["replay --html -", /Give a file's name/],
    [`send --to TYPO --via 127.0.0.1:${freePort()}`, /"TYPO" is neither/],
  ];
  await Promise.all(table.map(async ([line, said]) => {
    const { code, stderr } = await hlo(line.split(" "));
    assert.equal(code, 2, line);
    assert.match(stderr, said);
  }));
});

Deno.test("a store that was named and is not there earns one warning", async () => {
  using folder = scratch();
  const made = await hlo(["messages", "--db", folder.path("a.db")]);
  assert.deepEqual([made.code, made.stdout], [0, ""]);
  assert.match(made.stderr, /^warning: there was no store at .*a\.db.*--db\n$/);
  const linkList = (name: string) => hlo(["link", "list", "--json"], { env: { HLO_DB: folder.path(name) } });
  assert.equal((await linkList("a.db")).stderr, "");
  assert.match((await linkList("b.db")).stderr, /^warning: .*b\.db.*HLO_DB\n$/);
});
