import assert from "node:assert/strict";
import { systemClock } from "../../../core/base/clock.ts";
import { checkSettings } from "../../../core/engine/admin/check/check.ts";
import { loadSettings } from "../../../core/engine/config/load_settings.ts";
import { keyName } from "../../../core/engine/config/mistakes.ts";
import { hlo, scratch } from "../../support/cli.ts";

Deno.test("check passes a good configuration whose port is taken, and makes no store", async () => {
  using folder = scratch();
  using taken = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  folder.write("lab.ts", "setInterval(() => {}, 1000); export default () => {};");
  folder.write("hlo.yaml", `listeners:\n  - { port: ${taken.addr.port}, handler: lab.ts }\nlinks:\n  LAB: { host: a }`);
  const { code, stdout, stderr } = await hlo(["check", "--db", "hlo.db"], { cwd: folder.dir });
  assert.deepEqual([code, stdout], [0, "hlo.yaml is valid: 1 listener, 1 link\n"]);
  assert.match(stderr, /^warning: hlo\.yaml:4: links\.LAB is not used/);
  assert.deepEqual([...Deno.readDirSync(folder.dir)].map(({ name }) => name).sort(), ["hlo.yaml", "lab.ts"]);

  folder.write("hlo.json", "{}");
  const both = await hlo(["check"], { cwd: folder.dir });
  assert.equal(both.stdout, "hlo.json is valid: 0 listeners, 0 links\n");
  assert.match(both.stderr, /^warning: there is both hlo\.json and hlo\.yaml; only hlo\.json is read/);
});

Deno.test("check reports every bad file at the line that names it, and run stops at one before it makes a store", async () => {
  using folder = scratch();
  folder.write("lab.ts", "export default (;");
  folder.write("spec.yaml", "version: 1\nall:\n  PID-8: sometimes");
  folder.write("ca.pem", "nothing");
  folder.write(
    "hlo.yaml",
    `listeners:
      - port: 2575
        handler: lab.ts
        spec: spec.yaml
      - port: 2575
        replies: none.yaml
        tls: {}
      - { connect: "a:1", hello: none.hl7 }
links:
  LAB: { host: a, tls: { ca: ca.pem } }`,
  );
  const { code, stdout, stderr } = await hlo(["check"], { cwd: folder.dir });
  assert.deepEqual([code, stdout], [2, ""]);
  assert.deepEqual(stderr.match(/(?<=^error: bad configuration in hlo\.yaml:)\d+: \S+/gm), [
    "3: listeners[0].handler",
    "4: listeners[0].spec",
    "5: listeners[1].port",
    "6: listeners[1].replies",
    "7: listeners[1].tls",
    "8: listeners[2].hello",
    "10: links.LAB.tls",
  ]);
  assert.match(stderr, /spec\.yaml:3: usage must be/);
  const run = await hlo(["run", "--db", "hlo.db"], { cwd: folder.dir });
  assert.deepEqual([run.code, /hlo\.yaml:\d+/.exec(run.stderr)?.[0]], [2, "hlo.yaml:4"]);
  assert.throws(() => Deno.statSync(folder.path("hlo.db")));
});

Deno.test("checkSettings warns only of links and listeners that nothing may use", async () => {
  using folder = scratch();
  const handler = folder.write("lab.ts", 'export default (m, c) => c.send(m, { to: "IN_CODE" });');
  const warned = async (config: object) =>
    (await checkSettings(await loadSettings(config), systemClock)).warnings.map(({ path }) => keyName(path));
  const links = { IN_CODE: { host: "a" }, BY_STATION: { host: "a", station: "1" }, BACK: { host: "a" } };
  const listeners = [{ port: 0, handler }, { port: 0 }];
  assert.deepEqual(await warned({ listeners, links }), ["listeners[1]", "links.BACK"]);
  assert.deepEqual(await warned({ listeners, links, applications: { A: { handler, returnLink: "BACK" } } }), []);
  assert.deepEqual(await warned({ onAlert: "registered" }), ["onAlert"]);
});

Deno.test("check --schema describes the keys that the validator takes", async () => {
  const { code, stdout } = await hlo(["check", "--schema"]);
  const { properties, additionalProperties } = JSON.parse(stdout);
  assert.deepEqual([code, additionalProperties], [0, false]);
  const keysOf = (config: object) => loadSettings(config).catch(({ message }) => message.split(" are ")[1].split(", "));
  assert.deepEqual(Object.keys(properties), await keysOf({ x: 1 }));
  const link = properties.links.additionalProperties.properties;
  assert.deepEqual(Object.keys(link), await keysOf({ links: { A: { x: 1 } } }));
  assert.deepEqual(link.port, { type: "integer", minimum: 1, maximum: 65535 });
  assert.deepEqual(link.onRefusal.enum, ["set-aside", "hold", "retry"]);
});
