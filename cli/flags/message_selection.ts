// Selects stored messages by id or by filter, for `messages`, `resend`, `reprocess` and `queue remove`.
import { Option } from "@commander-js/extra-typings";
import { counted } from "../../core/base/counted.ts";
import { HloError } from "../../core/base/errors.ts";
import type { Runtime } from "../../core/engine/runtime/runtime.ts";
import { identify, type MessageFilter, search } from "../../core/engine/admin/search.ts";
import { OUTCOMES } from "../../core/engine/rules/outcomes.ts";
import type { MessageRecord } from "../../core/store/record.ts";
import { confirmed, type ConfirmFlags } from "./confirm.ts";
import { failureAt } from "../../core/engine/runtime/message_failure.ts";
import { reportBroken } from "../input/message_files.ts";
import { type AnyCommand, repeated, withOptions } from "./options.ts";
import { say } from "../output/output.ts";
import { printRecord, recordLine } from "../output/record_line.ts";
import { type SpanFlags, spanOf, withSpanFlags } from "./time_flags.ts";

export type FilterFlags = Omit<MessageFilter, "afterId" | keyof SpanFlags> & SpanFlags;

const SHOWN_BEFORE_ASKING = 10;
const FILTERS = "Filters:";

/** Adds the filters that the statistics have too. */
export function withKindFilterFlags<C extends AnyCommand>(command: C): C {
  return withOptions(withSpanFlags(command, FILTERS), [
    new Option("--direction <in|out>", "received (in) or sent (out)").choices(["in", "out"]),
    new Option("--application <name>", "sent from or to this application"),
    new Option("--type <type>", "of this type, such as ADT, ADT^A08 or BATCH"),
  ], FILTERS);
}

/** Adds the flags that `filterOf` reads. */
export function withFilterFlags<C extends AnyCommand>(command: C): C {
  return withOptions(withKindFilterFlags(command), [
    new Option("--status <status>", "with this status").choices(["pending", "success", "error"]),
    new Option("--outcome <outcome>", "with this outcome").choices(OUTCOMES),
    new Option("--link <link|host[:port]>", "sent over this link, or received from this host"),
    new Option("--queue <name>", "on this queue or sequence queue"),
    new Option("--control-id <id>", "with this control id (MSH-10)"),
    new Option("--error <text>", "whose error contains this text"),
    new Option(
      "--where <condition>",
      "whose content matches PATH=VALUE or PATH~REGEX, as in PID-3.1=100001; may be repeated",
    ).argParser(repeated),
  ], FILTERS);
}

export function filterOf(flags: FilterFlags): MessageFilter {
  const { direction, status, outcome, application, type, link, queue, controlId, error, where } = flags;
  return { ...spanOf(flags), direction, status, outcome, application, type, link, queue, controlId, error, where };
}

type Flags = FilterFlags & ConfirmFlags & { json?: boolean; force?: boolean };

/** A message that is still queued, or was already resent, would be delivered twice. */
function whyNotResent({ outcome, queue, resentAs }: MessageRecord): string | undefined {
  if ((outcome === "queued" && queue !== undefined) || resentAs) return "still queued or already resent";
}

/** Asking for an outcome names its messages, as their ids would. */
function whyNotReprocessed({ outcome, copiedAs, handledAt }: MessageRecord, flags: Flags): string | undefined {
  const unlessForced = " (--force takes those too)";
  if (outcome === "waiting") return "still queued";
  if (flags.force) return undefined;
  if (outcome === "superseded" ? flags.outcome !== outcome : copiedAs !== undefined) {
    return `superseded by a later copy${unlessForced}`;
  }
  if (outcome === "refused" && handledAt === undefined && flags.outcome !== outcome) {
    return `refused by the listener${unlessForced}`;
  }
}

function whyNotRemoved({ status, purgeAt }: MessageRecord): string | undefined {
  if (status !== "pending" && purgeAt !== undefined) return "already complete";
}

/** For each action: its direction, and why it skips one of a filter's matches. */
const ACTIONS = {
  resend: { name: "resend", direction: "out", whySkipped: whyNotResent },
  reprocess: { name: "reprocess", direction: "in", whySkipped: whyNotReprocessed },
  remove: { name: "queue remove", direction: undefined, whySkipped: whyNotRemoved },
} as const;

/** The ids to act on: those named, or those that the filters find, once the user has agreed. None on a dry run. */
export async function select(
  runtime: Runtime,
  words: string[],
  flags: Flags,
  action: keyof typeof ACTIONS,
): Promise<number[]> {
  const filter = filterOf(flags);
  const { name, direction = filter.direction, whySkipped } = ACTIONS[action];
  const filtered = Object.values(filter).some((value) => value !== undefined);
  if (filtered === words.length > 0) {
    throw new HloError(
      `${name} ${filtered ? "takes message ids or filters, not both" : "needs message ids or filters"}`,
      { hint: `For example: hlo ${name} 17, or hlo ${name} --status error --since 1d` },
    );
  }
  if ((filter.direction ?? direction) !== direction) {
    throw new HloError(`${action} works only on messages with --direction ${direction}`);
  }
  const ids = new Set<number>();
  const found = filtered
    ? search(runtime, { ...filter, direction })
    : await Promise.all(words.map((word) => identify(runtime, word, direction)));
  const skipped = new Map<string, number>();
  for await (const record of found) {
    const reason = filtered ? whySkipped(record, flags) : undefined;
    if (reason) skipped.set(reason, (skipped.get(reason) ?? 0) + 1);
    else ids.add(record.id);
    if (!ids.has(record.id)) continue;
    if (flags.dryRun) printRecord(record, flags.json);
    else if (filtered && !flags.yes && ids.size <= SHOWN_BEFORE_ASKING) say(recordLine(record));
  }
  for (const [reason, count] of skipped) {
    say(`skipped ${counted(count, "matching message")} that ${count === 1 ? "is" : "are"} ${reason}`);
  }
  if (ids.size === 0) say("no message matches");
  const plan = `${action} ${counted(ids.size, "message")}`;
  return ids.size > 0 && await confirmed(plan, { ...flags, yes: flags.yes || !filtered }) ? [...ids] : [];
}

/** Does the work on each id, and reports those that fail. Returns how many ids were not tried. */
export async function forEachId(
  ids: number[],
  action: keyof typeof ACTIONS,
  work: (id: number) => Promise<void>,
  keepGoing = true,
): Promise<number> {
  for (const [at, id] of ids.entries()) {
    try {
      await work(id);
    } catch (error) {
      reportBroken(failureAt(action, `message ${id}`, error));
      if (!keepGoing) return ids.length - at - 1;
    }
  }
  return 0;
}
