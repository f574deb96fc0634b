// Finding stored messages: by a filter, or by an id that a user typed.
import { orUndefined } from "../../base/or_undefined.ts";
import type { Warn } from "../../codec/lookalikes.ts";
import { HloError } from "../../base/errors.ts";
import { kindOf, type MessageRecord, type Outcome } from "../../store/record.ts";
import { type Filter, parseFilter } from "../../tools/query.ts";
import { stateOf } from "../rules/outcomes.ts";
import type { Runtime } from "../runtime/runtime.ts";
import { notFound, storedMessage } from "../runtime/stored_messages.ts";

const PAGE = 1000;

/** Which stored messages to find. A message must meet all that is given. */
export interface MessageFilter {
  /** Received or sent. */
  direction?: "in" | "out";
  /** Its status. */
  status?: "pending" | "success" | "error";
  /** Its outcome. */
  outcome?: Outcome;
  /** MSH-10, or BHS-11. */
  controlId?: string;
  /** Stored at or after this time. */
  since?: Date | number;
  /** Stored at or before this time. */
  until?: Date | number;
  /** The sending or the receiving application. */
  application?: string;
  /** `ADT`, `ADT^A08` or `BATCH`. */
  type?: string;
  /** A link's name, `HOST:PORT`, or a host alone. */
  link?: string;
  /** The name of its queue or sequence queue. */
  queue?: string;
  /** Part of its error text, in any case. */
  error?: string;
  /** Conditions on its fields, as `hlo filter` reads them, such as `PID-3.1=12345`. */
  where?: string[];
  /** Only ids above this one. */
  afterId?: number;
}

/** A filter that a person typed, who is told if a condition of `where` probably does not ask what was meant. */
export interface TypedFilter extends MessageFilter {
  onWarning?: Warn;
}

/** A test of a record against the parts of a filter that describe it: all but its time, ids, direction and fields. */
export function matcher(
  { status, outcome, application, type, link, queue, error }: MessageFilter,
): (record: MessageRecord) => boolean {
  return (record) =>
    (outcome === undefined || record.outcome === outcome) && (status === undefined || record.status === status) &&
    (application === undefined ||
      [record.sendingApplication, record.receivingApplication].includes(application)) &&
    (type === undefined || [record.type, kindOf(record)].includes(type)) &&
    (link === undefined || [record.link, record.link.replace(/[:@]\d+$/, "")].includes(link)) &&
    (queue === undefined || [record.queue, record.sequence].includes(queue)) &&
    (error === undefined || (record.error?.toLowerCase().includes(error.toLowerCase()) ?? false));
}

function holds(meets: Filter, record: MessageRecord, content?: Uint8Array): boolean {
  const frame = orUndefined(() => storedMessage(record, content ?? new Uint8Array()));
  // A frame that is not HL7 has no fields.
  if (!frame) return false;
  // The whole batch comes last, or a match in its second message would be warned of as one that was missed.
  return [...frame.isBatch ? frame.messages() : [], frame].some((message) => meets({ message }));
}

/** The matching records, oldest first, read a page at a time. */
export async function* search(
  runtime: Pick<Runtime, "store">,
  filter: MessageFilter = {},
): AsyncGenerator<MessageRecord> {
  // What a caller stores while it iterates, as a resend does, is not found again.
  const { id: newest, settled } = await runtime.store.messages.newest();
  // One who goes on from an id must never be led past a message that is still being committed.
  if (settled || filter.afterId === undefined) yield* searchUpTo(runtime, filter, newest);
}

/** As `search`, up to an id that the caller has from `messages.newest`. */
export async function* searchUpTo(
  { store }: Pick<Runtime, "store">,
  filter: TypedFilter,
  newest: number,
): AsyncGenerator<MessageRecord> {
  const meets = filter.where?.length ? parseFilter(filter.where, { onWarning: filter.onWarning }) : undefined;
  const describes = matcher(filter);
  const { direction, outcome, status = outcome && stateOf(outcome).status, controlId, since, until } = filter;
  const indexed = { direction, status, controlId, since: since && +since, until: until && +until };
  for (
    let afterId = filter.afterId ?? 0, page;
    (page = await store.messages.page(indexed, afterId, PAGE)).length > 0;
  ) {
    for (const record of page) {
      if (record.id > newest) return;
      if (!describes(record)) continue;
      if (!meets || holds(meets, record, await store.messages.content(record.id))) yield record;
    }
    if (page.length < PAGE) return;
    afterId = page.at(-1)!.id;
    // SQLite's reads never yield by themselves, and an engine must go on answering.
    await store.realTime.nextTurn();
  }
}

const MOST_CANDIDATES = 8;

async function whyNotFound(store: Runtime["store"], word: string, id: number | undefined): Promise<HloError> {
  const error = notFound(word);
  if (await store.retention.highestPurged() < (id ?? 1)) return error;
  const [copy] = id === undefined ? [] : await store.messages.copiesOf(id);
  const hint = copy === undefined
    ? `It may have been purged, once its retention was over. ${error.hint}`
    : `It has been purged. For what is left of its journey, run: hlo show id:${copy}`;
  return new HloError(error.message, { hint });
}

/**
 * The one message that a word means, as a store id or a control id. `id:7` and `control:7` say which. An ambiguous
 * word is refused, with the candidates; but given `onShadowed`, a store id wins, and that is told of it.
 */
export async function identify(
  { store }: Pick<Runtime, "store">,
  word: string,
  direction?: "in" | "out",
  onShadowed?: () => void,
): Promise<MessageRecord> {
  const [, kind, text] = /^(?:(id|control):)?(.*)$/s.exec(word)!;
  const id = kind !== "control" && /^[1-9]\d{0,14}$/.test(text) ? +text : undefined;
  const byId = id === undefined ? undefined : await store.messages.record(id);
  const named = kind === "id" ? [] : await store.messages.page({ controlId: text, direction }, 0, MOST_CANDIDATES + 1);
  // A store id of the other direction is meant only if nothing else is, and then earns its own error.
  const fits = byId && (named.length === 0 || (direction ?? byId.direction) === byId.direction);
  const candidates = fits ? [byId, ...named.filter(({ id }) => id !== byId.id)] : named;
  if (candidates.length === 1) return candidates[0];
  if (candidates.length === 0) throw await whyNotFound(store, word, id);
  if (fits && onShadowed) {
    onShadowed();
    return byId;
  }
  const list = candidates.slice(0, MOST_CANDIDATES).map((c) => `id:${c.id} (${c.direction} ${kindOf(c)} ${c.status})`);
  throw new HloError(
    `"${word}" is ambiguous: it may mean ${list.join(", ")}${candidates.length > MOST_CANDIDATES ? " and more" : ""}`,
    {
      hint: `Name one by its store id, as in id:${candidates[0].id}`,
    },
  );
}
