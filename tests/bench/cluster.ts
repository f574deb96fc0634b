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
const config = folder.write("hlo.json", JSON.stringify({ listeners: [{ port: 0 }], timeouts: { ack: 600 } }));

/** Starts nodes on a new store with full queues, which are stopped. Gives the function that starts those. */
async function storeWithNodes(stack: AsyncDisposableStack, to: string, queues: number, nodes: number) {
  const db = postgres.fresh();
  const far = stack.use(await relay(db));
  far.rule = ({ forward }) => void setTimeout(() => forward(), ONE_WAY_MS);
  const store = stack.use(await openStore(db));
  const names = Array.from({ length: queues }, (_, at) => `Q${at}`);
  const stop = (stopped: boolean) =>
    Promise.all(names.map((name) => store.queues.setStopped({ kind: "out", name }, stopped)));
  await stop(true);
  for (const name of names) {
    // More than all the turns take, so that no queue runs empty.
    const stdin = Array.from({ length: 4 * (TURNS.warmUp + TURNS.rounds) * EACH_QUEUE }, nextMessage).join("");
    assert.equal((await hlo(["send", "--to", to, "--queue", name, "--db", db], { stdin })).code, 0);
  }
  const args = ["run", "--log-level", "warning", "--config", config, "--db", far.url];
  await Promise.all(Array.from({ length: nodes }, () => stack.use(start(args)).port()));
  return () => stop(false);
}

/** Queues whose nodes wait for their peer, which answers only during a `turn`. */
async function draining(queues: number, nodes: number, stores = 1) {
  const stack = new AsyncDisposableStack();
  const peer = stack.use(sink());
  const starters: (() => Promise<unknown>)[] = [];
  while (starters.length < stores) {
    starters.push(await storeWithNodes(stack, peer.address, queues / stores, nodes / stores));
  }
  return {
    async turn() {
      await Promise.all(starters.splice(0).map((start) => start()));
      return await peer.rate(queues * EACH_QUEUE);
    },
    [Symbol.asyncDispose]: () => stack.disposeAsync(),
  };
}

await using oneNode = await draining(8, 1);
{
  await using oneQueue = await draining(1, 1);
  await race("draining 8 queues", "one queue", [oneNode, oneQueue], TURNS);
}
for (
  const [title, stores] of Object.entries({ "two nodes": 1, "two nodes that share nothing, each on its own store": 2 })
) {
  await using twoNodes = await draining(8, 2, stores);
  await race(`the same with ${title}`, "one node", [twoNodes, oneNode], TURNS);
}
