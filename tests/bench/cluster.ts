// Draining queues on a PostgreSQL server that is 2 ms away. Every commit waits for the disk.
import assert from "node:assert/strict";
import { relay } from "../store/relay.ts";
import { openStore } from "../store/rig.ts";
import { hlo, scratch, start } from "../support/cli.ts";
import { ThrowawayPostgres } from "../support/postgres.ts";
import { median, nextMessage, perSecond, sink } from "./rig.ts";

const ROUNDS = 5;
const ONE_WAY_MS = 1;
// Messages in a round.
const EACH_QUEUE = 40;
using folder = scratch();
await using postgres = await ThrowawayPostgres.start({ fsync: "on" });
const config = folder.write("hlo.json", JSON.stringify({ listeners: [{ port: 0 }] }));

/** Messages a second, as the median of the rounds. */
async function draining(queues: number, nodes: number) {
  const db = postgres.fresh();
  using peer = sink();
  using far = await relay(db);
  far.rule = ({ forward }) => void setTimeout(() => forward(), ONE_WAY_MS);
  await using store = await openStore(db);
  const names = Array.from({ length: queues }, (_, at) => `Q${at}`);
  const stop = (stopped: boolean) =>
    Promise.all(names.map((name) => store.queues.setStopped({ kind: "out", name }, stopped)));
  await stop(true);
  for (const name of names) {
    // The rounds in the middle are timed, when every queue has a worker and none is empty.
    const stdin = Array.from({ length: 3 * ROUNDS * EACH_QUEUE }, nextMessage).join("");
    assert.equal((await hlo(["send", "--to", peer.address, "--queue", name, "--db", db], { stdin })).code, 0);
  }
  await using running = new AsyncDisposableStack();
  const args = ["run", "--log-level", "warning", "--config", config, "--db", far.url];
  await Promise.all(Array.from({ length: nodes }, () => running.use(start(args)).port()));
  await Promise.all([stop(false), peer.rate(queues * EACH_QUEUE * 3)]);
  const rates = [];
  while (rates.length < ROUNDS) rates.push(await peer.rate(queues * EACH_QUEUE));
  return median(rates);
}

function report(title: string, ours: number, other: string, theirs: number) {
  console.log(`${title}: ${(ours / theirs).toFixed(2)}x ${other}\n  ${perSecond(ours)}, against ${perSecond(theirs)}`);
}

const oneQueue = await draining(1, 1);
const oneNode = await draining(8, 1);
report("draining 8 queues", oneNode, "one queue", oneQueue);
report("the same with two nodes", await draining(8, 2), "one node", oneNode);
