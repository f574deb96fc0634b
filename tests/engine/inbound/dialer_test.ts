import assert from "node:assert/strict";
import { systemClock, within } from "../../../core/base/clock.ts";
import { unreachedSenders } from "../../../core/engine/runtime/reversed_ends.ts";
import { INFO, openStore } from "../../store/rig.ts";
import { eventually } from "../../support/clock.ts";
import { testEngine } from "../../support/engine.ts";
import { answers, sample, Wire } from "../../support/wire.ts";

/** A sender that is the TCP server. */
function analyser() {
  const listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  return {
    address: `127.0.0.1:${listener.addr.port}`,
    dialled: async () => new Wire(await listener.accept()),
    [Symbol.dispose]: () => listener.close(),
  };
}

Deno.test("a listener that dials takes messages only from an address that it allows", async () => {
  for (const [allowed, expected] of [["127.0.0.1", ["AA M1"]], ["192.0.2.0/24", []]] as const) {
    using sender = analyser();
    await using site = await testEngine();
    await site.engine.listen({ connect: sender.address, allow: [allowed] });
    using wire = await sender.dialled();
    assert.deepEqual(answers(await wire.ask(sample()).catch(() => undefined)), expected);
    assert.equal((await site.records()).length, expected.length);
    if (expected.length === 0) assert.match(site.told("dial-failed")[0].reason, /not on the list/);
  }
});

Deno.test("a dialer that wakes to find another node connected hangs up, and stands by", async () => {
  using sender = analyser();
  await using site = await testEngine({ clock: systemClock });
  await site.engine.listen({ connect: sender.address });
  using wire = await sender.dialled();
  assert.deepEqual(answers(await wire.ask(sample())), ["AA M1"]);

  // What a node writes that took over while ours was frozen. Of two that are connected, the lower id stays.
  await using store = await openStore(site.db);
  const beat = () => store.nodes.beat("0", { ...INFO, listeners: [`${sender.address} (dialled, connected)`] });
  const beating = setInterval(beat, 100);
  try {
    assert.ok(await within(systemClock, 15_000, wire.next().then((frame) => frame === undefined)), "it stayed");
    await eventually(() => site.told("notice").some(({ reason }) => /stands by/.test(reason)));
    assert.equal(site.told("dialed").length, 1);
  } finally {
    clearInterval(beating);
  }
});

Deno.test("a node that cannot connect gives the one that stands by a turn", async () => {
  using sender = analyser();
  await using cutOff = await testEngine({ clock: systemClock });
  await using standby = await testEngine({ clock: systemClock, db: cutOff.db });
  await cutOff.engine.listen({ connect: sender.address, allow: ["192.0.2.0/24"] });
  await eventually(() => cutOff.told("dial-failed").length > 0);
  await standby.engine.listen({ connect: sender.address });
  for (;;) {
    using wire = await sender.dialled();
    if (await wire.ask(sample()).catch(() => undefined)) break;
  }
  assert.deepEqual([standby.told("received").length, cutOff.told("received").length], [1, 0]);
});

Deno.test("a sender is unreached also while every node that dials it stands by", () => {
  const nodes = (...states: string[]) =>
    states.map((state) => ({ ...INFO, id: state, stopping: false, listeners: [`lab:1 (dialled, ${state})`] }));
  assert.deepEqual(unreachedSenders(nodes("standing by", "standing by")), ["lab:1"]);
  assert.deepEqual(unreachedSenders(nodes("standing by", "connected")), []);
});
