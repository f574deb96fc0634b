import assert from "node:assert/strict";
import { DAY_MS } from "../../../core/codec/date_time.ts";
import { logLineOf } from "../../../core/engine/admin/log_lines.ts";
import { systemStatus } from "../../../core/engine/admin/status.ts";
import { stateOf } from "../../../core/engine/rules/outcomes.ts";
import { draftOf } from "../../../core/engine/rules/record_state.ts";
import { MOST_COUNTED_ERRORS } from "../../../core/store/health/feeds.ts";
import { type Alert, parse } from "../../../mod.ts";
import { scratch } from "../../support/cli.ts";
import { eventually, TestClock } from "../../support/clock.ts";
import { ids, watchedEngine } from "../../support/health.ts";
import { hasPostgres, testPostgres } from "../../support/postgres.ts";
import { ack, field, freePort, mockPeer, sample, Wire } from "../../support/wire.ts";

const ADT = { name: "ADT", port: 0, handler: "picky" };

function pickyPeer() {
  return mockPeer((frame, wire) => {
    const id = field(frame, "MSH", 10)!;
    return wire.send(ack(id.startsWith("BAD") ? "AR" : "AA", id));
  });
}

const CASES: Record<string, (db: string) => Promise<void>> = {
  async "each listener has its own counts, last message, connections and waiting messages"(db) {
    await using site = await watchedEngine(db, { listeners: [ADT, { port: 0, handler: "picky" }] });
    const unnamed = `127.0.0.1:${site.listeners[1].port}`;
    const rows = async () =>
      (await site.status()).listeners.map(({ name, today, total, waiting }) =>
        `${name} ${today.messages}/${today.errors} of ${total.messages}/${total.errors}, ${waiting} waiting`
      );
    await site.feed(0, ["M1", "M1", "BAD1"]);
    site.clock.advance(DAY_MS);
    await site.feed(0, ["M2"]);
    for (const name of ["ADT", "picky"]) await site.engine.queues.stop(name, "in");
    await site.feed(0, ["W1", "W2"], "AL|NE");
    await site.feed(1, ["W3"], "AL|NE");
    using wire = await Wire.to(site.listeners[1].port);
    await wire.ask("not a message");
    assert.deepEqual(await rows(), ["ADT 3/0 of 5/1, 2 waiting", `${unnamed} 2/1 of 2/1, 1 waiting`]);
    await eventually(async () => (await site.status()).listeners.map((it) => it.connections).join() === "0,1");
    const { listeners, errorsWaiting } = await site.status();
    assert.equal(listeners[0].lastMessageAt, site.clock.now());
    // BAD1's sender was told, so only the unreadable frame waits for someone.
    assert.equal(errorsWaiting, 1);
    await site.engine.queues.remove((await Array.fromAsync(site.engine.search({ status: "error" }))).at(-1)!.id);
    assert.equal((await site.status()).errorsWaiting, 0);

    site.clock.advance(40 * DAY_MS);
    await site.engine.purge();
    assert.deepEqual(await rows(), ["ADT 0/0 of 5/1, 2 waiting", `${unnamed} 0/0 of 0/0, 1 waiting`]);
  },

  async "ten refusals in a row are a problem until the listener's next success"(db) {
    await using site = await watchedEngine(db, { listeners: [ADT] });
    await site.feed(0, [...ids("BADA", 9), "M1", ...ids("BADB", 9)]);
    assert.deepEqual(await site.problems(), []);
    await site.feed(0, ["BADC"]);
    assert.deepEqual(await site.problems(), ["listener-failing ADT"]);
    site.clock.advance(5 * DAY_MS);
    await site.engine.purge();
    assert.deepEqual(await site.problems(), ["listener-failing ADT"]);
    await site.feed(0, ["M2"]);
    assert.deepEqual(await site.problems(), []);
  },

  async "a link fails after ten refusals, but not after an operator empties its queue"(db) {
    await using peer = pickyPeer();
    await using site = await watchedEngine(db, { links: { LAB: { host: "127.0.0.1", port: peer.port } } });
    const { engine } = site;
    const queue = (controlIds: string[]) =>
      Promise.all(controlIds.map((id) => engine.send(sample({ id }), { to: "LAB" })));
    await engine.links.shutDown("LAB");
    await queue(ids("GONE", 10));
    assert.partialDeepStrictEqual((await site.status()).links, [{ name: "LAB", waiting: 10, tried: false }]);
    await engine.queues.delete({ kind: "out", peer: "LAB", name: "DEFAULT" });
    await engine.links.start("LAB");
    assert.deepEqual(await site.problems(), []);
    await queue(ids("BAD", 10));
    await engine.idle();
    assert.deepEqual(await site.problems(), ["link-failing LAB"]);
    await queue(["M1"]);
    await engine.idle();
    assert.partialDeepStrictEqual(await site.status(), {
      healthy: true,
      errorsWaiting: 10,
      links: [{ today: { messages: 11, errors: 20 }, errorsInARow: 0, connections: 1, tried: true }],
    });
  },

  async "of two engines, one calls onAlert as a problem starts, and the survivor as it ends"(db) {
    const heard: string[] = [];
    const clock = new TestClock();
    const config = { listeners: [{ ...ADT, silentAfter: 60 }], onAlert: "page" };
    const open = (name: string) => {
      const page = ({ code, subject, ended }: Alert) => heard.push(`${name}: ${code} ${subject} ${ended}`);
      return watchedEngine(db, config, { clock, handlers: { page } });
    };
    await using first = await open("first");
    clock.advance(1000);
    await using second = await open("second");
    const logged: (string | undefined)[] = [];
    second.engine.on((event) => event.event === "notice" && logged.push(event.code));
    clock.advance(60_000);
    await eventually(() => heard.length > 0 && logged.length > 0);
    await first.engine.close();
    await second.feed(0, ["M1"]);
    await eventually(() => heard.length > 1);
    assert.deepEqual(heard, ["first: listener-silent ADT false", "second: listener-silent ADT true"]);
    assert.deepEqual(logged, ["listener-silent", "listener-silent-ended"]);
  },
};

for (const [title, run] of Object.entries(CASES)) {
  Deno.test(title, async () => {
    using folder = scratch();
    await run(folder.path("hlo.db"));
  });
}

Deno.test("health on PostgreSQL", { ignore: !hasPostgres() }, async (t) => {
  await using server = await testPostgres();
  for (const [title, run] of Object.entries(CASES)) await t.step(title, () => run(server.fresh()));
});

Deno.test("a silence is counted from the last message, and a restart does not end it", async () => {
  using folder = scratch();
  const open = (clock?: TestClock) =>
    watchedEngine(folder.path("hlo.db"), { listeners: [{ ...ADT, silentAfter: 60 }] }, { clock });
  await using site = await open();
  site.clock.advance(60_000);
  assert.deepEqual(await site.problems(), []);
  site.clock.advance(1);
  assert.deepEqual(await site.problems(), ["listener-silent ADT"]);
  await site.feed(0, ["M1"]);
  assert.deepEqual(await site.problems(), []);
  await site.engine.close();
  site.clock.advance(61_000);
  await using restarted = await open(site.clock);
  assert.deepEqual(await restarted.problems(), ["listener-silent ADT"]);
});

Deno.test("an onAlert that throws is logged without its words, and hears the end of a stuck queue all the same", async () => {
  using folder = scratch();
  const heard: Alert[] = [];
  const page = (alert: Alert) => {
    heard.push(alert);
    throw new TypeError("TESTPATIENT");
  };
  const port = freePort();
  const config = { links: { LAB: { host: "127.0.0.1", port } }, onAlert: "page" };
  await using site = await watchedEngine(folder.path("hlo.db"), config, { handlers: { page } });
  const errors: string[] = [];
  site.engine.on((event) => event.event === "error" && errors.push(logLineOf(event)!.text));
  await site.engine.send(sample(), { to: "LAB" });
  await eventually(() => heard.length > 0);
  await using _peer = mockPeer(undefined, port);
  await site.engine.links.start("LAB");
  await eventually(() => errors.length > 1);
  const problem = { code: "queue-stuck", subject: "queue DEFAULT to LAB", text: heard[0].text };
  assert.deepEqual(heard, [{ ...problem, ended: false }, { ...problem, ended: true }]);
  assert.match(problem.text, /the link is down/);
  assert.equal(errors[0], "cannot call onAlert for queue-stuck: it threw TypeError");
});

Deno.test("a handler's refusal is logged as a warning", async () => {
  using folder = scratch();
  await using site = await watchedEngine(folder.path("hlo.db"), { listeners: [ADT] });
  const lines: string[] = [];
  site.engine.on((event) => event.event === "handled" && lines.push(logLineOf(event)!.level));
  await site.feed(0, ["M1", "BAD1"]);
  await eventually(() => lines.length > 1);
  assert.deepEqual(lines, ["info", "warning"]);
});

Deno.test("a file differs from the running configuration if its meaning has changed, or it is broken or gone", async () => {
  using folder = scratch();
  const file = folder.write("hlo.json", '{"timeouts":{"ack":5,"rest":9}}');
  await using site = await watchedEngine(folder.path("hlo.db"), file);
  const differs = async (text?: string) => {
    text === undefined ? Deno.removeSync(file) : folder.write("hlo.json", text);
    const { healthy, configChanged } = await site.status();
    assert.ok(healthy);
    return configChanged;
  };
  assert.equal(await differs('{ "timeouts": { "rest": 9, "ack": 5 } }\n'), false);
  assert.deepEqual([await differs('{"timeouts":{"ack":6,"rest":9}}'), await differs("{"), await differs()], [
    true,
    true,
    true,
  ]);
});

Deno.test("two listeners cannot have one name", async () => {
  await assert.rejects(
    watchedEngine(":memory:", { listeners: [ADT, { port: 0 }, ADT] }),
    /listeners\[2\].name is "ADT"/,
  );
});

Deno.test("the count of errors that wait stops at its bound", async () => {
  await using site = await watchedEngine(":memory:", {});
  const { store, clock } = site.runtime;
  const message = parse(sample());
  const draft = { ...draftOf(message, "out", "LAB", clock.now()), ...stateOf("unsent") };
  await store.messages.add((changes) => {
    for (let count = 0; count <= MOST_COUNTED_ERRORS; count++) changes.add(draft, message.toBytes());
  });
  assert.equal((await site.status()).errorsWaiting, MOST_COUNTED_ERRORS);
});

Deno.test("a listener whose engine has gone falls silent, though another engine runs on the store", async () => {
  using folder = scratch();
  const clock = new TestClock();
  const gone = await watchedEngine(folder.path("hlo.db"), { listeners: [{ ...ADT, silentAfter: 600 }] }, { clock });
  await gone.feed(0, ["M1"]);
  await gone[Symbol.asyncDispose]();
  await using other = await watchedEngine(folder.path("hlo.db"), {}, { clock });
  const codes = async () =>
    (await systemStatus({ ...other.runtime, settings: gone.runtime.settings })).problemDetails.map(({ code }) => code);
  assert.deepEqual(await codes(), []);
  clock.advance(2 * DAY_MS);
  assert.deepEqual(await codes(), ["listener-silent"]);
});
