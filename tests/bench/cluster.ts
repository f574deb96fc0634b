// Throughput on PostgreSQL with one and two nodes, beside SQLite. Every commit waits for the disk.
// deno run -A tests/bench/cluster.ts [messages for each figure, by default 3000]
import assert from "node:assert/strict";
import { openStore } from "../store/rig.ts";
import { hlo, scratch, start } from "../support/cli.ts";
import { eventually } from "../support/clock.ts";
import { ThrowawayPostgres } from "../support/postgres.ts";
import { answers, mockPeer, sample, Wire } from "../support/wire.ts";

const WIDE = 16;
const size = Math.ceil(Number(Deno.args[0] ?? 3000) / WIDE) * WIDE;
using folder = scratch();
await using postgres = await ThrowawayPostgres.start({ fsync: "on" });
const config = folder.write("hlo.json", JSON.stringify({ listeners: [{ port: 0 }] }));
const message = (id: string) => sample({ id, acks: "AL|NE" });

async function perSecond(job: () => Promise<unknown>) {
  const from = performance.now();
  await job();
  return Math.round(size / (performance.now() - from) * 1000);
}

function receiving(ports: number[], connections: number) {
  const run = crypto.randomUUID().slice(0, 6);
  return perSecond(() =>
    Promise.all(Array.from({ length: connections }, async (_, at) => {
      using wire = await Wire.to(ports[at % ports.length]);
      for (let n = 0; n < size / connections; n++) {
        const id = `${run}-${at}-${n}`;
        assert.deepEqual(answers(await wire.ask(message(id))), [`CA ${id}`]);
      }
    }))
  );
}

async function sending(db: string, queues: number) {
  await using peer = mockPeer();
  await using store = await openStore(db);
  const names = Array.from({ length: queues }, (_, at) => `Q${at}`);
  const stop = (stopped: boolean) =>
    Promise.all(names.map((name) => store.queues.setStopped({ kind: "out", name }, stopped)));
  await stop(true);
  const stdin = Array.from({ length: size / queues }, (_, n) => message(`M${n}`)).join("");
  for (const name of names) {
    assert.equal((await hlo(["send", "--to", peer.address, "--queue", name, "--db", db], { stdin })).code, 0);
  }
  return await perSecond(async () => {
    await stop(false);
    while (peer.frames.length < size) {
      const seen = peer.frames.length;
      await eventually(() => peer.frames.length > seen);
    }
  });
}

async function measure(db: string, count: number) {
  await using running = new AsyncDisposableStack();
  const args = ["run", "--log-level", "warning", "--config", config, "--db", db];
  const ports = await Promise.all(Array.from({ length: count }, () => running.use(start(args)).port()));
  await receiving(ports, WIDE);
  return {
    "in, 1 connection": await receiving(ports, 1),
    [`in, ${WIDE} connections`]: await receiving(ports, WIDE),
    "out, 1 queue": await sending(db, 1),
    [`out, ${WIDE} queues`]: await sending(db, WIDE),
  };
}

const sqlite = await measure(folder.path("hlo.db"), 1);
const beside = (rates: Record<string, number>) =>
  Object.fromEntries(
    Object.entries(rates).map(([job, rate]) => [job, `${rate} (${(rate / sqlite[job]).toFixed(2)}x)`]),
  );
console.log("messages a second, and the ratio to SQLite");
console.table({
  "SQLite": sqlite,
  "PostgreSQL, 1 node": beside(await measure(postgres.fresh(), 1)),
  "PostgreSQL, 2 nodes": beside(await measure(postgres.fresh(), 2)),
});
