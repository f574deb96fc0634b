// Rate and memory as the backlog, the store, the connections and the message grow. Small and large take turns.
// deno run -A tests/bench/scale.ts [the larger number of messages, by default 60000]
import { denoArgs, hlo, scratch, start } from "../support/cli.ts";
import { connections, load, loading, nextMessage, peakMemory, race, relay, type Runner, sink } from "./rig.ts";

const LARGE = Number(Deno.args[0] ?? 60_000);
const SMALL = LARGE / 10;
const TURNS = { count: 200, warmUp: 3, rounds: 9 };
const [large, small] = [LARGE, SMALL].map((count) => count.toLocaleString("en"));
using folder = scratch();

async function compare(title: string, other: string, runners: [Runner, Runner], turns = TURNS) {
  await race(title, other, runners, turns);
  console.log(`  peak memory ${peakMemory(runners[0].pid!)}, against ${peakMemory(runners[1].pid!)}`);
}

/** A store with so many messages on a queue for this address. */
async function backlog(count: number, to: string) {
  const db = folder.path(`${count}.db`);
  const args = denoArgs(["send", "--to", to, "--queue", "Q", "--db", db]);
  const queueing = new Deno.Command(Deno.execPath(), { args, stdin: "piped", stdout: "null" }).spawn();
  const stdin = queueing.stdin.getWriter();
  for (let done = 0; done < count; done += 1000) {
    await stdin.write(Buffer.from(Array.from({ length: 1000 }, nextMessage).join("")));
  }
  await stdin.close();
  await queueing.status;
  return db;
}

{
  using stack = new DisposableStack();
  const peers = [stack.use(sink()), stack.use(sink())];
  const stores = [await backlog(LARGE, peers[0].address), await backlog(SMALL, peers[1].address)];
  // A peer answers only in its turn.
  const config = folder.write("hlo.json", JSON.stringify({ listeners: [{ port: 0 }], timeouts: { ack: 600 } }));
  {
    await using long = start(["run", "--log-level", "warning", "--config", config, "--db", stores[0]]);
    await using short = start(["run", "--log-level", "warning", "--config", config, "--db", stores[1]]);
    await compare(`draining a backlog of ${large}`, `one of ${small}`, [
      { pid: long.pid, turn: peers[0].rate },
      { pid: short.pid, turn: peers[1].rate },
    ]);
  }
  // The backlogs stay where they are, and the routes work beside them.
  for (const db of stores) await hlo(["queue", "stop", "Q", "--db", db]);
  await using full = await relay(stores[0]);
  await using light = await relay(stores[1]);
  const [ours, theirs] = await Promise.all([full, light].map(async (route) => {
    const sockets = await connections(route.port, 1);
    return { pid: route.pid, turn: (count: number) => route.rate(sockets, count) };
  }));
  await compare(`a route on a store of ${large} messages`, `on one of ${small}`, [ours, theirs]);
}

const listen = (db: string) => start(["listen", "--port", "0", "--quiet", "--db", folder.path(db)]);
{
  await using crowded = listen("crowded.db");
  await using calm = listen("calm.db");
  await compare("listen with 1,000 busy connections", "with 32", [
    loading(crowded, await connections(await crowded.port(), 1000)),
    loading(calm, await connections(await calm.port(), 32)),
  ], { count: 5000, warmUp: 2, rounds: 5 });
}

await using thirty = listen("thirty.db");
await using three = listen("three.db");
async function documents(listener: typeof three, megabytes: number): Promise<Runner> {
  const body = `OBX|9|ED|PDF||^AP^PDF^Base64^${"QUJD".repeat(megabytes * 250_000)}\r`;
  const sockets = await connections(await listener.port(), 1);
  return {
    pid: listener.pid,
    turn: async (count) => megabytes * await load(sockets, count, () => nextMessage() + body),
  };
}
await compare("listen, in megabytes of messages of 30 MB", "of 3 MB", [
  await documents(thirty, 30),
  await documents(three, 3),
], { count: 1, warmUp: 1, rounds: 5 });
