// Splits a message into one for each of its patients, orders, results or other segments.
import { HloError } from "../base/errors.ts";
import { freshControlId } from "../codec/control_id.ts";
import type { Message } from "../codec/message.ts";
import type { Segment } from "../codec/segment.ts";
import type { TextMessage } from "../codec/text_message.ts";
import type { TextSegment } from "../codec/text_segment.ts";
import { lineageOf, nameOf, ORDER, type Part, type Parts, partsOf, segmentsOf } from "../standard/structure/owners.ts";

/** The length of MSH-10 up to version 2.6. */
const MAX_CONTROL_ID = 20;

/** Finds what goes with each of the segments of one name. Its work grows with what it finds, not with what it leaves. */
class Companions {
  readonly #byKind = new Map<Part, Map<Part["kind"], Part[]>>();
  /** The parts that have, or are, a segment of that name. */
  readonly #holders: Set<Part>;

  constructor(namesakes: Part[]) {
    this.#holders = new Set(namesakes.flatMap(lineageOf));
  }

  /** What belongs to the target, what it belongs to, and whatever else belongs to those and is no rival of theirs. */
  of(target: Part): Segment[] {
    const lineage = lineageOf(target);
    const taken = new Set([...lineage.map(({ kind }) => kind), nameOf(target)]);
    const found = segmentsOf(target);
    const gather = (part: Part): void => {
      if (part.segment) found.push(part.segment);
      const kinds = this.#byKind.getOrInsertComputed(part, () => Map.groupBy(part.dependents, ({ kind }) => kind));
      for (const [kind, dependents] of kinds) {
        if (taken.has(kind)) continue;
        for (const dependent of dependents) {
          // An order must not be sent as if it had no results, because those go in other messages.
          const isEmptied = kind === ORDER && this.#holders.has(dependent);
          if (!isEmptied && !lineage.includes(dependent)) gather(dependent);
        }
      }
    };
    for (const owner of lineage.slice(1)) gather(owner);
    return found;
  }
}

/** A sender may write one ORC for several OBR. For each ORC, the orders without one that follow it. */
function ordersUnderOrc(parts: Parts): Map<Part, Part[]> {
  const orders = new Map<Part, Part[]>();
  let open: Part[] | undefined;
  for (const part of parts.values()) {
    if (nameOf(part) === "PID") open = undefined;
    if (part.kind !== ORDER || lineageOf(part.owner).some(({ kind }) => kind === ORDER)) continue;
    const orc = [part, ...part.dependents].find((it) => nameOf(it) === "ORC");
    if (orc === part) orders.set(orc, open = []);
    else if (orc) open = undefined;
    else open?.push(part);
  }
  return orders;
}

function numberControlId(message: Message, number: number): void {
  const own = message.raw("MSH-10"), id = own + message.escape(`-${number}`);
  message.setRaw("MSH-10", own && id.length <= MAX_CONTROL_ID ? id : freshControlId());
}

/**
 * One message for each segment that `name` selects, as in `OBR[*]`. A message with none is returned as it is. `left` are
 * the segments that are in none of the messages, such as an order without results in a split by OBX.
 */
export async function splitMessage(message: Message, name: string): Promise<{ messages: Message[]; left: Segment[] }> {
  if (message.isBatch) {
    throw new HloError("cannot split a batch as if it were one message", { hint: "Split each of its messages." });
  }
  const selected = message.segments(name);
  if (selected.length === 0) return { messages: [message], left: [] };
  const parts = await partsOf(message);
  const namesakes = [...parts.values()].filter((part) => nameOf(part) === selected[0].name);
  const chosen = new Set(selected.flatMap((segment) => parts.get(segment) ?? []));
  // An order's prior results, with a PID and an OBR of their own, stay with it.
  const targets = [...chosen].filter((part) => !lineageOf(part.owner).some((owner) => chosen.has(owner)));
  if (targets.length === 0) return { messages: [message], left: [] };
  const companions = new Companions(namesakes);
  const followers = selected[0].name === "ORC" ? ordersUnderOrc(parts) : undefined;
  const indexes = new Map(parts.keys().map((segment, at) => [segment, at]));
  const left = new Set(parts.keys());
  const messages = targets.map((target, at) => {
    const segments = companions.of(target);
    for (const order of followers?.get(target) ?? []) segmentsOf(order, segments);
    segments.sort((a, b) => indexes.get(a)! - indexes.get(b)!);
    for (const segment of segments) left.delete(segment);
    if (targets.length === 1 && left.size === 0) return message;
    const part = (message as TextMessage).copyOf(segments as TextSegment[]);
    if (targets.length > 1) numberControlId(part, at + 1);
    return part;
  });
  return { messages, left: [...left] };
}
