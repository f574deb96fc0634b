// Finding stored messages: by a filter, or by an id that a user typed.
import { orUndefined } from "../../base/or_undefined.ts";
import { likeliestText } from "../../codec/charsets/decode.ts";
import { looksLikePath, type Warn } from "../../codec/lookalikes.ts";
import { HloError } from "../../base/errors.ts";
import type { Candidate } from "../../store/messages.ts";
import { NEEDLE_RUN } from "../../store/sieve.ts";
import { kindOf, type MessageRecord, type Outcome } from "../../store/record.ts";
import { contentTest, requiredText, type Searched } from "../../tools/search_text.ts";
import { stateOf } from "../rules/outcomes.ts";
import type { Runtime } from "../runtime/runtime.ts";
import { notFound, storedMessage } from "../runtime/stored_messages.ts";

const PAGE = 1000;
/**
 * A stretch of ids is made as long as can be searched in about `ms`, so that it holds nothing else up. The wait for a
 * server holds nothing up, and much of it may be distance.
 */
const STRETCH = { ms: 25, serverMs: 250, least: 256, most: 8192 };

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
  /** Only the messages that no route took. */
  unrouted?: boolean;
  /** Conditions on its fields, as `hlo filter` reads them, such as `PID-3.1=12345`. */
  where?: string[];
  /** Only ids above this one. */
  afterId?: number;
}

/** A filter that a person typed, who is told if a condition of `where` probably does not ask what was meant. */
export interface TypedFilter extends MessageFilter {
  onWarning?: Warn;
  /** Words that it must have, in any case. */
  words?: string[];
}

/** A test of a record against the parts of a filter that describe it: all but its time, ids, direction and fields. */
export function matcher(
  { status, outcome, application, type, link, queue, error, unrouted }: MessageFilter,
): (record: MessageRecord) => boolean {
  return (record) =>
    (outcome === undefined || record.outcome === outcome) && (status === undefined || record.status === status) &&
    (application === undefined ||
      [record.sendingApplication, record.receivingApplication].includes(application)) &&
    (type === undefined || [record.type, kindOf(record)].includes(type)) &&
    (link === undefined || [record.link, record.link.replace(/[:@]\d+$/, "")].includes(link)) &&
    (queue === undefined || [record.queue, record.sequence].includes(queue)) &&
    (!unrouted || record.unrouted === true) &&
    (error === undefined || (record.error?.toLowerCase().includes(error.toLowerCase()) ?? false));
}

/** The longest run of plain characters that every match must have, by which the database can pass over most messages. */
function needleOf({ words = [], where = [] }: TypedFilter): string | undefined {
  // A value that looks like a path is warned of at the first message with that segment, which need not hold the value.
  const values = where.flatMap((condition) => requiredText(condition) ?? []);
  if (values.some(looksLikePath)) return undefined;
  const runs = [...words, ...values].flatMap((text) => text.match(NEEDLE_RUN) ?? []);
  return runs.sort((a, b) => b.length - a.length)[0]?.slice(0, 200);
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
  runtime: Pick<Runtime, "store">,
  filter: TypedFilter,
  newest: number,
): AsyncGenerator<MessageRecord> {
  for await (const { found } of scan(runtime, filter, { upTo: newest })) for (const { record } of found) yield record;
}

/** How to go through the store. */
export interface ScanOptions {
  /** The highest id to look at. */
  upTo: number;
  newestFirst?: boolean;
  /** Gives the content of small messages, also where the filter needs none. */
  withContent?: boolean;
  /** Wraps the test of each message's content, as to limit its time. */
  guard?: (holds: (searched: Searched) => boolean) => (searched: Searched) => boolean;
}

/** The records that the database finds, a stretch at a time, and what share of the ids it has been through. */
async function* candidates(
  { messages, realTime, database }: Runtime["store"],
  filter: TypedFilter,
  { upTo, newestFirst, withContent = false }: ScanOptions,
): AsyncGenerator<{ found: Candidate[]; share: number }> {
  const { direction, outcome, status = outcome && stateOf(outcome).status, controlId, since, until } = filter;
  const indexed = { direction, status, since: since && +since, until: until && +until };
  let { afterId = 0 } = filter;
  if (controlId !== undefined && !newestFirst) {
    while (true) {
      const page = await messages.page({ ...indexed, controlId }, afterId, PAGE);
      yield { found: page.filter(({ id }) => id <= upTo).map((record) => ({ record })), share: 1 };
      if (page.length < PAGE) return;
      afterId = page.at(-1)!.id;
      await realTime.nextTurn();
    }
  }
  const search = { ...indexed, withContent, needle: needleOf(filter) };
  let left = await messages.idsWithin(afterId + 1, upTo);
  const all = left ? left[1] - left[0] + 1 : 0;
  const budgetMs = database.concurrency ? STRETCH.serverMs : STRETCH.ms;
  for (let size = STRETCH.least; left;) {
    const [low, high] = left;
    const [from, to] = newestFirst ? [Math.max(low, high - size + 1), high] : [low, Math.min(high, low + size - 1)];
    const began = realTime.elapsed();
    const found = (await messages.stretch(search, [from, to]))
      .filter(({ record }) => record.controlId === (controlId ?? record.controlId));
    const [restFrom, restTo] = newestFirst ? [low, from - 1] : [to + 1, high];
    yield { found: newestFirst ? found.reverse() : found, share: 1 - (restTo - restFrom + 1) / all };
    if (restFrom > restTo) return;
    size = realTime.elapsed() - began > budgetMs ? Math.max(size / 2, STRETCH.least) : Math.min(size * 2, STRETCH.most);
    // SQLite's reads never yield by themselves, and an engine must go on answering.
    await realTime.nextTurn();
    left = await messages.idsWithin(restFrom, restTo);
  }
}

/** The one search of the store. It gives something after each stretch, even if nothing matched, so it can be left. */
export async function* scan(
  { store }: Pick<Runtime, "store">,
  filter: TypedFilter,
  options: ScanOptions,
): AsyncGenerator<{ found: Candidate[]; share: number }> {
  const test = contentTest(filter, filter.onWarning);
  const holds = test && (options.guard?.(test) ?? test);
  const describes = matcher(filter);
  const withContent = options.withContent || holds !== undefined;
  let share = 0;
  for await (const stretch of candidates(store, filter, { ...options, withContent })) {
    const found = [];
    let turnAt = store.realTime.elapsed();
    for (const candidate of stretch.found) {
      const { record } = candidate;
      if (!describes(record)) continue;
      if (holds) {
        // Even the shortest stretch is long, if its messages are large or the pattern is slow.
        if (store.realTime.elapsed() - turnAt > STRETCH.ms) {
          yield { found: found.splice(0), share };
          await store.realTime.nextTurn();
          turnAt = store.realTime.elapsed();
        }
        const content = candidate.content ?? await store.messages.content(record.id) ?? new Uint8Array();
        const message = orUndefined(() => storedMessage(record, content));
        if (!holds({ message, text: () => message?.toString() ?? likeliestText(content) })) continue;
      }
      found.push(candidate);
    }
    share = stretch.share;
    yield { found, share };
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
