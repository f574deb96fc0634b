// All that can happen during a run. Each action begins at a random moment and may overlap any other; a fault ends by
// itself, so that once every action has ended the world is whole again but for its dead nodes.
import { DAY_MS } from "../../core/codec/date_time.ts";
import { CONGESTED_MS } from "./network.ts";
import * as operator from "./operator.ts";
import { someConfig } from "./sites.ts";
import type { Traffic } from "./traffic.ts";
import type { Node, Site, World } from "./world.ts";

export type Action = (world: World, traffic: Traffic) => unknown;

const HOUR_MS = 3_600_000;

function someSite({ random, sites }: World) {
  return random.pick(sites);
}

function isUp({ engine, process, stopping }: Node) {
  return engine !== undefined && process.state === "running" && !stopping;
}

function withSomeNode(act: (world: World, node: Node, site: Site) => unknown): Action {
  return (world) => {
    const site = someSite(world);
    const node = world.random.pick(site.nodes);
    return isUp(node) && act(world, node, site);
  };
}

function someSocket(world: World) {
  const sockets = [...world.network.sockets];
  return sockets.length > 0 ? world.random.pick(sockets) : undefined;
}

async function pause({ model, random }: World, { process }: Node, meanwhile: () => Promise<unknown>) {
  const spreadMs = random.pick([20, 400, 400]);
  model.tell(`${process.name} is paused`);
  model.blind();
  process.pause();
  await meanwhile();
  model.blind(spreadMs);
  model.tell(`${process.name} wakes`);
  process.resume(() => random.between(0, spreadMs));
}

function kill({ model }: World, { process }: Node) {
  model.tell(`${process.name} is killed`);
  model.blind();
  process.kill();
}

export async function stop({ model, timeline }: World, node: Node) {
  model.tell(`${node.process.name} is asked to stop`);
  node.stopping = true;
  node.engine!.close().then(() => node.process.kill());
  for (const deadline = timeline.now + 20_000; node.process.state !== "dead"; await timeline.sleep(100)) {
    if (timeline.now < deadline) continue;
    model.fail("running", `${node.process.name} does not stop`);
    node.process.kill();
  }
}

/** Resolves just after a node has begun to send, which a blind choice of time would seldom hit. */
async function nextSender(world: World, traffic: Traffic) {
  const { promise, resolve } = Promise.withResolvers<{ site: Site; node: Node } | void>();
  world.onSending = (site, node) => resolve({ site, node });
  world.timeline.after(1000, resolve);
  void traffic.send(world.random.between(1, 2));
  const sender = await promise;
  await world.timeline.sleep(world.random.between(0, 10));
  return sender && isUp(sender.node) ? sender : undefined;
}

function congest({ model, network, random, timeline }: World) {
  const ms = random.between(1000, 3000);
  model.tell("the network is slow for a while");
  // What is written just afterwards still waits behind the last slow packet.
  model.blind(ms + CONGESTED_MS);
  network.congestedUntil = timeline.now + ms;
}

/** The clock never goes so far that a queued message is given up. */
async function stepClock(world: World, site: Site, ms: number) {
  if (site.offsetMs + ms > 30 * DAY_MS) return;
  await world.look(site);
  site.offsetMs += ms;
  site.wasSetBack ||= ms < 0;
  world.model.blind();
  world.model.tell(`the clock of ${site.host} steps by ${ms / 1000} s`);
}

export const SEND: Action = ({ random }, traffic) => traffic.send(random.pick([1, 1, 1, 2, 5]));

export const ACTIONS: Record<string, Action> = {
  resend: (world) => operator.resend(world, world.site(world.random.pick(["ward", "ward", "lab"]))),
  reprocess: (world) => operator.reprocess(world, world.site(world.random.pick(["lab", "pharmacy"]))),
  purge: (world) => operator.purge(world, someSite(world)),
  tendQueues: (world) => operator.tendQueues(world, someSite(world), new Map()),

  async shutLinkDown(world) {
    const { links } = world.site("ward").console;
    const link = world.random.pick(["RESULTS", "ARCHIVE", "PHARMACY"]);
    world.model.tell(`the link ${link} is shut down for a while`);
    await links.shutDown(link);
    await world.timeline.sleep(world.random.between(100, 4000));
    await links.start(link);
  },

  kill: withSomeNode(kill),
  async killInFlight(world, traffic) {
    const sender = await nextSender(world, traffic);
    if (sender) kill(world, sender.node);
  },
  restart: withSomeNode(stop),
  changeConfiguration: withSomeNode((world, node, { host }) => {
    node.whole = world.random.chance(0.6);
    node.config = someConfig(host, world.random, node);
    return stop(world, node);
  }),

  pause: withSomeNode((world, node) => pause(world, node, () => world.timeline.sleep(world.random.between(100, 7000)))),
  /** The other nodes take its work over and finish it, and it wakes to queues that are not the ones it knew. */
  async pauseInFlight(world, traffic) {
    const { random, timeline } = world;
    const sender = await nextSender(world, traffic);
    if (!sender) return;
    await pause(world, sender.node, async () => {
      await timeline.sleep(random.between(2500, 6000));
      await operator.purge(world, sender.site);
      if (random.chance(0.7)) { for (const other of sender.site.nodes.filter(isUp)) kill(world, other); }
      congest(world);
      for (let queues = 0; queues < 2; queues++) await traffic.send(random.between(2, 6));
    });
  },

  stepClock: (world) => stepClock(world, someSite(world), world.random.pick([-HOUR_MS, -2000, 2000, HOUR_MS])),
  /** Days pass, so that retention runs out. */
  async leapAndPurge(world) {
    const site = someSite(world);
    await stepClock(world, site, world.random.pick([4, 8]) * DAY_MS);
    await operator.purge(world, site);
  },

  cutConnection(world) {
    const socket = someSocket(world);
    if (socket) world.model.tell(`a connection of ${socket.owner.name} with ${socket.other.owner.name} is cut`);
    socket?.cut();
  },
  stallConnection(world) {
    const socket = someSocket(world);
    if (socket) world.model.tell(`a connection from ${socket.owner.name} to ${socket.other.owner.name} stalls`);
    const ms = world.random.between(200, 7000);
    world.model.blind(ms);
    socket?.stall(ms);
  },
  congest,
  async hideHost(world) {
    const { host } = someSite(world);
    world.model.tell(`${host} cannot be reached for a while`);
    world.network.unreachable.add(host);
    await world.timeline.sleep(world.random.between(500, 5000));
    world.network.unreachable.delete(host);
  },
  async failStore(world) {
    const { host, disk } = someSite(world);
    world.model.tell(`the store of ${host} fails for a while`);
    const ms = world.random.between(10, 3000);
    world.model.blind(ms);
    disk.failing = true;
    await world.timeline.sleep(ms);
    disk.failing = false;
  },
};
