// What a store and files have in common: how a message is listed, searched, shown and taken apart. All of it reads the
// message as the presenter gives it, so with `--redact` nothing here has seen a hidden value.
import { nextTurn } from "../../../core/base/clock.ts";
import { HloError } from "../../../core/base/errors.ts";
import { excerpt } from "../../../core/base/excerpt.ts";
import { orUndefined } from "../../../core/base/or_undefined.ts";
import { shownValues } from "../../../core/codec/condition.ts";
import { errorsOf } from "../../../core/codec/err.ts";
import type { Warn } from "../../../core/codec/lookalikes.ts";
import type { Message } from "../../../core/codec/message.ts";
import type { Spec } from "../../../core/spec/spec.ts";
import type { Difference } from "../../../core/tools/diff.ts";
import { type EmbeddedDocument, extractDocuments } from "../../../core/tools/documents/extract.ts";
import type { Hiding } from "../../privacy/hiding.ts";
import { Presenter } from "../../privacy/presenter.ts";
import { type ShownMessage, titleOf } from "../../render/shown.ts";
import { ValueNamer } from "../named_values.ts";
import { partOf, patientOf } from "../parts.ts";
import { TURN_MS } from "./bounded_search.ts";
import type { Listed, MessageView, Overview, SearchProgress } from "./console_data.ts";
import { type Audit, idsText } from "./source.ts";

/** A search stops at this many, and goes on when the list is scrolled to its end. */
const MOST_FOUND = 200;
const MOST_DIFFERENCES = 50;

export interface ViewerOptions {
  audit: Audit;
  /** That of `--redact`. */
  hiding?: Hiding;
  spec?: Spec;
}

/** Each message that a search has found, or nothing where it has only come further. */
export type Finds = AsyncIterable<{ listed?: Listed; share: number }>;

/** The first of them, with long values cut. */
export function shownDifferences(all: Difference[]): Difference[] {
  return all.slice(0, MOST_DIFFERENCES).map((it) => ({
    ...it,
    left: excerpt(it.left, it.right),
    right: excerpt(it.right, it.left),
  }));
}

export class Viewer {
  readonly #options: ViewerOptions;
  readonly #presenter: Presenter;

  constructor(options: ViewerOptions) {
    this.#options = options;
    this.#presenter = new Presenter(options.hiding);
  }

  get hides(): boolean {
    return this.#options.hiding !== undefined;
  }

  get facts(): Pick<Overview, "privacy" | "timeZone"> {
    const { timeZone } = new Intl.DateTimeFormat().resolvedOptions();
    return { privacy: this.hides ? "redacted" : "plain", timeZone };
  }

  shown(bytes: Uint8Array, message: Message | undefined): ShownMessage {
    return this.#presenter.message(bytes, message);
  }

  /** Text that may quote a message, a peer or a handler. */
  quoted<T extends string | undefined>(text: T): T {
    return (text && this.#options.hiding ? this.#options.hiding.value(text) : text) as T;
  }

  headline({ type = "not HL7", controlId = "", content }: ShownMessage): Pick<Listed, "type" | "controlId"> {
    return { type, controlId, ...patientOf(content.message()) };
  }

  /** Gives what a search finds as it comes, between turns of the event loop, and logs the search however it ends. */
  async *stream(
    find: (onWarning: Warn) => Finds,
    { newest, isRefresh }: { newest?: number; isRefresh?: boolean } = {},
  ): AsyncGenerator<SearchProgress> {
    const ids: number[] = [];
    const found: Listed[] = [];
    let warning: string | undefined;
    let ending = "cut short";
    let turnAt = performance.now();
    try {
      for await (const { listed, share } of find((text, hint = "") => warning ??= `${text}. ${hint}`)) {
        if (listed && ids.length === MOST_FOUND) {
          ending = "with more to come";
          return yield { found, share, hasMore: true, newest, warning };
        }
        if (listed) found.push(listed), ids.push(listed.id);
        if (performance.now() - turnAt < TURN_MS) continue;
        yield { found: found.splice(0), share };
        await nextTurn();
        turnAt = performance.now();
      }
      ending = "complete";
      yield { found, share: 1, newest, warning };
    } finally {
      if (ids.length > 0 || !isRefresh) this.#options.audit("search", `found ${idsText(ids)}, ${ending}`);
    }
  }

  /** A message's content, with that of its reply. */
  async contentOf(
    shown: ShownMessage,
    reply?: ShownMessage,
  ): Promise<Pick<MessageView, "parts" | "labels" | "faults" | "documents" | "notices">> {
    const namer = new ValueNamer(this.#options.spec);
    const parts = [];
    for (const each of reply ? [shown, reply] : [shown]) {
      const part = partOf(each.content);
      parts.push({ ...part, ...await namer.name(part.text, part.charset), title: titleOf(each), size: each.size });
    }
    const [message, answer] = [shown.content.message(), reply?.content.message()];
    const notices = message?.warnings.map(({ text }) => text) ?? [];
    const places = new Set(answer ? errorsOf(answer).flatMap(({ place }) => place ?? []) : []);
    return {
      parts,
      labels: namer.labels,
      faults: [...places].flatMap((path) => orUndefined(() => ({ path, value: shownValues(message!, path)[0] })) ?? []),
      documents: this.#documentsIn(shown, notices).map(({ bytes, ...facts }) => ({ ...facts, size: bytes.length })),
      notices,
    };
  }

  /** The bytes of a message's embedded document, by its place among them. */
  document(id: number, shown: ShownMessage, index = 0): Uint8Array {
    if (this.hides) throw new HloError("no document is served with --redact");
    const found = this.#documentsIn(shown, [])[index];
    if (!found) throw new HloError(`message ${id} has no such document`);
    this.#options.audit("download", `document ${index + 1} of message ${id}`);
    return found.bytes;
  }

  #documentsIn({ content }: ShownMessage, notices: string[]): EmbeddedDocument[] {
    const message = this.hides ? undefined : content.message();
    return message ? extractDocuments(message, { onBroken: (error) => notices.push(error.message) }) : [];
  }
}
