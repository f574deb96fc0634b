import assert from "node:assert/strict";
import { openEngine } from "../../../mod.ts";
import { hlo, scratch, start } from "../../support/cli.ts";
import { eventually } from "../../support/clock.ts";
import { batchOf, field, freePort, mockPeer, sample } from "../../support/wire.ts";

const result = (id: string, class_: string) =>
  sample({
    id,
    type: "ORU^R01",
    body: `PID|1||1||MÜLLER\rPV1|1|${class_}|W1\rOBR|1\rOBX|1|NM|NA||1\rOBX|2|NM|K||2\rZPI|1\r`,
  });

function site(routes: string, ports = { in: freePort(), a: freePort() }, listener = "") {
  const folder = scratch();
  const head =
    `listeners:\n  - { name: IN, port: ${ports.in}${listener} }\nlinks:\n  A: { host: 127.0.0.1, port: ${ports.a} }\n`;
  folder.write("hlo.yaml", `${head}routes:\n${routes}`);
  const options = { cwd: folder.dir, env: { HLO_DB: folder.path("hlo.db") } };
  return { ...folder, options, hlo: (...args: string[]) => hlo(args, options) };
}

Deno.test("check on a file gives the very copies that run delivers, and 007 and 2.50 stay as typed", async () => {
  await using peer = mockPeer();
  const port = freePort();
  using it = site(
    `  edited:
    from: IN
    when: [PV1-2=I, PID-5.1=MÜLLER]
    edit:
      - remove: Z*
      - map: PV1-3.1=wards.csv
      - split: OBX
      - PV1-19=007
      - OBX-5=2.50
      - call: ./fix.ts#stamp
    to: A
  007: { from: IN, when: MSH-9.1=ORU, to: A }
  again: { from: IN, when: MSH-9.1=ORU, edit: [MSH-6=1.0], to: A }
`,
    { in: port, a: peer.port },
    ", charset: 8859/1",
  );
  it.write("wards.csv", "W1,010\n");
  it.write("fix.ts", "export const stamp = async (message) => void message.set('MSH-4', 'HUB');");
  const day = [result("M1", "I"), result("M2", "O"), sample({ id: "M3" }), result("M4", "I")].join("");
  it.write("day.hl7", Buffer.from(day.replaceAll("\r", "\r\n"), "latin1"));
  const [summary, ...printed] = await Promise.all(
    [["--listener", "IN", "--json"], ...["edited", "007", "again"].map((route) => ["--route", route])]
      .map((flags) => it.hlo("check", "day.hl7", ...flags)),
  );
  const { messages, routes, unrouted, missed } = summary.json()[0];
  assert.deepEqual([summary.code, summary.stderr, messages, unrouted], [0, "", 4, 1]);
  const counts = routes.map(({ name, taken, copies }: Record<string, string>) => `${name} ${taken} ${copies}`);
  assert.deepEqual(counts, ["edited 2 4", "007 3 3", "again 3 3"]);
  assert.deepEqual(missed.map((it: { condition: string }) => it.condition), ["PV1-2=I", "MSH-9.1=ORU", "MSH-9.1=ORU"]);
  assert.ok(!Array.from(Deno.readDirSync(it.dir)).some(({ name }) => name.startsWith("hlo.db")));
  assert.deepEqual(peer.wires, []);

  await using run = start(["run"], it.options);
  await run.port();
  assert.equal(
    (await it.hlo("send", "day.hl7", "--to", `127.0.0.1:${port}`, "--no-store", "--charset", "8859/1")).code,
    0,
  );
  await eventually(() => peer.frames.length === 10);
  const checked = printed.flatMap(({ bytes }) => Buffer.from(bytes).toString("latin1").split(/(?=MSH\|)/));
  assert.deepEqual(peer.frames.toSorted(), checked.toSorted());
  const [first] = peer.frames;
  const values = [field(first, "PV1", 19), field(first, "OBX", 5), field(first, "PV1", 3), field(first, "MSH", 4)];
  assert.deepEqual(values, ["007", "2.50", "010", "HUB"]);

  assert.match((await it.hlo("status")).stdout, /^IN: 1 unrouted today/m);
  assert.deepEqual((await it.hlo("messages", "--unrouted", "--json")).json().map((it) => it.controlId), ["M3"]);
  assert.match((await it.hlo("show", "id:1")).stdout, /made from 1 by the route edited: ORU\^R01 M1-1 to A/);
});

Deno.test("check names the line of every mistake in conditions and edits, and run starts nothing", async () => {
  using it = site(`  bad:
    from: IN
    when:
      - MSH-9.1=ADT
      - PV1-2
    each: OBX-5
    edit:
      - MSH-5=LAB
      - remov: Z*
      - map: PV1-3=missing.csv
      - call: ./missing.ts
      - NTE-3=Note: late
    to: A
`);
  const { code, stderr } = await it.hlo("check");
  assert.equal(code, 2);
  assert.deepEqual(
    [...stderr.matchAll(/^error: .* hlo.yaml:(\d+): routes.bad.(\S+)/gm)].map(([, line, key]) => `${line} ${key}`),
    [
      ...["10 when[1]", "11 each", "14 edit[1]", "15 edit[2]", "16 edit[3]", "17 edit[4]"],
    ],
  );
  const run = await it.hlo("run");
  assert.equal(run.code, 2);
  assert.match(run.stderr, /^error: bad configuration in hlo.yaml:10: routes.bad.when\[1\]/);
  assert.deepEqual([...Deno.readDirSync(it.dir)].map(({ name }) => name), ["hlo.yaml"]);
  await using engine = await openEngine({ db: ":memory:", config: it.path("hlo.yaml") });
  await assert.rejects(engine.start(), /hlo.yaml:10: routes.bad.when/);
});

Deno.test("check reports a copy that its link's sendCharset cannot hold", async () => {
  using box = scratch();
  const links = { A: { host: "lab.example" }, B: { host: "lab.example", sendCharset: "8859/1" } };
  const routes = { all: { from: "IN", to: ["A", "B"] } };
  box.write("hlo.json", JSON.stringify({ listeners: [{ name: "IN", port: 2575 }], links, routes }));
  box.write("day.hl7", ["É", "漢"].map((name) => sample({ body: `PID|1||||TEST^${name}\r` })).join(""));
  const { code, stdout, stderr } = await hlo(["check", "day.hl7"], { cwd: box.dir });
  assert.equal(code, 2);
  assert.match(stderr, /^error: day.hl7, message 2 .*route all would fail on B: .*U\+6F22/m);
  assert.match(stdout, /^1 message would fail$/m);
});

Deno.test("check reports a message that would fail, counts one that would be refused, and goes on", async () => {
  using it = site(
    "  all: { from: IN, edit: [{ call: ./fix.ts }, 'OBX-11=C'], to: A }\n  asks: { from: IN, when: MSH-10=M5, ask: A }\n",
  );
  it.write("fix.ts", "export default (message) => { if (message.get('MSH-10') === 'M2') throw new Error('no'); };");
  it.write("day.hl7", [sample({ id: "M2" }), sample({ id: "" }), result("M3", "I"), batchOf(["M4", "M5"])].join(""));
  const { code, stdout, stderr } = await it.hlo("check", "day.hl7", "--batch");
  assert.equal(code, 2);
  assert.match(stderr, /^error: day.hl7.*an edit of the route all failed: .*fix.ts failed: no$/m);
  assert.match(stderr, /^error: day.hl7.*the route asks cannot ask for part of a batch$/m);
  assert.match(stderr, /^warning: hlo.yaml:6: routes.all.edit\[1\] may be wrong: OBX-11 changes only the first/m);
  assert.match(stdout, /^all +2 +2 +A$.*refuse 1 message, .*CONTROL ID MISSING\n2 messages would fail\n$/ms);
  for (const flags of [["--route", "none"], ["--listener", "A"]]) {
    assert.equal((await it.hlo("check", "day.hl7", ...flags)).code, 2);
  }
});

for (const profile of ["standard", "vista"]) {
  Deno.test(`init --yaml writes a ${profile} route that passes check and its own scenario`, async () => {
    using folder = scratch();
    const options = { cwd: folder.dir, env: { HLO_DB: folder.path("hlo.db") } };
    const { stderr } = await hlo(["init", "--yaml", "--profile", profile], options);
    const [port, lab] = [freePort(), freePort()];
    for (const name of ["hlo.yaml", "scenario.yaml"]) {
      const text = Deno.readTextFileSync(folder.path(name));
      folder.write(name, text.replace(/\b257[56]\b/g, (given) => `${given === "2575" ? port : lab}`));
    }
    const tried = await hlo(/hlo (check .*)/.exec(stderr)![1].split(" "), options);
    assert.deepEqual([tried.code, tried.stderr, field(tried.stdout, "MSH", 5)], [0, "", "LAB"]);
    await using engine = start(["run"], options);
    await engine.port();
    const tested = await hlo(["test", "."], options);
    assert.match(tested.stdout, /1 scenario: 1 passed/, tested.stdout + tested.stderr);
    assert.match((await hlo(["init"], options)).stderr, /hlo.yaml is already there/);
  });
}
