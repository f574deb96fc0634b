// `listen` and `run` against their yardsticks. Turns alternate, and each ratio is the median of its rounds.
import { hlo, scratch, start } from "../support/cli.ts";
import { bareCommits, connections, load, median, nextMessage, perSecond, sink } from "./rig.ts";

const ROUNDS = 7;
using folder = scratch();
using bare = bareCommits(folder.path("bare.db"));

async function race(title: string, other: string, ours: () => Promise<number>, theirs: () => number | Promise<number>) {
  const rounds = [];
  for (let round = 0; round <= ROUNDS; round++) rounds.push([await ours(), await theirs()]);
  // The first round only warms both up.
  rounds.shift();
  console.log(`${title}: ${median(rounds.map(([a, b]) => a / b)).toFixed(2)}x ${other}`);
  console.log(
    `  hlo ${perSecond(median(rounds.map(([a]) => a)))}, against ${perSecond(median(rounds.map(([, b]) => b)))}`,
  );
}

{
  await using listener = start(["listen", "--port", "0", "--quiet", "--db", folder.path("listen.db")]);
  const args = ["run", "-qA", `${import.meta.dirname}/simple_server.ts`];
  await using simple = new Deno.Command(Deno.execPath(), { args, stdin: "piped", stdout: "piped" }).spawn();
  const simplePort = Number(new TextDecoder().decode((await simple.stdout.getReader().read()).value));
  const [ours, theirs] = [await connections(await listener.port(), 32), await connections(simplePort, 32)];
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
