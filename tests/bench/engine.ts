// `listen` and `run` against their yardsticks. Turns alternate, and each ratio is the median of its rounds.
import { hlo, scratch, start } from "../support/cli.ts";
import { bareCommits, connections, load, median, nextMessage, perSecond, sink } from "./rig.ts";

const ROUNDS = 15;
using folder = scratch();
using bare = bareCommits(folder.path("bare.db"));

/** Starts a server script of this folder, which prints its port. */
async function standIn(script: string, ...rest: string[]) {
  const args = ["run", "-qA", `${import.meta.dirname}/${script}.ts`, ...rest];
  const child = new Deno.Command(Deno.execPath(), { args, stdin: "piped", stdout: "piped" }).spawn();
  const port = Number(new TextDecoder().decode((await child.stdout.getReader().read()).value));
  return { port, [Symbol.asyncDispose]: () => child[Symbol.asyncDispose]() };
}

async function race(title: string, other: string, ours: () => Promise<number>, theirs: () => number | Promise<number>) {
  const rounds = [];
  for (let round = 0; round <= ROUNDS; round++) rounds.push([await ours(), await theirs()]);
  // The first round only warms both up.
  rounds.shift();
  console.log(`${title}: ${median(rounds.map(([a, b]) => a / b)).toFixed(2)}x ${other}`);
  console.log(
    `  ${perSecond(median(rounds.map(([a]) => a)))}, against ${perSecond(median(rounds.map(([, b]) => b)))}`,
  );
}

{
  await using listener = start(["listen", "--port", "0", "--quiet", "--db", folder.path("listen.db")]);
  await using simple = await standIn("simple_server");
  const [ours, theirs] = [await connections(await listener.port(), 32), await connections(simple.port, 32)];
  await race("listen, 32 connections", "simple-hl7's server", () => load(ours, 10_000), () => load(theirs, 10_000));
  await race("listen, one connection", "a bare loop of commits", () => load([ours[0]], 3000), () => bare.rate(3000));
}

{
  using peer = sink();
  const env = { HLO_DB: folder.path("run.db") };
  const stdin = Array.from({ length: (ROUNDS + 2) * 3500 }, nextMessage).join("");
  await hlo(["send", "--to", peer.address, "--queue", "Q"], { env, stdin });
  await using _ = start(["run"], { env });
  // The bare loop blocks this process, and so the peer: the engine waits meanwhile.
  await race("draining one queue", "a bare loop of commits", () => peer.rate(3000), () => bare.rate(3000));
}

{
  // What the sockets alone cost: no engine can do better than this on one connection or one queue.
  const db = folder.path("least.db");
  await using least = await standIn("least_server", db);
  const sockets = await connections(least.port, 1);
  await race(
    "a server that only commits and acks",
    "a bare loop of commits",
    () => load(sockets, 3000),
    () => bare.rate(3000),
  );
}
