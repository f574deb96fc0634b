// One run: traffic and faults, then healing, then the checks.

import { ACTIONS, SEND, stop } from "./actions.ts";
import { checkHealth } from "./health.ts";
import type { Violation } from "./model.ts";
import { tendQueues } from "./operator.ts";
import { someConfig } from "./sites.ts";
import { Traffic } from "./traffic.ts";
import { World } from "./world.ts";

const MOST_STEPS = 50;
const LONGEST_STORM_MS = 30_000;
const DRAIN_MS = 120_000;
// Many times what a run needs.
const MOST_EVENTS = 100_000;
const IDLE_MS = 2000;
// Heartbeats, and a look at whether purge is due.
const IDLE_TRANSACTIONS_A_SECOND = 12;

export interface Report {
  seed: number;
  only?: string[];
  violations: Violation[];
  /** All that happened, one step a line. */
  history: string[];

  messages: number;
  calls: number;
  actions: string[];
}

/** Starts each node again a little after it has died, as a service manager does. */
async function supervise(world: World) {
  for (;; await world.timeline.sleep(world.random.between(200, 2000))) {
    for (const site of world.sites) {
      site.nodes.forEach(({ process, config, whole }, place) => {
        if (process.state === "dead") void site.start(place, config, whole);
      });
    }
  }
}

/** Each run has only some of the actions, so that those few meet often. Gives the names of those that it took. */
async function storm(world: World, traffic: Traffic, only?: string[]) {
  const { random, timeline } = world;
  await traffic.printer();
  const names = only ?? random.some(Object.keys(ACTIONS), 0.4);
  const taken = [];
  const calm = new AbortController();
  const devices = (["monitor", "terminal"] as const).filter(() => random.chance(0.3));
  const talking = devices.map((kind) => traffic.device(kind, calm.signal));
  const begun = [];
  // Some faults show only in a lull, so in some runs an action often ends before the next begins.
  const lulls = random.pick([0, 0, 0.2, 0.9]);
  while (begun.length < MOST_STEPS && timeline.now < LONGEST_STORM_MS) {
    const name = random.chance(0.5) ? random.pick(names) : undefined;
    if (name) taken.push(name);
    begun.push((name ? ACTIONS[name] : SEND)(world, traffic));
    if (random.chance(lulls)) await begun.at(-1);
    await timeline.sleep(random.between(0, 500));
  }
  calm.abort();
  await Promise.all(begun);
  await mendConfigurations(world);
  await Promise.race([Promise.all(talking), timeline.sleep(DRAIN_MS)]);
  return taken;
}

async function mendConfigurations(world: World) {
  for (const { host, nodes } of world.sites) {
    for (const place of nodes.keys()) {
      while (!nodes[place].whole && !nodes[place].engine) await world.timeline.sleep(100);
      const node = nodes[place];
      if (node.whole) continue;
      Object.assign(node, { whole: true, config: someConfig(host, world.random, { whole: true }) });
      await stop(world, node);
    }
  }
}

/** Every queue drains, with no more help than an operator's. */
async function drain(world: World) {
  const { timeline, model, network } = world;
  const visits = new Map<string, number>();
  const deadline = timeline.now + DRAIN_MS;
  for (let quiet = 0; quiet < 2; await timeline.sleep(1000)) {
    const left = [];
    for (const site of world.sites) {
      for (const queue of await tendQueues(world, site, visits)) left.push({ host: site.host, ...queue });
    }
    const busy = left.length > 0 || network.inFlight > 0 ||
      world.sites.some(({ nodes }) => !nodes.every((n) => n.engine));
    quiet = busy ? 0 : quiet + 1;
    if (timeline.now < deadline) continue;
    for (const { host, kind, name, headId, blocked = "nothing blocks it" } of left) {
      const head = model.sightings.get(`${host} ${headId}`);
      const names = head && model.itemsOf(head).map(({ name }) => name);
      model.fail("drained", `the ${kind} queue ${name} of ${host} is stuck at record ${headId}: ${blocked}`, names);
    }
    if (left.length === 0) model.fail("drained", "the nodes never come to rest");
    return false;
  }
  return true;
}

/** An idle engine is idle: it sends nothing, calls no handler, and hardly writes. */
async function checkIdle({ timeline, model, sites }: World) {
  const work = () => model.frames + model.calls;
  const [workBefore, before] = [work(), sites.map(({ disk }) => disk.transactions)];
  await timeline.sleep(IDLE_MS);
  if (work() > workBefore) model.fail("idle", "frames or calls go on, though every queue is empty");
  sites.forEach(({ host, disk, nodes }, at) => {
    const rate = Math.round((disk.transactions - before[at]) / nodes.length / (IDLE_MS / 1000));
    if (rate > IDLE_TRANSACTIONS_A_SECOND) {
      model.fail("idle", `each idle node of ${host} commits ${rate} times a second`);
    }
  });
}

async function script(world: World, only?: string[]) {
  for (const site of world.sites) await site.open();
  void supervise(world);
  const traffic = new Traffic(world);
  const actions = await storm(world, traffic, only);
  world.model.tell("the faults have stopped");
  const drained = await drain(world);
  if (drained) await checkIdle(world);
  for (const site of world.sites) await world.look(site);
  world.model.judge();
  if (drained) await checkHealth(world, traffic);
  return actions;
}

/** `only` names the actions to take, in place of those that the seed would choose. */
export async function simulate(seed: number, only?: string[]): Promise<Report> {
  using world = new World(seed);
  const { model, timeline } = world;
  const actions = await timeline.run(script(world, only), MOST_EVENTS).catch((error) => {
    model.fail("running", error.stack);
    return [];
  });
  const history = model.story();

  return { seed, only, violations: model.violations, history, messages: model.items.size, calls: model.calls, actions };
}

/** The seed of a run that failed, and the story of its first violation. */
export function describeFailure({ seed, only, violations: [first, ...others] }: Report) {
  return [
    `seed ${seed} breaks "${first.invariant}": ${first.text}`,
    ...first.story,
    ...others.slice(0, 3).map(({ text }) => `also: ${text}`),
    `To see the whole run: deno task simulate --seed ${seed}${only ? ` --actions ${only}` : ""} --history`,
  ].join("\n");
}
