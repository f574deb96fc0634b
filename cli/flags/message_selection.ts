// Selects stored messages by id or by filter, for `messages`, `resend`, `reprocess` and `queue remove`.
import { Option } from "@commander-js/extra-typings";
import { counted } from "../../core/base/counted.ts";
import { HloError } from "../../core/base/errors.ts";
import { caretHint, withLostCarets } from "../../core/codec/lookalikes.ts";
import type { Runtime } from "../../core/engine/runtime/runtime.ts";
import type { MessageFilter, TypedFilter } from "../../core/engine/admin/search.ts";
import { OUTCOMES } from "../../core/engine/rules/outcomes.ts";
import { type Action, selectFor, type SkipCode } from "../../core/engine/admin/selection.ts";
import type { Observer } from "../../core/engine/admin/health/feeds.ts";
import { retentionCaveat } from "../../core/engine/admin/history/beyond_retention.ts";
import { failureAt } from "../../core/engine/runtime/message_failure.ts";
import type { MessageRecord } from "../../core/store/record.ts";
import { confirmed, type ConfirmFlags } from "./confirm.ts";
import { type AnyCommand, repeated, withOptions } from "./options.ts";
import { reportBroken } from "../input/message_files.ts";
import { EXIT, print, report, say, warningOnce } from "../output/output.ts";
import { printRecord, recordLine } from "../output/record_line.ts";
import { type SpanFlags, spanOf, withSpanFlags } from "./time_flags.ts";

export type FilterFlags = Omit<MessageFilter, "afterId" | keyof SpanFlags> & SpanFlags;

const SHOWN_BEFORE_ASKING = 10;
const FILTERS = "Filters:";

function checkedType(type: string): string {
  const meant = withLostCarets(type);
  if (meant) report("warning", `the type ${type} has no ^`, caretHint(meant));
  return type;
}

/** Adds the filters that `hlo stats` takes too. */
export function withKindFilterFlags<C extends AnyCommand>(command: C): C {
  return withOptions(withSpanFlags(command, FILTERS), [
    new Option("--direction <in|out>", "received (in) or sent (out)").choices(["in", "out"]),
    new Option("--application <name>", "sent from or to this application"),
    new Option("--type <type>", "of this type, such as ADT, ADT^A08 or BATCH").argParser(checkedType),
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
    new Option("--unrouted", "that no route took"),
    new Option(
      "--where <condition>",
      "whose content matches PATH=VALUE or PATH~REGEX, as in PID-3.1=100001; may be repeated",
    ).argParser(repeated),
  ], FILTERS);
}

export function filterOf(flags: FilterFlags): TypedFilter {
  const { direction, status, outcome, application, type, link, queue, controlId, error, where, unrouted } = flags;
  // `--follow` searches again and again.
  const onWarning = where && warningOnce();
  return {
    ...spanOf(flags),
    onWarning,
    direction,
    status,
    outcome,
    application,
    type,
    link,
    queue,
    controlId,
    error,
    where,
    unrouted,
  };
}

type Flags = FilterFlags & ConfirmFlags & { json?: boolean; force?: boolean; to?: string; keepGoing?: boolean };

/** What a dry run shows of a message beside its record: as further keys of the JSON, and as lines below it. */
export interface Rehearsal {
  keys: object;
  lines: string[];
}

type Rehearse = (record: MessageRecord) => Promise<Rehearsal | void> | void;

const SKIPPED_AS: Record<SkipCode, string> = {
  "would-repeat": "still queued or already resent",
  "forwarded": "already copied to that link",
  "not-accepted": "refused by the listener, or superseded by a later copy",
  "queued": "still queued",
  "superseded": "superseded by a later copy (--force takes those too)",
  "refused": "refused by the listener (--force takes those too)",
  "complete": "already complete",
};

/** Says so if purge may have taken messages that the filter would have found. */
export async function mentionRetention(runtime: Observer, filter: MessageFilter, found: number): Promise<void> {
  const caveat = await retentionCaveat(runtime, filter, found);
  if (caveat) say(caveat);
}

/**
 * The ids to act on: those named, or those that the filters find, once the user has agreed. A dry run gives none, and
 * calls `rehearse` for each message, which throws what the action would, and may give what else to print of it.
 */
export async function select(
  runtime: Runtime,
  words: string[],
  flags: Flags,
  action: Action,
  rehearse: Rehearse,
): Promise<number[]> {
  const filter = filterOf(flags);
  const name = action === "remove" ? "queue remove" : action;
  const filtered = Object.values(filter).some((value) => value !== undefined);
  if (filtered === words.length > 0) {
    throw new HloError(
      `${name} ${filtered ? "takes message ids or filters, not both" : "needs message ids or filters"}`,
      { hint: `For example: hlo ${name} 17, or hlo ${name} --status error --since 1d` },
    );
  }
  const ids = new Set<number>();
  const skips = new Map<SkipCode, number>();
  let found = 0;
  /** Set once a dry run has met the failure at which the real one would stop. */
  let unreached: number | undefined;
  const { force, to } = flags;
  for await (const { record, skipped } of selectFor(runtime, action, { words, filter, force, to })) {
    found++;
    if (skipped) skips.set(skipped, (skips.get(skipped) ?? 0) + 1);
    else if (ids.has(record.id)) continue;
    else if (!flags.dryRun) {
      if (ids.add(record.id).size <= SHOWN_BEFORE_ASKING && filtered && !flags.yes) say(recordLine(record));
    } else if (unreached !== undefined) unreached++;
    else if (await printRehearsal(record, action, flags, rehearse)) ids.add(record.id);
    else if (action === "resend" && !flags.keepGoing) unreached = 0;
  }
  for (const [code, count] of skips) {
    say(`skipped ${counted(count, "matching message")} that ${count === 1 ? "is" : "are"} ${SKIPPED_AS[code]}`);
  }
  if (ids.size === 0 && Deno.exitCode === EXIT.ok) say("no message matches");
  if (filtered) await mentionRetention(runtime, filter, found);
  if (unreached) say(`would stop there, and leave ${counted(unreached, "more message")}; --keep-going goes on`);
  const plan = `${action} ${counted(ids.size, "message")}`;
  return ids.size > 0 && await confirmed(plan, { ...flags, yes: flags.yes || !filtered }) ? [...ids] : [];
}

/** Prints what the action would do with a message, or why it could not, and says whether it could. */
async function printRehearsal(
  record: MessageRecord,
  action: Action,
  { json }: Flags,
  rehearse: Rehearse,
): Promise<boolean> {
  try {
    const { keys, lines = [] } = await rehearse(record) ?? {};
    printRecord({ ...record, ...keys }, json);
    if (!json) { for (const line of lines) print(line); }
    return true;
  } catch (error) {
    reportBroken(failureAt(action, `message ${record.id}`, error));
    return false;
  }
}
