// The changes that the page may make, each through the operation of its command. A change is first planned, which gives
// its count, its destination and a ticket. Only that ticket makes it, and only once.
import { BoundedMap } from "../../../core/base/bounded_map.ts";
import { counted } from "../../../core/base/counted.ts";
import { HloError } from "../../../core/base/errors.ts";
import { parseEdit } from "../../../core/edit/parse_edit.ts";
import type { Edit } from "../../../core/edit/edit.ts";
import { linkStates } from "../../../core/engine/admin/health/feeds.ts";
import { setLinkShutDown, setQueuesStopped } from "../../../core/engine/admin/queue_control.ts";
import { isOfLink, queueCounts, queueLabel, queuesNamed } from "../../../core/engine/admin/queue_counts.ts";
import { rehearseReprocess, reprocess } from "../../../core/engine/admin/reprocess.ts";
import { queueCopies, rehearseResend } from "../../../core/engine/admin/resend.ts";
import { identify } from "../../../core/engine/admin/search.ts";
import { forEachId, type SkipCode, whySkipped } from "../../../core/engine/admin/selection.ts";
import type { Runtime } from "../../../core/engine/runtime/runtime.ts";
import type { MessageRecord } from "../../../core/store/record.ts";
import type { ChangePlan, ChangeResult } from "./console_data.ts";
import { withPresentSettings } from "./present_settings.ts";
import { type Asked, type Audit, type ConsoleSource, idsText } from "./source.ts";
import { feedOf, MOST_GROUPED } from "./store_overview.ts";
import { shownDifferences } from "./viewer.ts";

/** The others read files or run code. */
const EDITS = ["set", "remove"] as const;
const MOST = { tickets: 200, warnings: 10 };

/** A message that is chosen by itself is never skipped, but the page says why it would have been. */
const DOUBTS: Record<SkipCode, string> = {
  "would-repeat": "It has been resent already.",
  "forwarded": "That link has had a copy of it already.",
  "not-accepted": "The listener refused it, or a later copy has superseded it.",
  "queued": "It is still queued.",
  "superseded": "A later copy has superseded it.",
  "refused": "The listener refused it, and its sender was told so.",
  "complete": "It has been handled already. A handler runs again, and routes make only the copies that are missing.",
};

interface Prepared {
  plan: Omit<ChangePlan, "warnings">;
  /** What the plan rests on. If that is otherwise by the time of the change, it is not made. */
  grounds?: unknown;
  /** For the log. */
  summary: string;
  make(): Promise<ChangeResult>;
}
type Warn = (text: string) => void;

function tallied(names: string[]): ChangePlan["destinations"] {
  return [...Map.groupBy(names, (name) => name)].map(([name, { length: count }]) => ({ name, count }));
}

/** The messages to act on. Of several, those are left out that a command's filters would skip. */
async function chosen(
  runtime: Runtime,
  asked: Asked,
  action: "resend" | "reprocess",
  warn: Warn,
): Promise<MessageRecord[]> {
  const ids = [...new Set(asked.ids("ids"))].sort((a, b) => a - b);
  if (ids.length === 0 || ids.length > MOST_GROUPED) throw new HloError(`choose 1 to ${MOST_GROUPED} messages`);
  const records = [];
  for (const id of ids) records.push(await identify(runtime, `id:${id}`));
  const kept = records.filter((record) => !whySkipped(action, record, asked.text("to")));
  if (kept.length === records.length || records.length === 1) return records;
  const why = action === "resend"
    ? "still queued, sent again already or never accepted"
    : "queued, superseded or refused";
  if (kept.length === 0) throw new HloError(`all of these are ${why}`, { hint: `To ${action} one anyway, open it.` });
  warn(`This leaves out ${counted(records.length - kept.length, "message")}: ${why}.`);
  return kept;
}

/** Does the work on each in order, as the command does, and gives the ids that came of it. */
async function eachOf(
  records: MessageRecord[],
  action: "resend" | "reprocess",
  work: (id: number) => Promise<MessageRecord[]>,
): Promise<ChangeResult> {
  const [ids, failures]: [number[], string[]] = [[], []];
  const options = { action, keepGoing: action === "reprocess", onError: (it: HloError) => failures.push(it.message) };
  const left = await forEachId(records.map(({ id }) => id), options, async (id) => {
    ids.push(...(await work(id)).map((record) => record.id));
  });
  if (left > 0) failures.push(`not queued: ${counted(left, "more message")}`);
  return { text: `Queued ${counted(ids.length, "message")}.`, ids, failures };
}

async function prepareResend(runtime: Runtime, asked: Asked, warn: Warn): Promise<Prepared> {
  const to = asked.text("to");
  if (to !== undefined && !runtime.settings.links.has(to)) {
    throw new HloError("the console sends only to the links of the configuration");
  }
  const edits: Edit[] = [];
  for (const edit of asked.list("edits")) {
    const kind = EDITS.find((kind) => kind === edit.text("kind"));
    if (!kind) throw new HloError("the console's edits are assignments and removals");
    edits.push(await parseEdit({ kind, text: edit.text("text") ?? "" }, { onWarning: warn }));
  }
  const records = await chosen(runtime, asked, "resend", warn);
  // The operation's own hint speaks of flags.
  if (edits.length === 0 && records[0].outcome === "queued" && records[0].queue !== undefined) {
    throw new HloError("it is still on its queue, and will be sent from there", {
      hint:
        "If it holds that queue, edit it and the copy takes its place; or start the queue to try it again as it is.",
    });
  }
  const plans = [];
  for (const { id } of records) plans.push(await rehearseResend(runtime, id, { to, edits }));
  for (const edit of edits) edit.finish?.();
  const doubt = whySkipped("resend", records[0], to);
  if (plans[0].replaces) warn("It holds its queue, so the copy takes its place there.");
  else if (doubt) warn(DOUBTS[doubt]);
  const addresses = new Map((await linkStates(runtime)).map(({ name, address }) => [name, address]));
  const placeOf = (name: string): string =>
    (addresses.get(name) ?? name) === name ? name : `${name} (${addresses.get(name)})`;
  const destinations = tallied(plans.flatMap(({ link, copies }) => copies.map(() => placeOf(link.name))));
  const differences = shownDifferences(plans[0].copies[0].differences);
  return {
    plan: { destinations, differences },
    grounds: [destinations, records.map(({ id, copies, resentAs }) => [id, copies?.length, resentAs?.length])],
    summary: `resend ${idsText(records.map(({ id }) => id))} to ${destinations.map(({ name }) => name).join(", ")}` +
      (edits.length > 0 ? `, with ${counted(edits.length, "edit")}` : ""),
    make: () => eachOf(records, "resend", (id) => queueCopies(runtime, id, { to, edits })),
  };
}

async function prepareReprocess(runtime: Runtime, asked: Asked, warn: Warn): Promise<Prepared> {
  const records = await chosen(runtime, asked, "reprocess", warn);
  for (const { id } of records) await rehearseReprocess(runtime, id, {});
  const doubt = whySkipped("reprocess", records[0]);
  if (doubt) warn(DOUBTS[doubt]);
  else if (records.some(({ outcome }) => outcome === "handled")) warn(DOUBTS.complete);
  return {
    plan: { destinations: tallied(records.map((it) => `the handler or routes of ${feedOf(it)}`)), differences: [] },
    grounds: records.map(({ id, handledAt }) => [id, handledAt]),
    summary: `reprocess ${idsText(records.map(({ id }) => id))}`,
    make: () => eachOf(records, "reprocess", async (id) => [await reprocess(runtime, id)]),
  };
}

function switching(
  what: string,
  stop: boolean,
  destinations: ChangePlan["destinations"],
  set: () => Promise<unknown>,
): Prepared {
  return {
    plan: { destinations, differences: [] },
    summary: `${stop ? "stop" : "start"} ${what}`,
    make: async () => (await set(), { text: `${stop ? "Stopped" : "Started"} ${what}.`, ids: [], failures: [] }),
  };
}

async function prepareQueue(runtime: Runtime, asked: Asked, warn: Warn): Promise<Prepared> {
  const key = { kind: asked.text("kind") === "in" ? "in" as const : "out" as const, name: asked.text("name") ?? "" };
  if (key.name === "") throw new HloError("name the queue");
  const stop = asked.flag("stop");
  const named = (await queueCounts(runtime)).queues.filter(({ kind, name }) => kind === key.kind && name === key.name);
  for (const { name, state } of stop || key.kind === "in" ? [] : await linkStates(runtime)) {
    const isShut = state === "shut-down" && named.some(({ peer }) => isOfLink(peer, name));
    if (isShut) warn(`The link ${name} is shut down. Nothing goes to it until you start that too.`);
  }
  const holding = named.map((queue) => ({ name: queueLabel(queue), count: queue.depth }));
  const destinations = holding.length > 0 ? holding : [{ name: queuesNamed(key), count: 0 }];
  return switching(queuesNamed(key), stop, destinations, () => setQueuesStopped(runtime, key, stop));
}

async function prepareLink(runtime: Runtime, asked: Asked): Promise<Prepared> {
  const link = (await linkStates(runtime)).find(({ name }) => name === asked.text("name"));
  if (!link) throw new HloError("there is no such link");
  const { name, address = name, waiting: count } = link;
  const stop = asked.flag("stop");
  const destinations = [{ name: address === name ? name : `${name} (${address})`, count }];
  return switching(`link ${name}`, stop, destinations, () => setLinkShutDown(runtime, name, stop));
}

const ACTIONS = { resend: prepareResend, reprocess: prepareReprocess, queue: prepareQueue, link: prepareLink };

async function prepare(opened: Runtime, asked: Asked): Promise<Prepared & { warnings: string[] }> {
  const runtime = await withPresentSettings(opened);
  const action = asked.text("action") ?? "";
  if (!Object.hasOwn(ACTIONS, action)) throw new HloError("there is no such change");
  const warnings = new Set<string>();
  const warn = (text: string): void => void warnings.add(text);
  if ((await runtime.store.nodes.list()).length === 0) warn("No engine is running, so nothing moves until hlo run.");
  const unlisten = runtime.events.onNotable((event) => event.event === "notice" && warn(event.reason));
  try {
    const prepared = await ACTIONS[action as keyof typeof ACTIONS](runtime, asked, warn);
    return { ...prepared, warnings: [...warnings].slice(0, MOST.warnings) };
  } finally {
    unlisten();
  }
}

export function changeCalls(runtime: Runtime, audit: Audit): ConsoleSource["calls"] {
  const tickets = new BoundedMap<string, { asked: Asked; grounds: string; result?: Promise<ChangeResult> }>(
    MOST.tickets,
  );
  let last: Promise<unknown> = Promise.resolve();
  /** One at a time, so that two pages cannot both find a message not yet resent. */
  const inTurn = <T>(work: () => Promise<T>): Promise<T> => last = last.then(work, work) as Promise<T>;
  const make = async (asked: Asked, grounds: string): Promise<ChangeResult> => {
    const prepared = await prepare(runtime, asked);
    if (JSON.stringify([prepared.grounds]) !== grounds) {
      throw new HloError("nothing was done: the messages or their link have changed meanwhile", {
        hint: "Look at them again.",
      });
    }
    const result = await prepared.make().catch((error) => {
      audit("change", `${prepared.summary}; it failed, perhaps partway`);
      throw error;
    });
    const queued = result.ids.length > 0 ? `; queued ${idsText(result.ids)}` : "";
    audit("change", `${prepared.summary}${queued}${result.failures.length > 0 ? "; not all of it was done" : ""}`);
    return result;
  };
  return {
    async plan(asked): Promise<ChangePlan & { ticket: string }> {
      const { plan, warnings, grounds } = await inTurn(() => prepare(runtime, asked));
      const ticket = crypto.randomUUID();
      tickets.set(ticket, { asked, grounds: JSON.stringify([grounds]) });
      return { ...plan, warnings, ticket };
    },
    apply(asked): Promise<ChangeResult> {
      const planned = tickets.get(asked.text("ticket") ?? "");
      if (!planned) throw new HloError("that change was not planned, or too long ago", { hint: "Begin it again." });
      return planned.result ??= inTurn(() => make(planned.asked, planned.grounds));
    },
  };
}
