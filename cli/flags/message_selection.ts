// Selects stored messages by id or by filter, for `messages`, `resend`, `reprocess` and `queue remove`.
import { Option } from "@commander-js/extra-typings";
import { counted } from "../../core/base/counted.ts";
import { HloError } from "../../core/base/errors.ts";
import type { Runtime } from "../../core/engine/runtime/runtime.ts";
import type { MessageFilter } from "../../core/engine/admin/search.ts";
import { OUTCOMES } from "../../core/engine/rules/outcomes.ts";
import { type Action, selectFor, type SkipCode } from "../../core/engine/admin/selection.ts";
import { confirmed, type ConfirmFlags } from "./confirm.ts";
import { type AnyCommand, repeated, withOptions } from "./options.ts";
import { say } from "../output/output.ts";
import { printRecord, recordLine } from "../output/record_line.ts";
import { type SpanFlags, spanOf, withSpanFlags } from "./time_flags.ts";

export type FilterFlags = Omit<MessageFilter, "afterId" | keyof SpanFlags> & SpanFlags;

const SHOWN_BEFORE_ASKING = 10;
const FILTERS = "Filters:";

/** Adds the filters that `hlo stats` takes too. */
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

const SKIPPED_AS: Record<SkipCode, string> = {
  "would-repeat": "still queued or already resent",
  "queued": "still queued",
  "superseded": "superseded by a later copy (--force takes those too)",
  "refused": "refused by the listener (--force takes those too)",
  "complete": "already complete",
};

/** The ids to act on: those named, or those that the filters find, once the user has agreed. None on a dry run. */
export async function select(
  runtime: Runtime,
  words: string[],
  flags: Flags,
  action: Action,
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
  for await (const { record, skipped } of selectFor(runtime, action, { words, filter, force: flags.force })) {
    if (skipped) skips.set(skipped, (skips.get(skipped) ?? 0) + 1);
    else ids.add(record.id);
    if (skipped) continue;
    if (flags.dryRun) printRecord(record, flags.json);
    else if (filtered && !flags.yes && ids.size <= SHOWN_BEFORE_ASKING) say(recordLine(record));
  }
  for (const [code, count] of skips) {
    say(`skipped ${counted(count, "matching message")} that ${count === 1 ? "is" : "are"} ${SKIPPED_AS[code]}`);
  }
  if (ids.size === 0) say("no message matches");
  const plan = `${action} ${counted(ids.size, "message")}`;
  return ids.size > 0 && await confirmed(plan, { ...flags, yes: flags.yes || !filtered }) ? [...ids] : [];
}
