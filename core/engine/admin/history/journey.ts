// The journey of a message: its source, every message that came of that, and what happened to each. It follows the ids
// that records keep of each other, so its cost does not grow with the store.
import { kindOf, type MessageRecord } from "../../../store/record.ts";
import { incomingQueue } from "../../inbound/intake_transaction.ts";
import type { Runtime } from "../../runtime/runtime.ts";
import { type QueueCount, queueCounts, queueLabel } from "../queue_counts.ts";
import { type Step, stepsOf } from "./steps.ts";

/** A batch may have thousands of copies, and handlers that answer each other make a chain without end. */
const MOST = { before: 50, beside: 200, after: 200 };

/** One message of a journey. Of one that has been purged, only what its neighbours know is left. */
export interface JourneyEntry extends
  Partial<
    Pick<MessageRecord, "direction" | "status" | "outcome" | "controlId" | "link" | "listener" | "error" | "route">
  > {
  id: number;
  /** The message that it came of. The first entry has one only if the journey is too long to be given from its start. */
  from?: number;
  /** How it did: as a `copy` by a route, a handler or a forward, a `resend`, an `ack`, or a `repeat` by the sender. */
  relation?: "copy" | "resend" | "ack" | "repeat";
  /** How many entries lie between it and the first, itself included. */
  depth: number;
  purged?: true;
  /** `TYPE^EVENT`, or `BATCH`. */
  type?: string;
  /** Why the queue on which it waits cannot move. */
  blocked?: string;
  steps: Step[];
  /** How many of the messages that came of it are left out, for the journey's length. */
  omitted?: number;
}

type Origin = Pick<JourneyEntry, "from" | "relation" | "link" | "route">;

/** A copy that an earlier release resent has only `resendOf`. */
function originOf({ parent, resendOf, ackTo, copyOf, route }: MessageRecord): Origin {
  if (resendOf !== undefined) return { from: parent ?? resendOf, relation: "resend" };
  if (parent !== undefined) return { from: parent, relation: "copy", ...route && { route } };
  if (ackTo) return { from: ackTo.id, relation: "ack" };
  return copyOf === undefined ? {} : { from: copyOf, relation: "repeat" };
}

/** The messages that came of this one, by their ids. */
function sequelsOf(record: MessageRecord): Map<number, Origin> {
  const { id: from, copies = [], resentAs = [], applicationAck, furtherReplies = [], copiedAs } = record;
  const sequels = new Map<number, Origin>(
    copies.map(({ id, link, route }) => [id, { from, relation: "copy", link, ...route && { route } }]),
  );
  for (const id of resentAs) sequels.set(id, { ...sequels.get(id), from, relation: "resend" });
  for (const id of [applicationAck?.id, ...furtherReplies]) if (id) sequels.set(id, { from, relation: "ack" });
  if (copiedAs) sequels.set(copiedAs, { from, relation: "repeat" });
  return sequels;
}

function whyBlocked(record: MessageRecord, queues: QueueCount[]): string | undefined {
  const { outcome, link, queue, sequence } = record;
  const keys = outcome === "waiting"
    ? [incomingQueue(record)]
    : [{ kind: "out", peer: link, name: queue }, { kind: "seq", peer: "", name: sequence }];
  const found = queues.find(({ kind, peer, name, blocked }) =>
    blocked && keys.some((key) => key.kind === kind && key.peer === peer && key.name === name)
  );
  return found && `${queueLabel(found)}: ${found.blocked}`;
}

/** The journey that a message is part of, source first. Each entry is followed by all that came of it, oldest first. */
export async function journeyOf(
  runtime: Pick<Runtime, "store" | "clock">,
  asked: MessageRecord,
): Promise<JourneyEntry[]> {
  const { messages } = runtime.store;
  // For each message on the way up, the one below it. These are never left out.
  const wayDown = new Map<number, number>();
  let first = asked.id;
  for (let record: MessageRecord | undefined = asked; record && wayDown.size < MOST.before;) {
    const { from } = originOf(record);
    if (from === undefined) break;
    wayDown.set(from, first);
    record = await messages.record(first = from);
  }

  const entries = new Map<number, JourneyEntry>();
  let queues: QueueCount[] | undefined;
  const factsOf = async (record: MessageRecord): Promise<Partial<JourneyEntry>> => {
    const { direction, status, outcome, controlId, link, listener, error } = record;
    const waits = outcome === "waiting" || outcome === "queued";
    const blocked = waits ? whyBlocked(record, queues ??= (await queueCounts(runtime)).queues) : undefined;
    return { direction, status, outcome, type: kindOf(record), controlId, link, listener, error, blocked };
  };
  const visit = async (id: number, depth: number, known: Origin, room: { left: number }): Promise<void> => {
    const record = id === asked.id ? asked : await messages.record(id);
    const entry: JourneyEntry = record
      ? { id, ...originOf(record), ...known, depth, ...await factsOf(record), steps: stepsOf(record) }
      : { id, ...known, depth, purged: true, steps: [] };
    entries.set(id, entry);
    const sequels = record ? sequelsOf(record) : new Map((await messages.copiesOf(id)).map((copy) => [copy, {}]));
    const next = wayDown.get(id);
    if (next !== undefined && !sequels.has(next)) sequels.set(next, {});
    for (const [sequel, origin] of [...sequels].sort(([a], [b]) => a - b)) {
      if (entries.has(sequel)) continue;
      if (sequel !== next && room.left-- <= 0) entry.omitted = (entry.omitted ?? 0) + 1;
      else await visit(sequel, depth + 1, origin, sequel === asked.id ? { left: MOST.after } : room);
    }
  };
  await visit(first, 0, {}, { left: first === asked.id ? MOST.after : MOST.beside });
  return [...entries.values()];
}
