// Two nodes drain one queue while they are killed and paused and their database restarts.
// deno run -A tests/crash/cluster.ts [messages, by default 10000] [seed]
//
// The queue goes through a TCP balancer to the nodes' own listeners, whose handler passes each message on to an outside
// peer. So the client, the server and the filer are all under the same faults.
import assert from "node:assert/strict";
import { connect, createServer, type Socket } from "node:net";
import { setTimeout as delay } from "node:timers/promises";
import * as fc from "fast-check";
import { LEASE_MS } from "../../core/store/nodes.ts";
import { openStore } from "../store/rig.ts";
import { hlo, scratch, start } from "../support/cli.ts";
import { eventually } from "../support/clock.ts";
import { ThrowawayPostgres } from "../support/postgres.ts";
import { freePort, mockPeer, sample } from "../support/wire.ts";

const MESSAGES_A_ROUND = 1500;
const CRAWL_MS = 150;

/** Takes the ports in turn. Past `limit` frames it crawls, so that the queue outlasts the faults however short it is. */
async function balancer(ports: number[]) {
  const sockets = new Set<Socket>();
  let turn = 0;
  const server = createServer({ noDelay: true }, (client) => {
    const node = connect({ host: "127.0.0.1", port: ports[turn++ % ports.length], noDelay: true });
    for (const socket of [client, node]) {
      sockets.add(socket);
      socket.on("error", () => {}).on("close", () => (sockets.delete(socket), client.destroy(), node.destroy()));
    }
    node.pipe(client);
    client.on("data", async (bytes) => {
      client.pause();
      if (++self.frames > self.limit) await delay(CRAWL_MS);
      node.write(bytes);
      client.resume();
    });
  });
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  const self = {
    port: (server.address() as { port: number }).port,
    frames: 0,
    limit: 0,
    [Symbol.dispose]: () => (server.close(), sockets.forEach((socket) => socket.destroy())),
  };
  return self;
}

/** Runs the drill and asserts its outcome. Gives how long each killed node's queue took to move, and the repeats. */
export async function drill(size: number, seed: number, say: (line: string) => void = () => {}) {
  using folder = scratch();
  await using postgres = await ThrowawayPostgres.start();
  await using outside = mockPeer();
  const ports = [freePort(), freePort()];
  using front = await balancer(ports);
  const env = { HLO_DB: postgres.url };
  folder.write("pass_on.ts", `export default (message, context) => context.send(message, { to: "OUTSIDE" });`);
  const configs = ports.map((port) =>
    folder.write(
      `${port}.json`,
      JSON.stringify({
        listeners: [{ port }],
        links: { FRONT: { host: "127.0.0.1", port: front.port }, OUTSIDE: { host: "127.0.0.1", port: outside.port } },
        applications: { LAB: { handler: "./pass_on.ts" } },
        timeouts: { ack: 1, rest: 0.1 },
      }),
    )
  );
  const ids = Array.from({ length: size }, (_, n) => `M${n + 1}`);
  const file = folder.write("all.hl7", ids.map((id) => sample({ id, acks: "AL|NE" })).join(""));
  const queued = await hlo(["send", file, "--to", "FRONT", "--queue", "DRILL", "--config", configs[0]], { env });
  assert.equal(queued.code, 0, queued.stderr);

  await using store = await openStore(postgres.url);
  await using running = new AsyncDisposableStack();
  const launch = async (at: number) => {
    const node = running.use(start(["run", "--log-level", "warning", "--config", configs[at]], { env }));
    await node.port();
    return node;
  };
  const nodes = await Promise.all([launch(0), launch(1)]);
  const holder = async () => {
    const [queues, living] = await Promise.all([store.queues.list(), store.nodes.list()]);
    const { holder } = queues.find(({ name }) => name === "DRILL") ??
      assert.fail("the queue ran out before the faults");
    return nodes.find(({ pid }) => pid === living.find(({ id }) => id === holder)?.pid);
  };
  const movesFrom = (node: unknown) => eventually(async () => ![undefined, node].includes(await holder()));

  const takeoversMs: number[] = [];
  let steadyAt = 0;
  const faults = {
    async kill() {
      // After a stall, holds are respected for one lease more. What is timed here is a kill alone.
      await delay(Math.max(0, steadyAt - performance.now()));
      const node = await eventually(holder);
      const from = performance.now();
      await node.kill();
      await movesFrom(node);
      takeoversMs.push(Math.round(performance.now() - from));
      nodes[nodes.indexOf(node)] = await launch(nodes.indexOf(node));
    },
    async pause() {
      const node = await eventually(holder);
      Deno.kill(node.pid, "SIGSTOP");
      await movesFrom(node);
      const { frames } = front;
      await eventually(() => front.frames > frames + 1);
      Deno.kill(node.pid, "SIGCONT");
    },
    async restart(how: "fast" | "crash") {
      await postgres.stop(how);
      await delay(LEASE_MS / 3);
      await postgres.resume();
      await eventually(async () => (await store.nodes.list()).length === 2);
    },
  };
  const round = ["kill", "pause", "restart"] as const;
  const rounds = Math.ceil(size / MESSAGES_A_ROUND);
  const orders = await fc.sample(fc.shuffledSubarray([...round], { minLength: round.length }), {
    seed,
    numRuns: rounds,
  });
  const waitsMs = await fc.sample(fc.nat(50), { seed, numRuns: rounds * round.length });
  const stretch = Math.floor(size / (waitsMs.length + 2));
  for (const [at, fault] of orders.flat().entries()) {
    front.limit = (at + 2) * stretch;
    // A busy machine may be slow, so only a standstill fails.
    for (let seen = 0; (seen = front.frames) < (at + 1) * stretch;) await eventually(() => front.frames > seen);
    await delay(waitsMs[at]);
    say(`${fault} at frame ${front.frames}`);
    await faults[fault](at % 2 ? "fast" : "crash");
    if (fault !== "kill") steadyAt = performance.now() + LEASE_MS;
  }
  front.limit = Infinity;
  while ((await store.queues.list()).length > 0) {
    const seen = outside.frames.length;
    await eventually(async () => outside.frames.length > seen || (await store.queues.list()).length === 0);
    await delay(50);
  }

  const records = await store.messages.page({}, 0, 4 * size);
  const stored = (kind: (record: typeof records[0]) => boolean) =>
    records.filter(kind).map(({ controlId }) => controlId);
  assert.deepEqual(stored(({ status }) => status !== "success"), [], "not every message is complete");
  assert.deepEqual(stored(({ link }) => link === "FRONT"), ids, "sent");
  assert.deepEqual(stored(({ direction }) => direction === "in"), ids, "received once each, in order");
  assert.deepEqual(stored(({ link }) => link === "OUTSIDE"), ids, "handled once each, in order");
  assert.deepEqual([...new Set(outside.ids())], ids, "first seen outside in order");
  for (const node of nodes) assert.equal((await node.kill("SIGTERM")).code, 0);
  return { takeoversMs, repeats: front.frames + outside.frames.length - 2 * size };
}

if (import.meta.main) {
  const [size = 10_000, seed = Date.now() % 1e6] = Deno.args.map(Number);
  console.log(`${size} messages, seed ${seed}`);
  const { takeoversMs, repeats } = await drill(size, seed, console.log);
  console.log(`nothing lost, stored twice or out of order; ${repeats} frames were repeated on the wire`);
  console.log(`a killed node's queue moved in ${takeoversMs.join(", ")} ms`);
  assert.ok(Math.max(...takeoversMs) <= 2000, "a queue took more than 2 s to move");
}
