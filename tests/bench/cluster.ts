// Draining queues on a PostgreSQL server that is 2 ms away. Every commit waits for the disk.
import assert from "node:assert/strict";
import { relay } from "../store/relay.ts";
import { openStore } from "../store/rig.ts";
import { hlo, scratch, start } from "../support/cli.ts";
import { ThrowawayPostgres } from "../support/postgres.ts";
import { nextMessage, race, sink } from "./rig.ts";

const TURNS = { warmUp: 2, rounds: 7 };
const ONE_WAY_MS = 1;
// Messages in a turn.
const EACH_QUEUE = 40;
using folder = scratch();
await using postgres = await ThrowawayPostgres.start({ fsync: "on" });
const config = folder.write("hlo.json", JSON.stringify({ listeners: [{ port: 0 }] }));

/** Nodes on a store with full queues. They wait for their peer, which answers only during a `turn`. */
async function draining(queues: number, nodes: number) {
  const stack = new AsyncDisposableStack();
  const db = postgres.fresh();
  const peer = stack.use(sink());
  const far = stack.use(await relay(db));
  far.rule = ({ forward }) => void setTimeout(() => forward(), ONE_WAY_MS);
  const store = stack.use(await openStore(db));
  const names = Array.from({ length: queues }, (_, at) => `Q${at}`);
  const stop = (stopped: boolean) =>
    Promise.all(names.map((name) => store.queues.setStopped({ kind: "out", name }, stopped)));
  await stop(true);
  for (const name of names) {
    // More than all the turns take, so that no queue runs empty.
    const stdin = Array.from({ length: 3 * (TURNS.warmUp + TURNS.rounds) * EACH_QUEUE }, nextMessage).join("");
    assert.equal((await hlo(["send", "--to", peer.address, "--queue", name, "--db", db], { stdin })).code, 0);
  }
  const args = ["run", "--log-level", "warning", "--config", config, "--db", far.url];
  await Promise.all(Array.from({ length: nodes }, () => stack.use(start(args)).port()));
  let started: Promise<unknown> | undefined;
  return {
    turn: () => (started ??= stop(false)).then(() => peer.rate(queues * EACH_QUEUE)),
    [Symbol.asyncDispose]: () => stack.disposeAsync(),
  };
}

await using oneQueue = await draining(1, 1);
await using oneNode = await draining(8, 1);
await using twoNodes = await draining(8, 2);
await race("the same with two nodes", "one node", twoNodes.turn, oneNode.turn, TURNS);
await race("draining 8 queues", "one queue", oneNode.turn, oneQueue.turn, TURNS);
