// The rows that `hlo status` gives each listener and link.
import { visible } from "../../core/base/visible.ts";
import { type FeedState, linkStateWord } from "../../core/engine/admin/health/feeds.ts";
import type { Status } from "../../core/engine/admin/status.ts";
import { SECOND_MS } from "../../core/engine/config/settings.ts";
import { print } from "./output.ts";
import { type Cell, duration, printTable } from "./table.ts";

/** Messages and errors a second, since the look before. */
interface Rates {
  messages: number;
  errors: number;
}

type FeedRow = FeedState & { waiting: number; perSecond?: Rates };

/** The status with `perSecond` on each listener and link. */
export function withRates(status: Status, earlier: Status, seconds: number): Status {
  const rated = <F extends FeedState>(feeds: F[], before: F[]): F[] => {
    const totals = new Map(before.map(({ name, total }) => [name, total]));
    return feeds.map((feed) => {
      // A feed that was not listed before had been unused for a day.
      const rate = (key: keyof Rates): number => {
        const rise = totals.has(feed.name) ? feed.total[key] - totals.get(feed.name)![key] : feed.today[key];
        return Math.round(rise / seconds * 100) / 100;
      };
      return { ...feed, perSecond: { messages: rate("messages"), errors: rate("errors") } };
    });
  };
  return {
    ...status,
    listeners: rated(status.listeners, earlier.listeners),
    links: rated(status.links, earlier.links),
  };
}

function printFeeds<F extends FeedRow>(kind: string, feeds: F[], stateOf: (feed: F) => string, rates: boolean): void {
  if (feeds.length === 0) return;
  const rowOf = (feed: F): Cell[] => {
    const { name, lastMessageAt, today, connections, waiting, perSecond } = feed;
    const last = lastMessageAt === undefined ? "-" : `${duration((Date.now() - lastMessageAt) / SECOND_MS)} ago`;
    const rate = perSecond ? [perSecond.messages, perSecond.errors] : ["-", "-"];
    return [name, stateOf(feed), last, today.messages, today.errors, connections, waiting, ...rates ? rate : []];
  };
  print("");
  const heading = [
    kind,
    "STATE",
    "LAST",
    "TODAY",
    "ERRORS",
    "CONNECTED",
    "WAITING",
    ...rates ? ["MSG/S", "ERR/S"] : [],
  ];
  printTable(heading, feeds.map(rowOf));
}

/** Prints a table of the listeners, and one of the links. */
export function printFeedRows({ listeners, links }: Status, { rates }: { rates: boolean }): void {
  printFeeds("LISTENER", listeners, ({ state }) => state, rates);
  for (const { name, today, total } of listeners.filter(({ total }) => total.unrouted > 0)) {
    const counts = `${today.unrouted} unrouted today, ${total.unrouted} in all`;
    print(`${visible(name)}: ${counts}; to list them: hlo messages --unrouted`);
  }
  printFeeds("LINK", links, linkStateWord, rates);
}
