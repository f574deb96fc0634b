import assert from "node:assert/strict";
import { createMessage } from "../../../mod.ts";
import { TestClock } from "../../support/clock.ts";
import { testEngine } from "../../support/engine.ts";
import { sample } from "../../support/wire.ts";

const config = {
  site: { station: "11", domain: "north.test", processingId: "T" },
  links: {
    SOUTH: { host: "127.0.0.1", port: 7001, station: "22", domain: "south.test" },
    EAST: { host: "127.0.0.1", station: "33", domain: "east.test" },
    HUB: { host: "127.0.0.1", port: 7003 },
  },
  applications: { WARD: { messages: { "ADT^A03": { inactive: true } } }, PHARMACY: { port: 7100, inactive: true } },
  protocols: {
    UPDATE: {
      from: "WARD",
      type: "ADT",
      event: "A08",
      subscribers: {
        A: { application: "LAB", link: "SOUTH" },
        B: { application: "XRAY", link: "EAST" },
        C: { application: "DIET" },
      },
    },
  },
};
const update = () => createMessage({ type: "ADT", event: "A08" }).set("PID-3", "100001");
const addressed = (results: { record: { receivingApplication: string; link: string } }[]) =>
  results.map(({ record }) => `${record.receivingApplication}@${record.link}`);

Deno.test("send builds the header as HLO does, naming the facility even through middleware", async () => {
  await using rig = await testEngine({ config });
  const to = { application: "LAB", station: "33", via: "HUB" };
  const { id, link, controlId } = await rig.engine.send(update(), { from: "PHARMACY", to, security: "a|b" });
  assert.equal(link, "HUB");
  assert.match(controlId, /^11 \d+$/);
  assert.equal(
    `${await rig.engine.message(id)}`.replace(/\d{14}[+-]\d{4}/, "TIME"),
    `MSH|^~\\&|PHARMACY|11^north.test:7100^DNS|LAB|33^east.test:5026^DNS|TIME|a\\F\\b|ADT^A08|${controlId}|T|2.4|||AL|NE\rPID|||100001\r`,
  );
});

Deno.test("a built header keeps the charset, and leaves zero seconds out", async () => {
  await using rig = await testEngine({ config });
  rig.clock.advance(30_000);
  const message = createMessage({ type: "ADT", event: "A08", charset: "8859/1" }).set("PID-5", "ZOË");
  const { id } = await rig.engine.send(message, { from: "WARD", to: { application: "LAB", domain: "SOUTH.test" } });
  assert.match(
    Buffer.from((await rig.engine.message(id)).toBytes()).toString("latin1"),
    /\|\d{12}[+-]\d{4}\|.*\|8859\/1\rPID\|+ZO\xcb\r/,
  );
});

Deno.test("sendMany gives a result for each recipient, and stores what it cannot queue as an error", async () => {
  await using rig = await testEngine({ config });
  const to = [{ application: "LAB", link: "SOUTH" }, { application: "LAB", station: "99" }, {
    application: "XRAY",
    link: "EAST",
  }];
  const results = await rig.engine.sendMany(update(), { from: "WARD", to });
  assert.deepEqual(results.map(({ record, error }) => [record.status, error?.message]), [
    ["pending", undefined],
    ["error", 'cannot queue the message: no link has the station "99"'],
    ["pending", undefined],
  ]);
  assert.notEqual(results[0].record.controlId, results[2].record.controlId);
  assert.equal((await rig.engine.queueCounts()).out, 2);
});

Deno.test("send refuses what could not be delivered as asked", async () => {
  await using rig = await testEngine({ config });
  const refused = (options: object, reason: RegExp, text = sample()) =>
    assert.rejects(rig.engine.send(text, { to: "SOUTH", ...options }), reason);
  await refused({ from: "NOBODY" }, /"NOBODY" is not in the registry/);
  await refused({ to: "WEST" }, /neither HOST:PORT nor a configured link/);
  await refused({ applicationAck: "AL" }, /need `from`/);
  await refused({ sequence: "S" }, /must ask for both acks/);
  await refused({ sequence: "S".repeat(31) }, /1 to 30 characters/);
  await refused({ sequence: "S" }, /a batch cannot/, sample() + sample());
  await refused({ onFailure: "./no-such-file.ts" }, /cannot find the handler/);
  await refused({}, /end byte/, sample({ body: "NTE|a\x1cb\r" }));
  assert.equal((await rig.engine.queueCounts()).total, 0);
});

Deno.test("calls that are not awaited take their places in order", async () => {
  await using rig = await testEngine({ config });
  const message = update();
  const calls = Array.from(
    { length: 40 },
    (_, at) =>
      rig.engine.send(
        message.set("PID-1", at),
        at % 2 ? { to: "SOUTH" } : { from: "WARD", to: { application: "LAB", link: "SOUTH" } },
      ),
  );
  await Promise.all(calls);
  for (const [at, { id }] of (await rig.records()).entries()) {
    assert.equal((await rig.engine.message(id)).get("PID-1"), `${at}`);
  }
});

Deno.test("control ids never repeat: not between engines on a store, nor in a later store", async () => {
  const clock = new TestClock();
  await using a = await testEngine({ config, clock });
  await using b = await testEngine({ config, clock, db: a.db });
  const send = async (rig: typeof a) =>
    (await rig.engine.send(update(), { from: "WARD", to: { application: "LAB", link: "SOUTH" } })).controlId;
  const ids = await Promise.all(Array.from({ length: 60 }, (_, at) => send(at % 2 ? a : b)));
  clock.advance(60_000);
  await using fresh = await testEngine({ config, clock });
  assert.equal(new Set([...ids, await send(fresh)]).size, 61);
});

Deno.test("a subscription is created, added to, ended, checked, indexed, found and sent to", async () => {
  await using rig = await testEngine({ config });
  const { subscriptions } = rig.engine;
  const id = await subscriptions.create("WARD", "admissions");
  const [lab, xray] = [{ application: "LAB", station: "22" }, { application: "XRAY", link: "EAST", via: "HUB" }];
  for (const recipient of [lab, xray, lab]) await subscriptions.add(id, recipient);
  const send = async () => addressed(await rig.engine.sendToSubscription(update(), { from: "WARD", subscription: id }));
  assert.deepEqual(await send(), ["LAB@SOUTH", "XRAY@HUB"]);
  assert.deepEqual([
    await subscriptions.end(id, lab),
    await subscriptions.end(id, lab),
    await subscriptions.has(id, lab),
  ], [true, false, false]);
  assert.deepEqual(await send(), ["XRAY@HUB"]);
  assert.equal((await subscriptions.recipients(id, { ended: true })).length, 2);
  await subscriptions.add(id, lab);
  assert(await subscriptions.has(id, { application: "LAB", link: "SOUTH" }));
  await subscriptions.index(id, ["REGISTRY", "100001"]);
  assert.deepEqual([
    await subscriptions.find("WARD", ["REGISTRY", "100001"]),
    await subscriptions.find("LAB", ["REGISTRY", "100001"]),
  ], [id, undefined]);
  await assert.rejects(
    subscriptions.index(await subscriptions.create("WARD"), ["REGISTRY", "100001"]),
    /lead to subscription 1/,
  );
  await assert.rejects(subscriptions.add(99, lab), /no subscription 99/);
  await assert.rejects(subscriptions.add(id, { application: "LAB", link: "WEST" }), /configured link/);
});

Deno.test("sendByProtocol reaches the subscribers, less those excluded and with the links added", async () => {
  await using rig = await testEngine({ config });
  const send = async (options: object) =>
    addressed(await rig.engine.sendByProtocol("PID|1\nPV1|1", { protocol: "UPDATE", ...options }));
  assert.deepEqual(await send({}), ["LAB@SOUTH", "XRAY@EAST"]);
  assert.deepEqual(await send({ exclude: ["A"], links: [{ subscriber: "C", link: "HUB" }] }), [
    "XRAY@EAST",
    "DIET@HUB",
  ]);
  await assert.rejects(send({ exclude: ["Z"] }), /no subscriber "Z"/);
  assert.match(`${await rig.engine.message(1)}`, /\|ADT\^A08\|.*\rPID\|1\rPV1\|1\r$/);
});

Deno.test("isActive reads the inactive flag of the entry, else of the application", async () => {
  await using rig = await testEngine({ config });
  const active = (name: string, event: string) => rig.engine.isActive(name, { type: "ADT", event });
  assert.deepEqual([active("WARD", "A08"), active("WARD", "A03"), active("PHARMACY", "A08")], [true, false, false]);
});

Deno.test("a link with a port that cannot exist is refused", async () => {
  await using rig = await testEngine({ config });
  for (const to of ["HUB@0", "HUB@65536"]) await assert.rejects(rig.engine.send(sample(), { to }), /neither HOST:PORT/);
  assert.equal((await rig.engine.send(sample(), { to: "HUB@65535" })).link, "HUB@65535");
});

Deno.test("a protocol's body and header have the protocol's delimiters", async () => {
  const withDelimiters = (delimiters: string) => ({
    config: { ...config, protocols: { OLD: { ...config.protocols.UPDATE, delimiters } } },
  });
  await using rig = await testEngine(withDelimiters("^~|\\&"));
  await rig.engine.sendByProtocol("PID^1^^7|8^^TESTPATIENT~ALICE", { protocol: "OLD" });
  const message = await rig.engine.message(1);
  assert.match(`${message}`, /^MSH\^~\|\\&\^WARD\^11~north.test:5026~DNS\^LAB\^.*\^ADT~A08\^/);
  assert.deepEqual([message.get("PID-3[2]"), message.get("PID-5.2")], ["8", "ALICE"]);
  for (const bad of ["^~|\\", "^~|^&", "A~|\\&"]) await assert.rejects(testEngine(withDelimiters(bad)), /delimiters/);
});

Deno.test("a stamp keeps what the configuration does not give, unless that names another place", async () => {
  const links = { BARE: { host: "127.0.0.1" }, SAME: { host: "127.0.0.1", station: "22" }, EAST: config.links.EAST };
  await using rig = await testEngine({ config: { links } });
  const text = sample({ parties: "WARD|11^north.test:7^DNS|LAB|22^south.test:8^DNS", acks: "AL|AL" });
  const stamp = async (message: string, to: string) =>
    await rig.engine.message((await rig.engine.send(message, { from: "WARD", to })).id);
  for (const [to, facility] of [["BARE"], ["SAME"], ["EAST", "33^east.test:5026^DNS"]]) {
    const message = await stamp(text, to);
    assert.deepEqual(["MSH-4", "MSH-6", "MSH-11"].map((path) => message.raw(path)), [
      "11^north.test:7^DNS",
      facility ?? "22^south.test:8^DNS",
      "T",
    ]);
  }
  const batch = await stamp(`BHS|^~\\&\r${text}BTS|1\r`, "BARE");
  assert.equal(batch.raw("BHS-6"), "22^south.test:8^DNS");
  assert.match(batch.get("BHS-9"), /ID=T .*APP ACK TYPE=AL/);
  assert.equal((await stamp(sample({ parties: "WARD||LAB|" }), "BARE")).raw("MSH-6"), "^127.0.0.1:5026^DNS");
});
