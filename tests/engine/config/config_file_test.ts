import assert from "node:assert/strict";
import * as fc from "fast-check";
import { parse, safeParse } from "npm:valibot@1.6.0";
import { secret } from "../../../core/engine/config/config_schema.ts";
import { readJsonConfig } from "../../../core/engine/config/json_config.ts";
import { loadSettings } from "../../../core/engine/config/load_settings.ts";
import { ConfigError, lineOf } from "../../../core/engine/config/mistakes.ts";
import { missingSecrets, reveal } from "../../../core/engine/config/secret.ts";
import { scratch } from "../../support/cli.ts";

const YAML = `# A site.
version: 1
site: { station: 007, domain: true }
listeners:
  - name: 2.50
    port: 2575
    holdOnFailure: true
links:
  010: { host: 10.0.0.1, ackTimeout: 2.50, station: Ö }
`;

Deno.test("YAML gives what JSON does, with text as it was typed, however it was saved", async () => {
  using folder = scratch();
  const expected = {
    version: 1,
    site: { station: "007", domain: "true" },
    listeners: [{ name: "2.50", port: 2575, holdOnFailure: true }],
    links: { "010": { host: "10.0.0.1", ackTimeout: 2.5, station: "Ö" } },
  };
  const marked = `\ufeff${YAML.replaceAll("\n", "\r\n")}`;
  for (const saved of [YAML, `---\n${YAML}`, YAML.replaceAll("\n", "\r"), marked, Buffer.from(marked, "utf16le")]) {
    assert.deepEqual((await loadSettings(folder.write("hlo.yaml", saved))).source!.config, expected);
  }
});

Deno.test("every kind of mistake names its file and line", async () => {
  using folder = scratch();
  const table: [string, string | Uint8Array, RegExp][] = [
    ["a.yaml", YAML.replace("port:", "prot:"), /a\.yaml:6: listeners\[0\]\.prot is not a setting/],
    ["a.yaml", YAML.replace("2575", '"2575"'), /:6: listeners\[0\]\.port must be a whole .* without quotes$/],
    ["a.yaml", YAML.replace("2575", "70000"), /:6: listeners\[0\]\.port must be a whole number from 0 to 65535$/],
    ["a.yaml", YAML.replace("    port: 2575\n", ""), /:5: listeners\[0\]\.port is missing/],
    ["a.yaml", YAML.replace("Failure: true", "Failure: no"), /:7: .* must be true or false/],
    ["a.yaml", YAML.replace(" 2575", ""), /:6: port has no value/],
    ["a.yaml", YAML.replace("    port", "\tport"), /:6: bad YAML/],
    ["a.yaml", YAML.replace("name: 2.50", "name: &a b"), /:5: name has a tag or an anchor/],
    ["a.yaml", YAML.replace("name: 2.50", "name: *.hl7"), /:5: an alias/],
    ["a.yaml", `${YAML}  "010": { host: b }`, /:10: 010 is given twice/],
    ["a.yaml", `${YAML}__proto__: { a: b }`, /:10: __proto__ is not a setting/],
    ["a.yaml", `${YAML}applications:\n  A:\n    returnLink: 10`, /:12: applications\.A\.returnLink names "10"/],
    ["a.yaml", Buffer.from(YAML, "latin1"), /:9: it is not UTF-8/],
    ["a.yml", "# nothing\n", /a\.yml:1: it holds only comments/],
    ["a.json", '{"listeners": [\n{"port": 1},\n{"port":\n"2"}]}', /a\.json:3: listeners\[1\]\.port must/],
    ["a.json", '{"listeners": [\r\n{"port": 1},\r\n]}', /:3: a value belongs here/],
    ["a.json", '{\n"site": {}\n"links": {}}', /:3: a comma or } belongs here/],
    ["a.json", '{\n"onAlert": "C:\\hlo\\a.ts"}', /:2: a value belongs here/],
    ["a.json", '{"site": {\n', /:2: it ends where a key/],
    ["a.json", '{"site": {},\n"\\u0073ite": {}}', /:2: the key "site" stands twice/],
    ["a.json", "[".repeat(100_000), /:1: it is nested more than 100 deep/],
  ];
  for (const [name, text, reason] of table) {
    await assert.rejects(loadSettings(folder.write(name, text)), { message: reason });
  }
});

Deno.test("an error holds all the mistakes, and a later check can find a key's line", async () => {
  using folder = scratch();
  const bad = folder.write("bad.yaml", "timeouts: { ack: 0 }\nprofile: x\nprotocols: { P: { form: A } }");
  const error = await loadSettings(bad).catch((error) => error);
  assert.ok(error instanceof ConfigError);
  assert.deepEqual(error.all.map(({ message }) => /yaml:(\d: \S+)/.exec(message)![1]), [
    "1: timeouts.ack",
    "2: profile",
    "3: protocols.P.form",
  ]);
  const { source } = await loadSettings(folder.write("hlo.yaml", YAML));
  assert.deepEqual([lineOf(source!, ["listeners", 0, "holdOnFailure"]), lineOf(source!, ["links", "010", "x"])], [
    7,
    9,
  ]);
});

Deno.test("readJsonConfig takes just what JSON.parse takes", () => {
  const damaged = fc.tuple(fc.json({ maxDepth: 3 }), fc.nat(30), fc.constantFrom("", ...',:"\\{}[]0 \n\u00a0'));
  fc.assert(
    fc.property(damaged, ([json, at, mark]) => {
      const text = json.slice(0, at) + mark + json.slice(at + 1);
      let expected;
      try {
        expected = JSON.parse(text);
      } catch {
        return assert.throws(() => readJsonConfig({ path: "a", text }), { code: "bad-configuration" });
      }
      assert.deepEqual(readJsonConfig({ path: "a", text }).value, expected);
    }),
    { seed: 1, numRuns: 500 },
  );
});

Deno.test("a secret shows only where it is kept, and a missing one is a mistake", () => {
  using folder = scratch();
  folder.write("token", "\ufeffopen sesame \r\n");
  folder.write("empty", "\n");
  const schema = secret(folder.dir);
  const token = parse(schema, { file: "token" });
  assert.equal(reveal(token), "open sesame ");
  assert.doesNotMatch(JSON.stringify(token) + Deno.inspect(token, { showHidden: true }), /sesame/);
  assert.throws(() => `${token}`, TypeError);
  assert.equal(reveal(parse(schema, { env: "PATH" })), Deno.env.get("PATH"));

  const absent = [{ env: "HLO_NO_SUCH_SECRET" }, { file: "none" }, { file: "empty" }].map((at) => parse(schema, at));
  const mistakes = [...missingSecrets({ token, absent })];
  assert.deepEqual(mistakes.map(({ path }) => path), [["absent", 0], ["absent", 1], ["absent", 2]]);
  assert.match(mistakes[0].text, /HLO_NO_SUCH_SECRET: it is not set/);
  for (const wrong of ["sesame", { env: "open sesame" }, { env: "A", file: "b" }, {}]) {
    assert.match(safeParse(schema, wrong).issues![0].message, /^must be (?!.*sesame)/);
  }
});

Deno.test("YAML refuses an edit or a condition that a # may have cut, and takes a comment after one", async () => {
  using folder = scratch();
  const head =
    "listeners: [{ name: IN, port: 2575 }]\nlinks: { A: { host: a } }\nroutes:\n r:\n  from: IN\n  to: A #lab\n";
  const load = (rest: string) => loadSettings(folder.write("hlo.yaml", `${head}  ${rest}\n`));
  for (const cut of ["edit:\n  - NTE-3=Bed #4", "edit:\n  - NTE-3=Bed # 4", "each: NTE\n  when: NTE-3~Bed #4"]) {
    await assert.rejects(load(cut), /hlo.yaml:8: .* ends at its #/);
  }
  const whole = [
    '"NTE-3=Bed #4" #4',
    "NTE-3=Bed#4",
    "NTE-3=Bed # for the ward",
    "NTE-3=Bed\n  #- NTE-3=Cot",
    "NTE-3=Bed\n    #old",
  ];
  const edits = [];
  for (const edit of whole) edits.push((await load(`edit:\n  - ${edit}`)).routes.get("r")!.edit![0]);
  assert.deepEqual(edits, ["NTE-3=Bed #4", "NTE-3=Bed#4", "NTE-3=Bed", "NTE-3=Bed", "NTE-3=Bed"]);
});
