// How each listener and link stands: what the store has counted of it, and what the running engines say of it.
import { linkNameOf } from "../../../store/record.ts";
import { DAY_MS } from "../../../codec/date_time.ts";
import type { FeedKey } from "../../../store/commit/feed_tallies.ts";
import type { FeedCounts, StoredFeed } from "../../../store/health/feeds.ts";
import type { NodeState, OpenFeed, Problem } from "../../../store/nodes.ts";
import { findLink, linkAddress } from "../../config/links.ts";
import { listenerId } from "../../config/listener_id.ts";
import { SECOND_MS } from "../../config/settings.ts";
import { whyPeerIsAwaited } from "../../runtime/reversed_ends.ts";
import type { Runtime } from "../../runtime/runtime.ts";

/** So many errors with no success between them are a problem. */
const FAILING_RUN = 10;
/** A queue is read this far to see whose messages it holds. */
const MOST_SAMPLED = 200;
const NOTHING: FeedCounts = { messages: 0, errors: 0, unrouted: 0 };

export type Observer = Pick<Runtime, "store" | "clock" | "settings">;

/** What listeners and links have in common. */
export interface FeedState {
  name: string;
  lastMessageAt?: number;
  /** Since midnight, in local time. */
  today: FeedCounts;
  /** Since the store began to count. */
  total: FeedCounts;
  /** How many of its messages have ended as errors since its last success. */
  errorsInARow: number;
  /** Open now, in all running engines. */
  connections: number;
}

export interface ListenerHealth extends FeedState {
  /** Where running engines have it. */
  addresses: string[];
  /** `closed` if no running engine has it, and `unknown` if none can say so for want of room on the disk. */
  state: "ok" | "silent" | "failing" | "closed" | "unknown";
  /** In seconds. */
  silentAfter?: number;
  /** How many of its messages wait for a handler. */
  waiting: number;
}

export interface LinkState extends FeedState {
  /** Absent if the configuration in hand does not have the link. */
  address?: string;
  tls: boolean;
  /** `ok` means only that no failure to reach it is on record. */
  state: "ok" | "down" | "shut-down";
  /** Whether its last message went to the address that it has now. */
  tried: boolean;
  /** When it began to fail. */
  downAt?: number;
  reason?: string;
  /** How many messages wait for it. */
  waiting: number;
}

interface Feed {
  facts: FeedState;
  stored?: StoredFeed;
  open: OpenFeed[];
}

/** The feeds of one kind, each once. Besides those that are named, it has those that are open or were used lately. */
function feedsOf(kind: FeedKey["kind"], named: string[], { stored, nodes, now }: FeedSources): Feed[] {
  const counted = new Map(stored.filter((feed) => feed.kind === kind).map((feed) => [feed.name, feed]));
  const opened = Map.groupBy(
    nodes.flatMap(({ feeds = [] }) => feeds).filter((feed) => feed.kind === kind),
    ({ name }) => name,
  );
  const used = [...counted.values()].filter(({ changedAt }) => changedAt > now - DAY_MS).map(({ name }) => name);
  return [...new Set([...named, ...opened.keys(), ...used])].map((name) => {
    const [stored, open = []] = [counted.get(name), opened.get(name)];
    const facts = {
      name,
      lastMessageAt: stored?.lastMessageAt,
      today: stored?.recent ?? NOTHING,
      total: stored?.total ?? NOTHING,
      errorsInARow: stored?.errorRun ?? 0,
      connections: open.reduce((sum, { connections }) => sum + connections, 0),
    };
    return { facts, stored, open };
  });
}

export interface FeedSources {
  stored: StoredFeed[];
  nodes: NodeState[];
  now: number;
}

export async function readFeeds({ store, clock }: Observer): Promise<FeedSources> {
  const now = clock.now();
  return { now, stored: await store.feeds.list(new Date(now).setHours(0, 0, 0, 0)), nodes: await store.nodes.list() };
}

export function isFailing({ errorsInARow }: FeedState): boolean {
  return errorsInARow >= FAILING_RUN;
}

/** A link's state in a word. In JSON, where it has only three values, `failing` and `untried` are both `ok`. */
export function linkStateWord(link: LinkState): string {
  return link.state !== "ok" ? link.state : isFailing(link) ? "failing" : link.tried ? "ok" : "untried";
}

/** What its engines run with counts first. A listener whose engine has died, while others run on, is silent too. */
function silentAfterOf({ facts, open }: Feed, { listeners }: Observer["settings"]): number | undefined {
  if (open.length === 0) return listeners.find((listener) => listenerId(listener) === facts.name)?.silentAfter;
  return open.find(({ silentAfter }) => silentAfter !== undefined)?.silentAfter;
}

/** A restart does not end a silence. Only a listener that has never had a message goes by when it was opened. */
function isSilent(feed: Feed, settings: Observer["settings"], now: number): boolean {
  const since = feed.facts.lastMessageAt ?? Math.min(...feed.open.map(({ openedAt }) => openedAt ?? now));
  return now - since > (silentAfterOf(feed, settings) ?? Infinity) * SECOND_MS;
}

/** The listeners that are silent, and the listeners and links whose last messages were all errors. */
export function feedProblems({ settings }: Observer, sources: FeedSources): Problem[] {
  const listeners = feedsOf("listener", settings.listeners.map(listenerId), sources);
  const opened = listeners.filter(({ open }) => open.length > 0);
  const silent = listeners.filter((feed) => isSilent(feed, settings, sources.now)).map((feed) => ({
    code: "listener-silent",
    subject: feed.facts.name,
    text: `listener ${feed.facts.name} has had no message for over ${silentAfterOf(feed, settings)} s`,
  }));
  const failing = (kind: FeedKey["kind"], feeds: Feed[]): Problem[] =>
    feeds.filter(({ facts }) => isFailing(facts)).map(({ facts: { name, errorsInARow } }) => ({
      code: `${kind}-failing`,
      subject: name,
      text: `the last ${errorsInARow} messages of ${kind} ${name} all ended as errors`,
    }));
  const configured = sources.stored.map(({ name }) => name).filter((name) => settings.links.has(name));
  return [...silent, ...failing("listener", opened), ...failing("link", feedsOf("link", configured, sources))];
}

/** Listeners may share a queue. A long one is shared out in the proportions of its first messages. */
async function waitingByListener({ store }: Observer): Promise<Map<string | undefined, number>> {
  const waiting = new Map<string | undefined, number>();
  for (const queue of (await store.queues.list()).filter(({ kind }) => kind === "in")) {
    const sample = await store.feeds.listenersOf(queue, MOST_SAMPLED);
    const weight = sample.length < MOST_SAMPLED ? 1 : queue.depth / MOST_SAMPLED;
    for (const listener of sample) waiting.set(listener, (waiting.get(listener) ?? 0) + weight);
  }
  return waiting;
}

/** Every listener that is configured, is open, or has had a message in the last day. */
export async function listenerStates(runtime: Observer, sources: FeedSources): Promise<ListenerHealth[]> {
  // Until it is open, a listener on port 0 has no address to be known by.
  const configured = runtime.settings.listeners.filter(({ name, port }) => name !== undefined || port !== 0);
  const waiting = await waitingByListener(runtime);
  // An engine of an earlier release does not say which listeners it has.
  const named = runtime.store.feeds.areCounted ? configured.map(listenerId) : [];
  return feedsOf("listener", named, sources).map((feed) => {
    const { facts, open } = feed;
    const isStuck = sources.nodes.some(({ problems }) =>
      problems?.some(({ code, subject }) => code === "folder-stuck" && subject === facts.name)
    );
    const openState = isSilent(feed, runtime.settings, sources.now)
      ? "silent"
      : isStuck || isFailing(facts)
      ? "failing"
      : "ok";
    return {
      ...facts,
      addresses: [...new Set(open.map(({ address }) => address!))],
      state: open.length > 0 ? openState : "closed",
      silentAfter: silentAfterOf(feed, runtime.settings),
      waiting: Math.round(waiting.get(facts.name) ?? 0),
    };
  });
}

/** Every link that is configured, is shut down, has failed, has messages waiting, or was used in the last day. */
export async function linkStates(runtime: Observer, known?: FeedSources): Promise<LinkState[]> {
  const { store, settings } = runtime;
  const sources = known ?? await readFeeds(runtime);
  const outages = new Map((await store.queues.outages()).map((outage) => [outage.peer, outage]));
  const shut = new Set((await store.queues.stops()).filter(({ kind }) => kind === "link").map(({ name }) => name));
  const queues = Map.groupBy((await store.queues.list()).filter(({ kind }) => kind === "out"), ({ peer }) => peer);
  const named = [...settings.links.keys(), ...outages.keys(), ...shut, ...queues.keys()];
  return feedsOf("link", named, sources).map(({ facts, stored }) => {
    const { name } = facts;
    const link = findLink(settings, name);
    const address = link && linkAddress(link);
    const outage = outages.get(name);
    return {
      ...facts,
      address,
      tls: link?.tls !== undefined,
      state: shut.has(linkNameOf(name)) || shut.has(name) ? "shut-down" : outage ? "down" : "ok",
      tried: stored?.address !== undefined && stored.address === (address ?? stored.address),
      downAt: outage?.since,
      reason: outage?.reason ?? whyPeerIsAwaited(sources.nodes, name),
      waiting: (queues.get(name) ?? []).reduce((sum, { depth }) => sum + depth, 0),
    };
  });
}
