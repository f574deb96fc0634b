import assert from "node:assert/strict";
import { systemClock } from "../../../core/base/clock.ts";
import { checkSettings } from "../../../core/engine/admin/check/check.ts";
import { loadSettings } from "../../../core/engine/config/load_settings.ts";
import { describeMistake } from "../../../core/engine/config/mistakes.ts";
import { routeMessage } from "../../../core/engine/routes/route_message.ts";
import { Handlers } from "../../../core/engine/runtime/handler_loader.ts";
import { type Config, parse } from "../../../mod.ts";
import { ROOT, scratch } from "../../support/cli.ts";
import { sample } from "../../support/wire.ts";

// No port or folder that is named here is opened.
const listeners = [{ name: "IN", port: 2575 }];
const links = { A: { host: "lab.example", port: 2575 } };

async function warnings(config: object) {
  const found = await checkSettings(await loadSettings({ listeners, links, ...config } as Config), systemClock);
  assert.deepEqual(found.mistakes, []);
  return found.warnings.map((warning) => `${describeMistake(undefined, warning)} ${warning.hint}`);
}

Deno.test("a route that names what is not there, or cannot work, is refused with its key and line", async () => {
  using folder = scratch();
  const head = `listeners:
  - { name: IN, port: 2575 }
  - { name: DROP, folder: inbox }
  - { name: CODE, port: 2576, handler: ./h.ts }
links: { A: { host: lab.example }, DIR: { folder: out }, DIALS: { accept: 2577 }, ONE: { host: a, singleConnection: true } }
routes:
`;
  const cases = {
    "{ from: NONE, to: A }": '7: routes.r.from names "NONE", which is not in listeners',
    "{ from: IN, to: [A, NONE] }": '7: routes.r.to[1] names "NONE", which is not in links',
    "{ from: IN, to: [A, A] }": '7: routes.r.to[1] names "A" twice',
    "{ from: IN, to: toString }": '7: routes.r.to names "toString", which is not in links',
    "{ from: [], to: A }": "7: routes.r.from names no listener",
    "{ from: IN }": "7: routes.r.to is missing",
    "{ to: A }": "7: routes.r.from is missing",
    "{ from: IN, to: A, ask: A }": "7: routes.r.ask cannot stand with to",
    "{ from: IN, ask: [A] }": "7: routes.r.ask must be the name of one link",
    "{ from: [IN, DROP], ask: A }": "7: routes.r.ask cannot take from the folder DROP",
    "{ from: IN, ask: DIR }": "7: routes.r.ask names the folder DIR",
    "{ from: IN, ask: DIALS }": "7: routes.r.ask names DIALS, which has accept",
    "{ from: IN, ask: ONE }": "7: routes.r.ask names ONE, which has singleConnection",
    "{ from: IN, each: OBX, to: A }": "7: routes.r.each works only with when",
    "{ from: IN, edits: [], to: A }": "7: routes.r.edits is not a setting",
    "{ from: IN, edit: MSH-5=A, to: A }": "7: routes.r.edit must be a list",
    "{ from: CODE, to: A }": "4: listeners[2].handler cannot stand with the route r",
  };
  for (const [route, text] of Object.entries(cases)) {
    const error = await loadSettings(folder.write("hlo.yaml", `${head}  r: ${route}\n`)).then(
      () => {},
      (error) => error,
    );
    assert.ok(error?.message.includes(`hlo.yaml:${text}`), `${route}: ${error?.message}`);
  }
  await assert.rejects(loadSettings({ listeners: [{ port: 0, unmatched: "refuse" }] }), /unmatched works only/);
});

Deno.test("check warns of a route that feeds itself, by port or folder, also through other routes", async () => {
  using folder = scratch();
  Deno.mkdirSync(folder.path("inbox"));
  Deno.symlinkSync(folder.path("inbox"), folder.path("alias"));
  const inbox = { folder: folder.path("inbox") };
  const cases: [listener: object, link: object, loops: boolean][] = [
    [{ port: 2575 }, { host: "localhost", port: 2575 }, true],
    [{ port: 2575, host: "0.0.0.0" }, { host: "127.0.0.1", port: 2575 }, true],
    [{ port: 5026 }, { host: "127.0.0.1" }, true],
    [{ port: 2575, host: "0.0.0.0" }, { host: "lab.example", port: 2575 }, false],
    [{ port: 2575 }, { host: "127.0.0.2", port: 2575 }, false],
    [{ port: 2575 }, { host: "127.0.0.1", port: 2576 }, false],
    [{ connect: "127.0.0.1:2575" }, { accept: 2575 }, true],
    [{ connect: "127.0.0.1:2575" }, { host: "127.0.0.1", port: 2575 }, false],
    [inbox, inbox, true],
    [inbox, { folder: folder.path("alias") }, true],
    [inbox, { folder: folder.dir, fileName: "inbox/{{id}}.hl7" }, true],
    [inbox, { ...inbox, fileName: "out/{{id}}.hl7" }, false],
    [{ ...inbox, pattern: "*.txt" }, inbox, false],
    [{ ...inbox, pattern: "*.HL7" }, inbox, true],
  ];
  for (const [listener, A, loops] of cases) {
    const config = { listeners: [{ name: "IN", ...listener }], links: { A }, routes: { r: { from: "IN", to: "A" } } };
    const found = (await warnings(config)).filter((text) =>
      text.includes("routes.r.to would make the route feed itself")
    );
    assert.equal(found.length, +loops, JSON.stringify(config));
  }
  const found = await warnings({
    listeners: [...listeners, { name: "DROP", ...inbox }, { name: "FIRST", port: 2580 }],
    links: { DIR: inbox, SELF: { host: "127.0.0.1", port: 2575 } },
    routes: { out: { from: "IN", to: "DIR" }, back: { from: "DROP", to: "SELF" }, into: { from: "FIRST", to: "SELF" } },
  });
  assert.deepEqual(found.map((text) => text.split(" ")[0]), ["routes.out.to", "routes.back.to"]);
  assert.match(found[0], /out sends to DIR, which is the listener DROP; back sends to SELF, which is the listener IN/);
});

Deno.test("check warns of a path that means only the first of several, and of no other", async () => {
  const cases: [route: object, advice?: string][] = [
    [{ when: "OBX-3.1=X" }, "OBX[*]-3.1"],
    [{ when: ["MSH-9.1=ADT", "PID-3.1=X"] }, "PID-3[*].1"],
    [{ edit: ["OBX-11=C"] }, "OBX[*]-11"],
    [{ edit: [{ copy: "OBX-14=OBR-7" }] }, "OBX[*]-14"],
    [{ when: "MSH-9.1=ADT|ORU" }, "MSH-9.1~"],
    [{ when: ["OBX[1]-3.1=X", "OBX[*]-8=H", "PID-3[1].1=X", "PV1-2=I", "PID-5.1=X"] }],
    [{ each: "OBX", when: ["OBX-3.1=X", "OBR-4.1=Y"] }],
    [{ edit: [{ split: "OBX" }, "OBX-11=C", "MSH-5=LAB"] }],
  ];
  for (const [route, advice] of cases) {
    const found = await warnings({ routes: { r: { from: "IN", to: "A", ...route } } });
    assert.deepEqual(found.map((text) => text.includes(advice!)), advice ? [true] : [], found.join("\n"));
  }
});

Deno.test("routes of version 1 open, and keep their meaning", async () => {
  const settings = await loadSettings(`${ROOT}testdata/configurations/version_1_routes.yaml`);
  const { routes } = await new Handlers(settings).routes.routesOf("ADT");
  const made = async (type: string, body: string) => {
    const { ask, copies } = await routeMessage(routes, { message: parse(sample({ type, body })) });
    return [ask ?? [], copies].flat().map(({ link, message }) => `${link.name} ${message.segments().slice(1)}`);
  };
  const edited = `PV1|1${"|".repeat(18)}007,OBR|1,OBX|1|NM|K||6`;
  assert.deepEqual(await made("ORU^R01", "PV1\rOBR|1\rOBX|4|NM|K||6\rZPI|1\r"), [
    `CHART ${edited}`,
    `BILLING ${edited}`,
  ]);
  assert.deepEqual(await made("ADT^A08", "ZPI|1\r"), ["BILLING ZPI|1"]);
  assert.deepEqual(await made("QBP^Q22", "QPD|1\r"), ["CHART QPD|1"]);
  assert.ok(routes.refusesUnmatched);
});
