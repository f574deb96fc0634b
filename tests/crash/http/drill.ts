// Two engines post to each other over HTTP while both are killed at random. A relay between them notes each 200, and
// after every kill the dead one's store must hold all that it has acknowledged.
//
//   deno run -A tests/crash/http/drill.ts [--kills 200] [--seed 1]
import { setTimeout as delay } from "node:timers/promises";
import { parseArgs } from "node:util";
import { openEngine } from "../../../mod.ts";
import { webServer } from "../../engine/transports/http/peer.ts";
import { records } from "../../support/engine.ts";
import { sample } from "../../support/wire.ts";
import { seeded } from "../proxy.ts";
import { Site } from "../site.ts";

const TIMEOUTS = { ack: 1, rest: 0.02, linger: 0.2 };
const MOST_OUTSTANDING = 12;
// Longer than a dead holder's lease, or the queue that it held would never move.
const LONGEST_LIFE_MS = 2500;
const CUT_RATE = 0.02;

/** Stands before a site's listener, whose port changes with each life. Now and then it loses a response. */
async function relayTo(site: () => Site, random: () => number) {
  const acknowledged = new Set<string>();
  let arrival = Promise.withResolvers<void>();
  const state = { cutting: true, cuts: 0 };
  const server = await webServer(({ body, id }, response) => {
    const [, port] = /listening on \S+:(\d+)/.exec(site().log) ?? [];
    const pass = async () => {
      if (!port || !id) throw new Error("it is not up, or the sender died in the middle of its request");
      const posted = fetch(`http://127.0.0.1:${port}/`, { method: "POST", body, headers: { connection: "close" } });
      if (!acknowledged.has(id!)) arrival.resolve();
      const answer = await posted;
      if (answer.status === 200) acknowledged.add(id!);
      const text = await answer.text();
      if (state.cutting && random() < CUT_RATE) throw new Error(`cut ${++state.cuts}`);
      response.writeHead(answer.status).end(text);
    };
    pass().catch(() => response.destroy());
  });
  const nextMessage = async (ms: number) => {
    const over = new AbortController();
    arrival = Promise.withResolvers();
    await Promise.race([arrival.promise, delay(ms, undefined, over).catch(() => {})]);
    over.abort();
  };
  return { ...server, acknowledged, state, nextMessage };
}

export interface HttpDrillOptions {
  kills: number;
  seed: number;
  denoFlags?: string[];
  /** How long to wait for the queues to drain once the kills have stopped. */
  patienceMs?: number;
}

export async function httpDrill({ kills, seed, denoFlags, patienceMs = 60_000 }: HttpDrillOptions) {
  await using stack = new AsyncDisposableStack();
  const sites: Site[] = [];
  const relays = [];
  for (const at of [0, 1]) relays.push(stack.use(await relayTo(() => sites[at], seeded(seed + at))));
  const ends = [];
  for (const at of [0, 1]) {
    const [inward, outward] = [relays[at], relays[1 - at]];
    // A listener knows its duplicates by its name, or else by its port, which changes here.
    const config = {
      listeners: [{ name: "IN", port: 0, http: true }],
      links: { PEER: { url: outward.url } },
      timeouts: TIMEOUTS,
    };
    const site = sites[at] = stack.use(new Site(config, { denoFlags }));
    const engine = stack.use(await openEngine({ db: site.db, config }));
    // While the drill holds a store's lock, it must not itself wait for that lock.
    ends.push({ name: "AB"[at], site, engine, inward, outward, ordered: [] as string[], isLocked: false });
  }
  type End = typeof ends[number];
  const problems: string[] = [];
  const received = async ({ engine }: End) => (await records(engine, { direction: "in" })).map((it) => it.controlId);
  const order = async ({ name, engine, ordered }: End) => {
    const id = `${name}${ordered.length + 1}`;
    await engine.send(sample({ id }), { to: "PEER" });
    ordered.push(id);
  };

  const killOnce = async (end: End, random: () => number, first: boolean) => {
    const { name, site, inward, outward } = end;
    await site.port();
    const kind = first ? 0 : random();
    await (first ? inward.nextMessage(10_000) : delay(random() * LONGEST_LIFE_MS));
    if (kind < 0.25) {
      // A slow disk: a request has come, and its commit cannot be made. A 200 now would be a lie.
      end.isLocked = true;
      using _ = await site.lock();
      await inward.nextMessage(500);
      await delay(300);
      await site.kill();
    } else {
      // Just as a message arrives or leaves, which a blind choice of time would seldom hit.
      if (kind < 0.8) await (kind < 0.55 ? inward : outward).nextMessage(500).then(() => delay(random() * 6));
      await site.kill();
    }
    end.isLocked = false;
    const lost = new Set(inward.acknowledged).difference(new Set(await received(end)));
    for (const id of lost) problems.push(`${name} answered 200 to ${id}, and lost it`);
    site.start();
  };
  let killing = true;
  const feed = async (end: End) => {
    for (; killing; await delay(10)) {
      if (!end.isLocked && end.ordered.length - end.outward.acknowledged.size < MOST_OUTSTANDING) await order(end);
    }
  };
  for (const site of sites) site.start();
  // The ends take turns, so that a dying listener always has a living sender.
  const killed = (async () => {
    const random = seeded(seed + 2);
    for (let turn = 0; turn < kills; turn++) await killOnce(ends[turn % 2], random, turn < 2);
  })();
  await Promise.all([killed.finally(() => killing = false), ...ends.map(feed)]);

  for (const { state } of relays) state.cutting = false;
  const unfinished = async ({ engine }: End) =>
    (await records(engine, { direction: "out" })).filter(({ outcome }) => outcome !== "accepted");
  for (const deadline = Date.now() + patienceMs; Date.now() < deadline; await delay(100)) {
    if ((await Promise.all(ends.map(unfinished))).flat().length === 0) break;
  }
  for (const [at, end] of ends.entries()) {
    for (const { controlId, outcome } of await unfinished(end)) problems.push(`${controlId} is ${outcome}`);
    const stored = await received(ends[1 - at]);
    const wrong = [...stored, undefined].findIndex((id, place) => id !== end.ordered[place]);
    if (wrong >= 0) {
      problems.push(`where ${end.ordered[wrong]} should be stored, there is "${stored.slice(wrong, wrong + 3)}"`);
    }
    problems.push(...end.site.troubles);
  }
  const sum = (count: (end: End) => number) => count(ends[0]) + count(ends[1]);
  return {
    kills,
    cuts: sum(({ inward }) => inward.state.cuts),
    messages: sum(({ ordered }) => ordered.length),
    requests: sum(({ inward }) => inward.seen.length),
    problems,
  };
}

if (import.meta.main) {
  const { values } = parseArgs({
    options: { kills: { type: "string", default: "200" }, seed: { type: "string", default: "1" } },
  });
  const [kills, seed] = [Number(values.kills), Number(values.seed)];
  if (!(kills > 0) || !Number.isInteger(seed)) throw new Error("--kills and --seed take whole numbers");
  const { problems, ...counts } = await httpDrill({ kills, seed });
  console.table([{ ...counts, problems: problems.length }]);
  for (const text of problems.slice(0, 20)) console.log(text);
  if (problems.length > 0) Deno.exitCode = 1;
}
