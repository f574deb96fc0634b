import assert from "node:assert/strict";
import { pathToFileURL } from "node:url";
import { ROOT, scratch } from "../support/cli.ts";
import { drill } from "./kill.ts";

/** Flags that make Deno load a listener which sends its commit ack first, and commits afterwards. */
function ackingEarly(folder: ReturnType<typeof scratch>) {
  const original = pathToFileURL(`${ROOT}core/engine/inbound/server_session.ts`);
  const commit = /^ *const receipt = await this\.#commit\(.*\n/gm;
  const source = Deno.readTextFileSync(original);
  assert.equal(source.match(commit)?.length, 1, "the mutation no longer applies: mend it to fit server_session.ts");
  const early = `const said = { code: "CA", time: Date.now(), controlId: freshControlId() };
    const early = immediateAck(inbound, said, settings);
    if (early) await this.#write(early.frame.toBytes(), message);\n`;
  const mutant = source.replace(commit, `${early}$& receipt.first = undefined;\n`)
    .replace(/from "(\..*)"/g, (_, path) => `from "${new URL(path, original)}"`);
  const { imports } = JSON.parse(Deno.readTextFileSync(`${ROOT}deno.json`));
  const map = { imports: { ...imports, [original.href]: pathToFileURL(folder.write("mutant.ts", mutant)).href } };
  return ["--no-lock", `--import-map=${folder.write("import_map.json", JSON.stringify(map))}`];
}

Deno.test("kills, cuts and stalls lose, repeat and reorder nothing, and all drains afterwards", async () => {
  const profiles = ["standard", "vista"] as const;
  for (const report of await Promise.all(profiles.map((profile) => drill({ profile, kills: 3, seed: 1 })))) {
    assert.deepEqual(report.problems, []);
    assert.ok(report["calls committed"] > report.messages && report.messages > 5);
  }
});

Deno.test("the drill fails when the ack is moved before the commit", async () => {
  using folder = scratch();
  const denoFlags = ackingEarly(folder);
  const { problems } = await drill({ profile: "standard", kills: 2, seed: 1, denoFlags, patienceMs: 0 });
  assert.match(problems.join("\n"), /acknowledged .* and lost it/);
});
