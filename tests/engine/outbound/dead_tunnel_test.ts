// A tunnel whose far end is down takes a connection and closes it unread. Without acks, only TCP tells of that.
import assert from "node:assert/strict";
import { setTimeout as delay } from "node:timers/promises";
import { eventually } from "../../support/clock.ts";
import { testEngine } from "../../support/engine.ts";
import { freePort, mockPeer, sample } from "../../support/wire.ts";

const IDS = ["A", "B", "C", "D", "E", "F"];
const unanswered = (id: string) => sample({ id, acks: "NE|NE" });
const block = (ms: number) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);

/** Closes each connection, with whatever has arrived unread, when `until` has resolved. */
function deadTunnel(until: (socket: Deno.Conn) => unknown) {
  const listener = Deno.listen({ hostname: "127.0.0.1", port: freePort() });
  const tunnel = {
    port: listener.addr.port,
    connections: 0,
    async [Symbol.asyncDispose]() {
      listener[Symbol.dispose]();
      await serving;
    },
  };
  const serving = (async () => {
    for await (const socket of listener) {
      tunnel.connections++;
      await until(socket);
      socket.close();
    }
  })();
  return tunnel;
}

async function queued(port: number, link = {}) {
  const rig = await testEngine({ config: { links: { LAB: { host: "127.0.0.1", port, ...link } } } });
  for (const id of IDS) await rig.engine.send(unanswered(id), { to: "LAB" });
  await rig.engine.start();
  return rig;
}

Deno.test("a tunnel that closes at once is a link that is down, and its queue waits whole", async () => {
  await using tunnel = deadTunnel(() => {});
  await using rig = await queued(tunnel.port);
  await eventually(() => rig.told("link-down").length > 0);
  assert.match(rig.told("link-down")[0].reason, /closed the connection before anything was sent/);
  assert.deepEqual(await rig.outcomes(), IDS.map(() => "queued"));

  await tunnel[Symbol.asyncDispose]();
  await using peer = mockPeer(() => {}, tunnel.port);
  rig.clock.advance(30_000);
  await eventually(() => peer.frames.length === IDS.length);
  assert.deepEqual(peer.ids(), IDS);
});

Deno.test("a tunnel that closes over the first message loses that one, and the link rests", async () => {
  for (const connection of [undefined, "keep", "per-message"]) {
    // It closes in the turn of the write, and so before we close our side, however slow the machine is.
    const written = Promise.withResolvers<void>();
    await using tunnel = deadTunnel(() => written.promise);
    await using rig = await queued(tunnel.port, { connection });
    rig.engine.on(({ event }) => event === "delivery" && written.resolve());
    await eventually(async () => (await rig.engine.queueCounts()).queues[0].blocked?.includes("possibly lost"));
    await eventually(async () => !(await rig.engine.queueCounts()).queues[0].working);
    assert.deepEqual(await rig.outcomes(), ["possibly-lost", ...IDS.slice(1).map(() => "queued")], connection);
    assert.equal(tunnel.connections, 1);
  }
});

for (const busyMs of [0, 300]) {
  Deno.test(`a close that looks clean is a loss if a reset follows it, in a process that is busy for ${busyMs} ms`, async () => {
    let accepted: Deno.Conn | undefined;
    const done = Promise.withResolvers<void>();
    await using tunnel = deadTunnel((socket) => (accepted = socket, done.promise));
    await using rig = await testEngine();
    // The close leaves when it is too late to hold the message back.
    rig.engine.on(({ event }) => event === "sending" && (accepted![Symbol.dispose](), accepted!.close = done.resolve));
    rig.engine.on(({ event }) => event === "delivery" && block(busyMs));
    const sent = await rig.engine.sendNow(unanswered("A"), { to: `127.0.0.1:${tunnel.port}` }).finally(done.resolve);
    assert.deepEqual([sent.errorCode, await rig.outcomes()], ["possibly-lost", ["possibly-lost"]]);
  });
}

for (const busyMs of [0, 300]) {
  Deno.test(`a peer that reads one message on each connection gets every one, from a process that is busy for ${busyMs} ms`, async () => {
    await using peer = mockPeer(async (_, wire, count) => (await delay(5), wire.close(), count === 1 && block(busyMs)));
    await using rig = await queued(peer.port);
    await eventually(() => peer.frames.length === IDS.length);
    await rig.engine.idle();
    assert.deepEqual([peer.ids(), await rig.outcomes()], [IDS, IDS.map(() => "sent")]);
  });
}
