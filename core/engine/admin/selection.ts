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
}

export type SkipCode = "would-repeat" | "queued" | "superseded" | "refused" | "complete";
export type Action = keyof typeof ACTIONS;

/** A message that is still queued, or was already resent, would be delivered twice. */
function whyNotResent({ outcome, queue, resentAs }: MessageRecord): SkipCode | undefined {
  if ((outcome === "queued" && queue !== undefined) || resentAs) return "would-repeat";
}

/** A filter that asks for the outcome `superseded` or `refused` means those messages, so they are not skipped. */
function whyNotReprocessed(record: MessageRecord, { filter, force }: Selection): SkipCode | undefined {
  const { outcome, copiedAs, handledAt } = record;
  if (outcome === "waiting") return "queued";
  if (force) return undefined;
  if (outcome === "superseded" ? filter.outcome !== outcome : copiedAs !== undefined) return "superseded";
  if (outcome === "refused" && handledAt === undefined && filter.outcome !== outcome) return "refused";
}

function whyNotRemoved({ status, purgeAt }: MessageRecord): SkipCode | undefined {
  if (status !== "pending" && purgeAt !== undefined) return "complete";
}

const ACTIONS = {
  resend: { direction: "out", whySkipped: whyNotResent },
  reprocess: { direction: "in", whySkipped: whyNotReprocessed },
  remove: { direction: undefined, whySkipped: whyNotRemoved },
} as const;

/** Each selected message, with the reason if the action must skip it. One that was named is never skipped. */
export async function* selectFor(
  runtime: Pick<Runtime, "store">,
  action: Action,
  selection: Selection,
): AsyncGenerator<{ record: MessageRecord; skipped?: SkipCode }> {
  const { words, filter } = selection;
  const { direction = filter.direction, whySkipped } = ACTIONS[action];
  if ((filter.direction ?? direction) !== direction) {
    throw new HloError(`${action} works only on messages with --direction ${direction}`);
  }
  if (words.length > 0) {
    return yield* await Promise.all(words.map(async (word) => ({ record: await identify(runtime, word, direction) })));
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
