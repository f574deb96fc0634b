// The first view of a store: what `hlo status` says, with each feed's traffic, and the errors by their reason.
import { type LinkState, linkStateWord } from "../../../core/engine/admin/health/feeds.ts";
import { trafficOf } from "../../../core/engine/admin/health/traffic.ts";
import { queueLabel, queuesNamed } from "../../../core/engine/admin/queue_counts.ts";
import { type Status, systemStatus } from "../../../core/engine/admin/status.ts";
import { OUTCOMES } from "../../../core/engine/rules/outcomes.ts";
import type { Runtime } from "../../../core/engine/runtime/runtime.ts";
import { MOST_COUNTED_ERRORS } from "../../../core/store/health/feeds.ts";
import { linkNameOf, type MessageRecord } from "../../../core/store/record.ts";
import { gistOf, MOST_REASONS } from "../problems.ts";
import type { ErrorGroup, FeedRow, Overview, QueueRow } from "./console_data.ts";
import { withPresentSettings } from "./present_settings.ts";
import type { Viewer } from "./viewer.ts";

/** Four hours. */
const PLOTTED_READINGS = 48;
export const MOST_GROUPED = 2000;
/** The problems whose words are all our own, and so need no hiding. */
const OWN_WORDS = ["no-engine", "disk-full", "listener-silent", "listener-failing", "link-failing", "engine-outdated"];

/** The listener or link of a message. A reply to our client, or an old record, has only its peer's address. */
export function feedOf({ direction, listener, link }: Pick<MessageRecord, "direction" | "listener" | "link">): string {
  return direction === "in" ? listener ?? link : linkNameOf(link);
}

function errorGroups(records: MessageRecord[], viewer: Viewer): ErrorGroup[] {
  const groups = new Map<string, ErrorGroup>();
  for (const record of records) {
    const { id, direction, outcome, createdAt: lastAt } = record;
    const feed = feedOf(record);
    const keyOf = (reason: string): string => [direction, feed, outcome, gistOf(reason)].join("\r");
    const own = viewer.hides ? "The reasons are hidden" : record.error ?? "";
    const reason = groups.size < MOST_REASONS || groups.has(keyOf(own)) ? own : "Other reasons";
    groups.getOrInsert(keyOf(reason), { reason, direction, feed, outcome, lastAt, ids: [] }).ids.push(id);
  }
  // The ids in the newest one's reason are not those of the others.
  for (const group of groups.values()) if (group.ids.length > 1) group.reason = gistOf(group.reason);
  return [...groups.values()].sort((a, b) => b.ids.length - a.ids.length);
}

/** A sequence queue may be named after its patient, and an incoming one has its sender's words. */
function queueRows({ pending, stopped }: Status, viewer: Viewer): QueueRow[] {
  const holding = pending.queues.map(({ kind, peer, name, depth, oldestSeconds, headId, blocked, unattended }) => {
    const shown = {
      kind,
      name: kind === "seq" ? viewer.quoted(name) : name,
      peer: kind === "in" ? viewer.quoted(peer) : peer,
    };
    const why = viewer.quoted(blocked) ?? unattended;
    return { kind, name: shown.name, label: queueLabel(shown), depth, oldestSeconds, headId, blocked: why };
  });
  const empty = stopped.filter((stop) => !holding.some(({ kind, name }) => kind === stop.kind && name === stop.name));
  return [
    ...holding,
    ...empty.map((it) => ({ ...it, label: queuesNamed(it), depth: 0, blocked: "they are stopped" }) as QueueRow),
  ];
}

export async function storeOverview(opened: Runtime, viewer: Viewer): Promise<Omit<Overview, "mayChange">> {
  // A broken file must not hide how the engines are.
  const runtime = await withPresentSettings(opened).catch(() => opened);
  const { store, settings, clock } = runtime;
  const status = await systemStatus(runtime);
  const blocked = new Set(
    status.pending.queues.filter((it) => it.blocked && it.kind === "out").map((it) => linkNameOf(it.peer)),
  );
  // A link that can be reached is not well while its queue stands still.
  const stateOf = (link: LinkState): string =>
    link.state === "ok" && blocked.has(link.name) ? "held" : linkStateWord(link);
  const feeds = [
    ...status.listeners.map((it) => ({ ...it, kind: "listener" as const, address: it.addresses.join(", ") })),
    ...status.links.map((it) => ({
      ...it,
      kind: "link" as const,
      state: stateOf(it),
      reason: viewer.quoted(it.reason),
    })),
  ];
  const rows: FeedRow[] = await Promise.all(
    feeds.map(async (feed) => ({ ...feed, traffic: await trafficOf(runtime, feed, PLOTTED_READINGS) })),
  );
  const errors = await store.messages.unresolved(MOST_GROUPED);
  const notices = [
    status.configChanged && "The configuration's file differs from what an engine runs. To apply it, run hlo reload.",
    !store.feeds.areCounted && "This store is of an earlier format, which has no counts by listener or link. " +
      "hlo run upgrades it; then start the console again.",
  ];
  return {
    ...viewer.facts,
    name: status.store.name,
    feeds: rows.map(({ kind, name }) => ({
      key: `${kind}:${name}`,
      name: `${kind === "link" ? "To" : "From"} ${name}`,
    })),
    notices: notices.filter((notice) => notice !== false),
    store: {
      now: clock.now(),
      newest: (await store.messages.idsWithin(0, Number.MAX_SAFE_INTEGER))?.[1] ?? 0,
      outcomes: OUTCOMES,
      problems: status.problemDetails.map(({ code, text }) =>
        viewer.hides && !OWN_WORDS.includes(code) ? `${code.replaceAll("-", " ")}; the details are hidden` : text
      ),
      engines: status.nodes.length,
      today: status.today,
      waiting: status.pending.total,
      errorsWaiting: status.errorsWaiting ?? errors.length,
      moreErrors: status.errorsWaiting === MOST_COUNTED_ERRORS,
      rows,
      queues: queueRows(status, viewer),
      errors: errorGroups(errors, viewer),
      links: [...settings.links.keys()],
    },
  };
}
