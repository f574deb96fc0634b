// Chooses the stored messages that resend, reprocess or remove acts on, and guards against acting on one twice.
import { HloError } from "../../base/errors.ts";
import type { MessageRecord } from "../../store/record.ts";
import { failureAt } from "../runtime/message_failure.ts";
import type { Runtime } from "../runtime/runtime.ts";
import { identify, type MessageFilter, search } from "./search.ts";

/** The messages that these store ids or control ids name; or, if there are none, those that the filter finds. */
export interface Selection {
  words: string[];
  filter: MessageFilter;
  /** Also reprocesses the filter's matches that are `superseded` or `refused`. */
  force?: boolean;
  /** The link that a resend names. Only then does it take messages that were received. */
  to?: string;
}

export type SkipCode = "would-repeat" | "forwarded" | "not-accepted" | "queued" | "superseded" | "refused" | "complete";
export type Action = keyof typeof ACTIONS;

/** A message that is still queued, or was already resent, would be delivered twice. */
function whyNotResent(record: MessageRecord, selection: Selection): SkipCode | undefined {
  const { direction, outcome, queue, resentAs, copies } = record;
  if (direction === "in" && copies?.some(({ link }) => link === selection.to)) return "forwarded";
  if (direction === "in") return whyNotAccepted(record, selection) && "not-accepted";
  if ((outcome === "queued" && queue !== undefined) || resentAs) return "would-repeat";
}

/** A filter that asks for the outcome `superseded` or `refused` means those messages, so they are not skipped. */
function whyNotAccepted({ outcome, copiedAs, handledAt }: MessageRecord, { filter }: Selection): SkipCode | undefined {
  if (outcome === "superseded" ? filter.outcome !== outcome : copiedAs !== undefined) return "superseded";
  if (outcome === "refused" && handledAt === undefined && filter.outcome !== outcome) return "refused";
}

function whyNotReprocessed(record: MessageRecord, selection: Selection): SkipCode | undefined {
  if (record.outcome === "waiting") return "queued";
  return selection.force ? undefined : whyNotAccepted(record, selection);
}

function whyNotRemoved({ status, purgeAt }: MessageRecord): SkipCode | undefined {
  if (status !== "pending" && purgeAt !== undefined) return "complete";
}

const ACTIONS = {
  resend: { direction: "out", whySkipped: whyNotResent },
  reprocess: { direction: "in", whySkipped: whyNotReprocessed },
  remove: { direction: undefined, whySkipped: whyNotRemoved },
} as const;

/** Why an action on many messages leaves this one out. */
export function whySkipped(action: Action, record: MessageRecord, to?: string): SkipCode | undefined {
  return ACTIONS[action].whySkipped(record, { words: [], filter: {}, to });
}

/** Where a word may name a message of either direction, it means one that we sent, if it can. */
async function directionMeant(
  { store, events }: Pick<Runtime, "store" | "events">,
  word: string,
): Promise<"in" | "out"> {
  const byId = /^\d{1,15}$/.test(word) ? await store.messages.record(+word) : undefined;
  if (byId?.direction === "out") return "out";
  const [sent] = await store.messages.page({ controlId: word.replace(/^control:/, ""), direction: "out" }, 0, 1);
  if (sent && byId) {
    const reason = `${word} is taken as a control id; for the message that was received, write id:${word}`;
    events.emit({ event: "notice", code: "taken-as-control-id", reason });
  }
  return sent ? "out" : "in";
}

/** Each selected message, with the reason if the action must skip it. One that was named is never skipped. */
export async function* selectFor(
  runtime: Pick<Runtime, "store" | "events">,
  action: Action,
  selection: Selection,
): AsyncGenerator<{ record: MessageRecord; skipped?: SkipCode }> {
  const { words, filter, to } = selection;
  const { direction: usual, whySkipped } = ACTIONS[action];
  const mayForward = action === "resend" && to !== undefined;
  const direction = filter.direction ?? usual;
  if (direction !== (usual ?? direction) && !mayForward) {
    const hint = action === "resend" ? "To forward messages that were received, name a receiver with --to." : undefined;
    throw new HloError(`${action} works only on messages with --direction ${usual}`, { hint });
  }
  if (words.length > 0) {
    const named = async (word: string): Promise<MessageRecord> =>
      await identify(runtime, word, mayForward ? await directionMeant(runtime, word) : direction);
    return yield* await Promise.all(words.map(async (word) => ({ record: await named(word) })));
  }
  for await (const record of search(runtime, { ...filter, direction })) {
    yield { record, skipped: whySkipped(record, selection) };
  }
}

/** Does the work on each id in turn. A failing store always ends it. Returns how many ids were not tried. */
export async function forEachId(
  ids: number[],
  { action, keepGoing, onError }: { action: Action; keepGoing?: boolean; onError(error: HloError): void },
  work: (id: number) => Promise<void>,
): Promise<number> {
  for (const [at, id] of ids.entries()) {
    try {
      await work(id);
    } catch (error) {
      onError(failureAt(action, `message ${id}`, error));
      if (!keepGoing) return ids.length - at - 1;
    }
  }
  return 0;
}
