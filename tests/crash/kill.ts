// Kills both ends of a busy link at random, through a network that cuts and stalls, then heals it and checks the result.
// The seed fixes the choices, though not the scheduling of processes.
//
//   deno run -A tests/crash/kill.ts [--kills 1000] [--seed 1] [--profile standard|vista]
import { setTimeout as delay } from "node:timers/promises";
import { parseArgs } from "node:util";
import type { Profile } from "../../mod.ts";
import type { End, Stream } from "./evidence.ts";
import { Pair } from "./pair.ts";
import { seeded } from "./proxy.ts";
import { takeover } from "./takeover.ts";

const TIMEOUTS = { ack: 0.6, frame: 0.5, rest: 0.05, linger: 0.2 };
const STREAMS: Stream[] = ["plain", "acked", "batch", "sequence", "unanswered"];
// Enough that every queue has work when a kill comes, and little enough to drain soon.
const MOST_OUTSTANDING = 12;
// Longer than a dead holder's lease, or the queues that it held would never move.
const LONGEST_LIFE_MS = 2500;

export interface DrillOptions {
  profile: Profile;
  kills: number;
  seed: number;
  denoFlags?: string[];
  /** How long to wait for progress once the faults have stopped. */
  patienceMs?: number;
  onKill?(): void;
}

async function killOnce(pair: Pair, end: End, random: () => number, first: boolean) {
  const site = pair.sites[end];
  const kind = first ? 0 : random();
  // While it starts: recovering its store, joining, or opening its port.
  if (kind > 0.9) return await delay(random() * 400).then(() => site.kill());
  await site.port();
  await (first ? pair.nextFrame(end, "server", 10_000) : delay(random() * LONGEST_LIFE_MS));
  if (kind < 0.2) {
    // A slow disk: a frame has come, and its commit cannot be made. Any ack now would be a lie.
    using _ = await site.lock();
    await pair.nextFrame(end, "server", first ? 1500 : 300);
    return await site.kill();
  }
  // Just as a message arrives or its ack leaves, which a blind choice of time would seldom hit.
  if (kind < 0.7) await pair.nextFrame(end, kind < 0.45 ? "client" : "server", 500);
  await site.kill();
}

export async function drill({ profile, kills, seed, denoFlags, patienceMs, onKill }: DrillOptions) {
  await using pair = new Pair(profile, { timeouts: TIMEOUTS, denoFlags });
  const { evidence } = pair;
  const proxies = Object.values(pair.proxies);
  const streams: Stream[] = profile === "vista" ? STREAMS : [...STREAMS, "original", "originals"];
  await pair.start(Array.from({ length: Math.ceil(kills / 4) }, (_, at) => 1000 + at * 1500));
  proxies.forEach((proxy, at) => proxy.faults = { random: seeded(seed + at), rate: 0.03, longestStallMs: 1500 });

  let left = kills;
  const kill = async (end: End, random: () => number) => {
    for (let first = true; left-- > 0; first = false) {
      await killOnce(pair, end, random, first);
      pair.sites[end].start();
      onKill?.();
    }
  };
  let killing = true;
  const feed = async () => {
    for (let turn = 0; killing || turn < streams.length; turn++) {
      const stream = streams[turn % streams.length];
      const ordered = evidence.ordered.get(stream) ?? 0;
      const wanted = stream !== "unanswered" || ordered < kills / 4;
      if (wanted && ordered - evidence.done(stream) < MOST_OUTSTANDING) await pair.order(stream);
      await delay(10);
    }
  };
  const killed = Promise.all([kill("A", seeded(seed + 2)), kill("B", seeded(seed + 3))]);
  await Promise.all([killed.finally(() => killing = false), feed()]);

  for (const proxy of proxies) proxy.faults = undefined;
  const problems = await pair.verdict(patienceMs);
  const sum = (numbers: Iterable<number>) => [...numbers].reduce((a, b) => a + b);
  return {
    profile,
    kills,
    cuts: sum(proxies.map(({ cuts }) => cuts)),
    stalls: sum(proxies.map(({ stalls }) => stalls)),
    messages: sum(evidence.ordered.values()),
    "frames sent again": evidence.repeatedFrames,
    "calls committed": evidence.notes,
    "calls begun again": evidence.redeliveries,
    problems,
  };
}

if (import.meta.main) {
  const { values } = parseArgs({
    options: {
      kills: { type: "string", default: "1000" },
      seed: { type: "string", default: "1" },
      profile: { type: "string", multiple: true, default: ["standard", "vista"] },
    },
  });
  const [total, seed] = [Number(values.kills), Number(values.seed)];
  if (!(total > 0) || !Number.isInteger(seed)) throw new Error("--kills and --seed take whole numbers");
  const { ms } = await takeover();
  console.log(`a dead holder's queue was taken over in ${ms} ms; the bound is 2000`);
  let done = 0;
  const onKill = () => ++done % 50 === 0 && console.error(`${done} kills`);
  const kills = Math.ceil(total / values.profile.length);
  const reports = await Promise.all(
    values.profile.map((profile, at) => drill({ profile: profile as Profile, kills, seed: seed + 10 * at, onKill })),
  );
  console.table(reports.map((report) => ({ ...report, problems: report.problems.length })));
  for (const { profile, problems } of reports) for (const text of problems.slice(0, 20)) console.log(profile, text);
  if (ms > 2000 || reports.some(({ problems }) => problems.length > 0)) Deno.exitCode = 1;
}
