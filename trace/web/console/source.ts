// What a source of data gives the console's server, and what it is given.
import { HloError } from "../../../core/base/errors.ts";
import type { PageName } from "../html.ts";

/** Bytes to save, one object, or a stream of them. */
export type Answer = Uint8Array | AsyncIterable<object> | object;

export interface ConsoleSource {
  page: Exclude<PageName, "report">;
  /** Throws if the data is no longer there. It is asked before each call. */
  assertPresent?(): void;
  /** By name. The signal aborts once the page has stopped listening. */
  calls: Record<string, (asked: Asked, left: AbortSignal) => Answer | Promise<Answer>>;
}

/** Notes what was done at the console. The text has ids and counts, and nothing that was typed or read. */
export type Audit = (event: "search" | "view" | "download" | "change", text: string) => void;

const MOST_LOGGED_IDS = 20;

/** Ids for the log, as in "3 (17, 18, 20)". */
export function idsText(ids: number[]): string {
  const more = ids.length > MOST_LOGGED_IDS ? ` to ${ids.at(-1)}` : "";
  return ids.length === 0 ? "none" : `${ids.length} (${ids.slice(0, MOST_LOGGED_IDS).join(", ")}${more})`;
}

/** The body of a request, whose values are checked as they are read. */
export class Asked {
  readonly #body: Record<string, unknown>;

  constructor(body: unknown) {
    if (typeof body !== "object" || body === null) throw new HloError("the request is not a JSON object");
    this.#body = body as Record<string, unknown>;
  }

  text(key: string): string | undefined {
    return this.#read(key, (value) => typeof value === "string");
  }

  number(key: string): number | undefined {
    return this.#read(key, Number.isSafeInteger);
  }

  flag(key: string): boolean {
    return this.#read(key, (value) => typeof value === "boolean") ?? false;
  }

  ids(key: string): number[] | undefined {
    return this.#read(key, (value) => Array.isArray(value) && value.every(Number.isSafeInteger));
  }

  list(key: string): Asked[] {
    return (this.#read<unknown[]>(key, Array.isArray) ?? []).map((item) => new Asked(item));
  }

  #read<T>(key: string, fits: (value: unknown) => boolean): T | undefined {
    const value = this.#body[key];
    if (value !== undefined && !fits(value)) throw new HloError(`the request's ${key} is of the wrong type`);
    return value as T | undefined;
  }
}
