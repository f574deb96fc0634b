import assert from "node:assert/strict";
import { loadSettings } from "../../../core/engine/config/load_settings.ts";
import { engineOn } from "../../../core/engine/engine.ts";
import { environmentOf } from "../../../core/engine/environment.ts";
import { openRuntime } from "../../../core/engine/runtime/runtime.ts";
import { Service } from "../../../core/engine/service.ts";
import { certificates, WITHOUT_OPENSSL } from "../../support/certificates.ts";
import { scratch } from "../../support/cli.ts";
import { eventually } from "../../support/clock.ts";
import { ack, answers, field, freePort, mockPeer, sample, Wire } from "../../support/wire.ts";

const host = "127.0.0.1";
const says = (text: string) => `export default (m, c) => c.reply({ code: "AA", text: ${text} });`;
const textOf = async (wire: Wire, id: string) => field((await wire.ask(sample({ id })))!, "MSA", 3);

/** An engine that runs a file, and a second view of its store. */
async function running(config: object, files: Record<string, string> = {}) {
  const folder = scratch();
  const write = (config: object, files: Record<string, string> = {}) => {
    for (const [name, text] of Object.entries(files)) folder.write(name, text);
    return folder.write("hlo.json", JSON.stringify({ timeouts: { linger: 0.01 }, ...config }, null, 1));
  };
  const runtime = await openRuntime(environmentOf(await loadSettings(write(config, files))), { db: ":memory:" });
  const service = new Service(runtime);
  await service.loadHandlers();
  const [server] = await service.start();
  return {
    service,
    runtime,
    engine: engineOn(runtime),
    port: server?.port,
    async reload(config: object, files?: Record<string, string>) {
      write(config, files);
      const { changed, errors } = await service.reload();
      return [changed ? "changed" : "kept", ...errors.map(({ text }) => text)].join(": ");
    },
    [Symbol.asyncDispose]: () => service.close().finally(() => folder[Symbol.dispose]()),
  };
}

Deno.test("reload reads handlers, their imports, specs and replies again, on a connection that stays open", async () => {
  const listeners = [{ port: 0, handler: "a.ts", spec: "spec.yaml", replies: "replies.yaml" }];
  const reply = (text: string) => `replies:\n  - when: [MSH-10=CANNED${text}]\n    answer: AA ${text}`;
  await using site = await running({ listeners }, {
    "a.ts": `import word from "./word.json" with { type: "json" }; ${says("word")}`,
    "word.json": '"one"',
    "spec.yaml": "version: 1\nall: { order: any, PID-3: R }",
    "replies.yaml": reply("old"),
  });
  using wire = await Wire.to(site.port);
  const ask = async (id: string, body = "PID|1||7||A\r") =>
    (await wire.ask(sample({ id, body, type: "ZZZ^Z01" })))!.match(/^MSA\|(\w+)\|\w+\|?(\w*)/m)!.slice(1).join(" ");
  assert.deepEqual([await ask("M1"), await ask("CANNEDold")], ["AA one", "AA old"]);
  assert.equal(await site.reload({ listeners }, { "word.json": '"two"', "replies.yaml": reply("new") }), "changed");
  assert.deepEqual([await ask("M2"), await ask("CANNEDnew")], ["AA two", "AA new"]);
  const broken = await site.reload({ listeners }, { "word.json": '"three"', "spec.yaml": "version: 9" });
  assert.match(broken, /^kept: bad configuration in .*hlo.json:\d+: listeners\[0\].spec does not work/);
  assert.equal(await ask("M3"), "AA two");
  assert.equal(
    await site.reload({ listeners }, { "spec.yaml": "version: 1\nall: { order: any, PID-8: R }" }),
    "changed",
  );
  assert.match(await ask("M4"), /^A[ER]/);
});

Deno.test("a message in a handler ends under the old configuration, and those behind it get the new, in order", async () => {
  const gate = Promise.withResolvers<void>();
  const calls: string[] = [];
  Object.assign(globalThis, { reloadTest: { gate: gate.promise, calls } });
  const handler = (name: string) =>
    `export default async (m) => { if (m.get("MSH-10") === "M1") { reloadTest.calls.push("begun"); await reloadTest.gate; }
      reloadTest.calls.push("${name} " + m.get("MSH-10")); }`;
  const config = (name: string) => ({ listeners: [{ port: 0, handler: `${name}.ts` }] });
  await using site = await running(config("old"), { "old.ts": handler("old"), "new.ts": handler("new") });
  using wire = await Wire.to(site.port);
  for (const id of ["M1", "M2"]) await wire.ask(sample({ id, acks: "AL|NE" }));
  await eventually(() => calls.length > 0);
  assert.equal(await site.reload(config("new")), "changed");
  await wire.ask(sample({ id: "M3", acks: "AL|NE" }));
  gate.resolve();
  await site.service.idle();
  assert.deepEqual(calls, ["begun", "old M1", "new M2", "new M3"]);
});

Deno.test("what waits for a link that is down, or silent, goes at once to its new address", async () => {
  await using silent = mockPeer(() => {});
  await using peer = mockPeer();
  const links = (down: number, mute: number) => ({
    links: { DOWN: { host, port: down }, MUTE: { host, port: mute, ackTimeout: down === mute ? 20 : 0.05 } },
    timeouts: { rest: 3600, linger: 0.01 },
  });
  await using site = await running(links(freePort(), silent.port));
  for (const to of ["DOWN", "MUTE"]) await site.engine.send(sample({ id: to }), { to });
  const { queues } = site.runtime.store;
  await eventually(async () => (await queues.outages()).length && (await queues.list()).some((q) => q.pausedUntil));
  assert.equal(await site.reload(links(peer.port, peer.port)), "changed");
  await site.service.idle();
  assert.deepEqual([peer.ids().sort(), await queues.outages()], [["DOWN", "MUTE"], []]);
});

Deno.test("a link that changes in mid-delivery sends that message once, and the next only after it", async () => {
  const answer = Promise.withResolvers<void>();
  await using old = mockPeer((frame, wire) => answer.promise.then(() => wire.send(ack("AA", field(frame, "MSH", 10)))));
  await using fresh = mockPeer();
  await using site = await running({ links: { LAB: { host, port: old.port } } });
  for (const id of ["M1", "M2"]) await site.engine.send(sample({ id }), { to: "LAB" });
  await eventually(() => old.frames.length);
  assert.equal(await site.reload({ links: { LAB: { host, port: fresh.port, singleConnection: true } } }), "changed");
  assert.equal(await site.reload({ links: { LAB: { host, port: fresh.port, retries: 9 } } }), "changed");
  answer.resolve();
  await site.service.idle();
  assert.deepEqual([old.ids(), fresh.ids()], [["M1"], ["M2"]]);
});

Deno.test("a link, listener or routes for which messages wait cannot be removed, and no connection pays for the try", async () => {
  const [listeners, links] = [[{ name: "ADT", port: 0 }], {
    A: { host, port: freePort() },
    B: { host, port: freePort() },
  }];
  await using site = await running({ listeners, links, routes: { all: { from: "ADT", to: "A" } } });
  await site.engine.queues.stop("ADT", "in");
  using wire = await Wire.to(site.port);
  await wire.ask(sample({ acks: "AL|NE" }));
  for (const to of ["A", "B"]) await site.engine.send(sample({ id: to, acks: "AL|AL" }), { to, sequence: "S" });
  const refusals = await site.reload({});
  assert.deepEqual(refusals.match(/(?<=cannot remove )[^:]+/g), ["the listener ADT", "the link A", "the link B"]);
  assert.match(await site.reload({ listeners, links }), /^kept: cannot remove the routes/);
  assert.deepEqual(answers(await wire.ask(sample({ id: "M2", acks: "AL|NE" }))), ["CA M2"]);
});

Deno.test("a changed listener is opened anew on its port, a removed one is closed, and a taken port changes nothing", async () => {
  using taken = Deno.listen({ hostname: host, port: 0 });
  const [kept, changed, removed] = [freePort(), freePort(), freePort()].map((port) => ({ port, handler: "a.ts" }));
  await using site = await running({ listeners: [kept, changed, removed] }, { "a.ts": says('"ok"') });
  using a = await Wire.to(kept.port), b = await Wire.to(changed.port);
  const listeners = [{ ...changed, ackMode: "original" }, kept];
  assert.match(await site.reload({ listeners: [...listeners, { port: taken.addr.port }] }), /^kept: .*already in use/);
  assert.match(await site.reload({ listeners, timeouts: { store: 1 } }), /^kept: .*store changes only with a restart/);
  assert.equal(await textOf(b, "M1"), "ok");
  assert.equal(await site.reload({ listeners }), "changed");
  using again = await Wire.to(changed.port);
  assert.deepEqual([await textOf(a, "M2"), await b.next(), await textOf(again, "M3")], ["ok", undefined, "ok"]);
  await assert.rejects(Wire.to(removed.port));
  assert.equal(site.runtime.heartbeat.listeners.size, 2);
});

Deno.test("a link that accepts keeps its peer while it is unchanged, and then takes its port again", async () => {
  const accept = freePort();
  await using site = await running({ links: { LAB: { accept } } });
  const exchange = async (wire: Wire, id: string) => {
    await site.engine.send(sample({ id }), { to: "LAB" });
    assert.equal(field((await wire.next())!, "MSH", 10), id);
    await wire.send(ack("AA", id));
    await site.service.idle();
  };
  using first = await Wire.to(accept);
  await exchange(first, "M1");
  assert.equal(await site.reload({ links: { LAB: { accept }, NEW: { host } } }), "changed");
  await exchange(first, "M2");
  assert.equal(await site.reload({ links: { LAB: { accept, retries: 1 } } }), "changed");
  assert.equal(await first.next(), undefined);
  using second = await Wire.to(accept);
  await exchange(second, "M3");
  assert.equal(site.runtime.heartbeat.listeners.size, 1);
});

Deno.test("reload takes up a renewed certificate and a changed secret", { ignore: WITHOUT_OPENSSL }, async () => {
  using files = certificates();
  const port = freePort();
  const login = { username: "ward", password: { file: "password" } };
  const config = {
    listeners: [{ port, http: true, tls: files.issue("server", { by: "theirs" }), ...login }],
    links: { SELF: { url: `https://127.0.0.1:${port}/`, tls: { ca: files.path("ours.pem") }, ...login } },
  };
  await using site = await running(config, { password: "first" });
  const send = async () => {
    await using other = await running({ links: { SELF: { ...config.links.SELF } } }, { password: "second" });
    return (await other.engine.sendNow(sample(), { to: "SELF" })).error ?? "accepted";
  };
  assert.match(await send(), /TLS failed/);
  files.issue("server");
  assert.equal(await site.reload(config), "changed");
  assert.match(await send(), /401/);
  assert.match(await site.reload(config, { password: "" }), /^kept: .*password has no value/);
  assert.equal(await site.reload(config, { password: "second" }), "changed");
  assert.equal(await send(), "accepted");
});
