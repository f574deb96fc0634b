// Choosing stored messages, by id or by filter: `messages`, `resend`, `reprocess` and `queue remove` do it alike.
import { Option } from "@commander-js/extra-typings";
import { counted } from "../../core/codec/counted.ts";
import { HloError } from "../../core/codec/errors.ts";
import type { Runtime } from "../../core/engine/runtime/runtime.ts";
import { identify, type MessageFilter, search } from "../../core/engine/admin/search.ts";
import type { MessageRecord } from "../../core/store/record.ts";
import { confirmed, type ConfirmFlags } from "./confirm.ts";
import { failureAt } from "../output/failure.ts";
import { reportBroken } from "../input/message_files.ts";
import { type AnyCommand, repeated, withOptions } from "./options.ts";
import { say } from "../output/output.ts";
import { printRecord, recordLine } from "../output/record_line.ts";
import { endTime, startTime } from "./time_flags.ts";

export type FilterFlags = Omit<MessageFilter, "afterId">;

const SHOWN_BEFORE_ASKING = 10;

/** Adds the flags that `filterOf` reads. */
export function withFilterFlags<C extends AnyCommand>(command: C): C {
  return withOptions(command, [
    new Option("--since <time>", "stored since a time (2026-01-31T14:05, today) or an age (90m, 7d)").argParser(
      startTime,
    ),
    new Option("--until <time>", "stored up to a time or an age").argParser(endTime),
    new Option("--direction <in|out>", "received or sent").choices(["in", "out"]),
    new Option("--status <status>", "in this state").choices(["pending", "success", "error"]),
    new Option("--application <name>", "from or to this application"),
    new Option("--type <type>", "of this type: ADT, ADT^A08 or BATCH"),
    new Option("--link <link|host[:port]>", "over this link, or from this host"),
    new Option("--queue <name>", "of this queue or sequence queue"),
    new Option("--control-id <id>", "with this control id"),
    new Option("--error <text>", "whose error holds this text"),
    new Option("--where <condition>", "that meet PATH=VALUE or PATH~REGEX; may be repeated").argParser(repeated),
  ], "Filters:");
}

export function filterOf(flags: FilterFlags): MessageFilter {
  const { since, until, direction, status, application, type, link, queue, controlId, error, where } = flags;
  return { since, until, direction, status, application, type, link, queue, controlId, error, where };
}

/** What is on its way, or has a copy that stands for it, would be delivered twice. */
function wouldRepeat({ status, sentAt, queue, resentAs }: MessageRecord): boolean {
  return (status === "pending" && sentAt === undefined && queue !== undefined) || resentAs !== undefined;
}

/** For each action: its direction, and what it leaves out of a filter's matches, and why. */
const ACTIONS = {
  resend: { name: "resend", direction: "out", leavesOut: wouldRepeat, being: "still queued or already resent" },
  reprocess: { name: "reprocess", direction: "in", leavesOut: wouldRepeat, being: "still queued" },
  remove: {
    name: "queue remove",
    direction: undefined,
    leavesOut: ({ status, purgeAt }: MessageRecord) => status !== "pending" && purgeAt !== undefined,
    being: "complete",
  },
} as const;

/** The ids to act on: those named, or those that the filters find, once the user has agreed. None on a dry run. */
export async function select(
  runtime: Runtime,
  words: string[],
  flags: FilterFlags & ConfirmFlags & { json?: boolean },
  action: keyof typeof ACTIONS,
): Promise<number[]> {
  const filter = filterOf(flags);
  const { name, direction = filter.direction, leavesOut, being } = ACTIONS[action];
  const filtered = Object.values(filter).some((value) => value !== undefined);
  if (filtered === words.length > 0) {
    throw new HloError(`${name} takes ids or filters${filtered ? ", not both" : ""}`, {
      hint: `For example: hlo ${name} 17, or hlo ${name} --status error --since 1d`,
    });
  }
  if ((filter.direction ?? direction) !== direction) throw new HloError(`${action} is for --direction ${direction}`);
  const ids = new Set<number>();
  const found = filtered
    ? search(runtime, { ...filter, direction })
    : await Promise.all(words.map((word) => identify(runtime, word, direction)));
  let passed = 0;
  for await (const record of found) {
    if (filtered && leavesOut(record)) passed++;
    else ids.add(record.id);
    if (!ids.has(record.id)) continue;
    if (flags.dryRun) printRecord(record, flags.json);
    else if (filtered && !flags.yes && ids.size <= SHOWN_BEFORE_ASKING) say(recordLine(record));
  }
  if (passed > 0) say(`${passed} left out, being ${being}`);
  if (ids.size === 0) say("no message matches");
  const plan = `${action} ${counted(ids.size, "message")}`;
  return ids.size > 0 && await confirmed(plan, { ...flags, yes: flags.yes || !filtered }) ? [...ids] : [];
}

/** Does the work on each id, and reports those that fail. Gives how many it never came to. */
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
