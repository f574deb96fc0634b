// Serves a store: its overview, its search, and each message with its journey.
import { HloError } from "../../../core/base/errors.ts";
import { infoOf, isSameFile } from "../../../core/base/file_info.ts";
import type { Warn } from "../../../core/codec/lookalikes.ts";
import type { Message } from "../../../core/codec/message.ts";
import { retentionCaveat } from "../../../core/engine/admin/history/beyond_retention.ts";
import { type JourneyEntry, journeyOf } from "../../../core/engine/admin/history/journey.ts";
import type { Step } from "../../../core/engine/admin/history/steps.ts";
import { identify, scan, type ScanOptions, type TypedFilter } from "../../../core/engine/admin/search.ts";
import { OUTCOMES } from "../../../core/engine/rules/outcomes.ts";
import type { Runtime } from "../../../core/engine/runtime/runtime.ts";
import type { Candidate } from "../../../core/store/messages.ts";
import type { MessageRecord } from "../../../core/store/record.ts";
import { diff } from "../../../core/tools/diff.ts";
import { contentTest, parseSearch } from "../../../core/tools/search_text.ts";
import { readFrame } from "../../findings/connection_monitor.ts";
import type { ShownMessage } from "../../render/shown.ts";
import { bounded } from "./bounded_search.ts";
import { changeCalls } from "./changes.ts";
import type { JourneyStop, Listed, MessageView } from "./console_data.ts";
import type { Asked, ConsoleSource } from "./source.ts";
import { feedOf, storeOverview } from "./store_overview.ts";
import { type Finds, shownDifferences, Viewer, type ViewerOptions } from "./viewer.ts";

const STATUSES = ["pending", "success", "error"] as const;
/** A journey may have hundreds of messages. Only so many are compared with their sources, besides the one in view. */
const MOST = { compared: 20, failedMembers: 50 };
/** The steps whose words are all our own. */
const OWN_STEPS = ["stored", "sent", "handled"];

/** A message of a journey, as it is shown. */
interface Compared {
  record: MessageRecord;
  message: Message;
  members(): Message[];
}

/** The part of a search that the records answer. */
function filterOf(asked: Asked): TypedFilter {
  const [state, kind] = [asked.text("state"), asked.text("feed")?.split(":")[0]];
  const ids = asked.ids("ids");
  return {
    since: asked.number("since"),
    until: asked.number("until"),
    afterId: Math.max(asked.number("afterId") ?? 0, ids ? Math.min(...ids, Number.MAX_SAFE_INTEGER) - 1 : 0),
    direction: kind === undefined ? undefined : kind === "link" ? "out" : "in",
    status: ids ? "error" : STATUSES.find((status) => status === state),
    outcome: OUTCOMES.find((outcome) => outcome === state),
    unrouted: state === "unrouted",
  };
}

class StoreReader {
  readonly #runtime: Runtime;
  readonly #viewer: Viewer;

  constructor(runtime: Runtime, viewer: Viewer) {
    this.#runtime = runtime;
    this.#viewer = viewer;
  }

  async *find(asked: Asked, newest: number, onWarning: Warn): Finds {
    const typed = asked.text("text") ?? "";
    const terms = parseSearch(typed);
    // The store knows only the true values. Were it asked, what it found or how long it took would confirm one.
    const test = this.#viewer.hides ? contentTest(terms, onWarning) : undefined;
    const holds = test && bounded(typed, test);
    const filter = { ...filterOf(asked), ...this.#viewer.hides ? {} : terms, onWarning };
    const feed = asked.text("feed")?.replace(/^\w+:/, "");
    const ids = asked.ids("ids") && new Set(asked.ids("ids"));
    const upTo = Math.min(newest, (asked.number("from") ?? Infinity) - 1);
    let count = 0;
    const options: ScanOptions = { upTo, newestFirst: true, withContent: !!holds, guard: (it) => bounded(typed, it) };
    for await (const stretch of scan(this.#runtime, filter, options)) {
      const { share } = stretch;
      for (const candidate of stretch.found) {
        const { record } = candidate;
        if ((ids && !ids.has(record.id)) || feedOf(record) !== (feed ?? feedOf(record))) continue;
        const shown = await this.shown(candidate);
        const isFound = holds?.({ text: shown.content.text, message: shown.content.message() }) ?? true;
        if (isFound) count++;
        yield { listed: isFound ? this.#listed(record, shown) : undefined, share };
      }
      yield { share };
    }
    const caveat = upTo === newest && !filter.afterId && await retentionCaveat(this.#runtime, filter, count);
    if (caveat) onWarning(caveat);
  }

  record(asked: Asked): Promise<MessageRecord> {
    return identify(this.#runtime, `id:${asked.number("id")}`);
  }

  async shown({ record, content }: Candidate): Promise<ShownMessage> {
    const bytes = content ?? await this.#runtime.store.messages.content(record.id) ?? new Uint8Array();
    const read = readFrame(bytes, record.charset);
    return this.#viewer.shown(bytes, typeof read === "string" ? undefined : read);
  }

  async view(record: MessageRecord): Promise<MessageView> {
    const { messages } = this.#runtime.store;
    const viewer = this.#viewer;
    const shown = await this.shown({ record });
    const ackId = record.applicationAck?.id;
    const content = await messages.reply(record.id) ??
      (ackId === undefined ? undefined : await messages.content(ackId));
    // Many copies have one source, which is read once.
    const compared = new Map<number, Promise<Compared | undefined>>();
    const read = (id: number): Promise<Compared | undefined> =>
      compared.getOrInsertComputed(id, () => this.#compared(id));
    const journey = [];
    for (const [at, entry] of (await journeyOf(this.#runtime, record)).entries()) {
      journey.push(await this.#stop(entry, at < MOST.compared || entry.id === record.id ? read : undefined));
    }
    const header = shown.content.message()?.segments()[0];
    const party = (...fields: number[]): string =>
      fields.map((field) => header?.get(field)).filter(Boolean).join(" at ");
    const failed = record.members?.filter(({ status }) => status === "error") ?? [];
    const facts: [string, string | undefined][] = [
      ["From", party(3, 4)],
      ["To", party(5, 6)],
      record.direction === "in" ? ["Peer", viewer.quoted(record.link)] : ["Address", record.meantFor?.address],
      ["Queue", record.queue],
      ["Sequence", viewer.quoted(record.sequence)],
      ["Handler", record.handler],
      ["Thrown at", record.thrownAt],
      ...failed.slice(0, MOST.failedMembers).map((it): [string, string] => [
        "Failed member",
        viewer.quoted(`${it.controlId}: ${it.error}`),
      ]),
    ];
    return {
      listed: this.#listed(record, shown),
      facts: facts.filter((fact): fact is [string, string] => Boolean(fact[1])),
      journey,
      ...await viewer.contentOf(shown, content && await this.shown({ record, content })),
    };
  }

  #listed(record: MessageRecord, shown: ShownMessage): Listed {
    const { id, createdAt: time, direction, status, outcome, route, unrouted } = record;
    const facts = { id, time, direction, status, outcome, route, unrouted, resent: record.resentAs !== undefined };
    return {
      ...facts,
      ...this.#viewer.headline(shown),
      feed: feedOf(record),
      error: this.#viewer.quoted(record.error),
    };
  }

  async #compared(id: number): Promise<Compared | undefined> {
    const record = await this.#runtime.store.messages.record(id);
    const message = record && (await this.shown({ record })).content.message();
    let members: Message[] | undefined;
    return message && { record, message, members: () => members ??= [...message.messages()] };
  }

  /** Each key is named, so that one which a journey gains is not shown before it has a rule for `--redact`. */
  async #stop(entry: JourneyEntry, read?: (id: number) => Promise<Compared | undefined>): Promise<JourneyStop> {
    const { id, from, relation, depth, purged, direction, status, outcome, route, omitted, listener, link = "" } =
      entry;
    const viewer = this.#viewer;
    const stepOf = (step: Step): Step =>
      viewer.hides && !OWN_STEPS.includes(step.code) ? { ...step, text: step.code.replace("-", " ") } : step;
    const stop: JourneyStop = {
      ...{ id, from, relation, depth, purged, direction, status, outcome, route, omitted },
      link: feedOf({ direction: direction ?? "out", listener, link }),
      error: viewer.quoted(entry.error),
      blocked: viewer.quoted(entry.blocked),
      steps: entry.steps.map(stepOf),
    };
    if (!read || from === undefined || relation === "ack") return stop;
    const [source, copy] = await Promise.all([read(from), read(id)]);
    const member = source?.record.copies?.find((it) => it.id === id)?.member;
    const before = member === undefined ? source?.message : source?.members()[member];
    const after = copy?.message;
    // Beside its whole batch, a handler's copy of one member would seem to have lost all the others.
    if (!before || !after || before.isBatch !== after.isBatch) return stop;
    const all = await diff(before, after);
    const differences = shownDifferences(all);
    return { ...stop, differences, moreDifferences: all.length - differences.length };
  }
}

/** An open SQLite file can be read and written after it is removed. It would show a past, and no engine a change. */
function fileWatch({ store: { database: { name } } }: Runtime): () => void {
  const opened = infoOf(name);
  return () => {
    if (!opened?.ino) return;
    const present = infoOf(name);
    if (present && isSameFile(opened, present)) return;
    throw new HloError(`the store ${name} has been moved, removed or replaced`, { hint: "Start the console again." });
  };
}

/** Only with `allowChanges` does the source have any call that writes. */
export function storeSource(runtime: Runtime, options: ViewerOptions & { allowChanges?: boolean }): ConsoleSource {
  const { audit, allowChanges = false } = options;
  const viewer = new Viewer(options);
  if (allowChanges && viewer.hides) throw new HloError("a console that hides values cannot make changes");
  const reader = new StoreReader(runtime, viewer);
  let lastViewed: number | undefined;
  return {
    page: "messages",
    assertPresent: fileWatch(runtime),
    calls: {
      overview: async () => ({ ...await storeOverview(runtime, viewer), mayChange: allowChanges }),
      async search(asked): Promise<object> {
        const { id: newest } = await runtime.store.messages.newest();
        const isRefresh = asked.number("afterId") !== undefined;
        return viewer.stream((onWarning) => reader.find(asked, newest, onWarning), { newest, isRefresh });
      },
      async message(asked): Promise<MessageView> {
        const record = await reader.record(asked);
        // The page asks again while the journey is under way, which is no new view.
        if (!asked.flag("again") || lastViewed !== record.id) audit("view", `message ${record.id}`);
        lastViewed = record.id;
        return await reader.view(record);
      },
      async document(asked): Promise<Uint8Array> {
        const record = await reader.record(asked);
        return viewer.document(record.id, await reader.shown({ record }), asked.number("index"));
      },
      ...allowChanges ? changeCalls(runtime, audit) : {},
    },
  };
}
