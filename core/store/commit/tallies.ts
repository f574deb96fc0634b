// Adding the messages of one commit to the hourly statistics, and to their feeds.
import { timestamp } from "../../codec/date_time.ts";
import type { Change } from "../changes.ts";
import { kindOf } from "../record.ts";
import { indexable, sql, type Work } from "../sql.ts";
import { FeedTallies, type Readings } from "./feed_tallies.ts";

/** Begins an INSERT of a period's counts. */
export const INTO_STATISTICS =
  `INSERT INTO statistics (period, direction, sender, receiver, type, messages, errors, commit_acks)`;

/** Follows an INSERT into statistics, so that it adds to a row that is there. */
export const ADDING = `
  ON CONFLICT (period, direction, sender, receiver, type) DO UPDATE SET messages = statistics.messages + excluded.messages,
    errors = statistics.errors + excluded.errors, commit_acks = statistics.commit_acks + excluded.commit_acks`;

const addCounts = sql(`${INTO_STATISTICS} VALUES ($1, $2, $3, $4, $5, $6, $7, $8) ${ADDING}`);

/** The local hour of an instant, as `2026-01-31 14`. Its first 10 characters are the day and its first 7 the month. */
export function hourOf(ms: number): string {
  const text = timestamp(ms);
  return `${text.slice(0, 4)}-${text.slice(4, 6)}-${text.slice(6, 8)} ${text.slice(8, 10)}`;
}

type TallyRow = Record<"messages" | "errors" | "commitAcks", number> & { key: string[] };

/** The counts of one commit, so that many messages of a kind cost one write. */
export class Tallies {
  readonly #rows = new Map<string, TallyRow>();
  readonly #feeds = new FeedTallies();
  #last: TallyRow | undefined;

  count(change: Extract<Change, { change: "tally" }>): void {
    const { record, tally } = change;
    this.#feeds.count(change);
    if (tally === "successes" || tally === "unrouted") return;
    const key = [record.direction, record.sendingApplication, record.receivingApplication, kindOf(record)];
    // Most are of the kind before them, and comparing costs less than joining.
    if (!this.#last?.key.every((part, at) => part === key[at])) {
      this.#last = this.#rows.getOrInsert(key.join("\r"), { key, messages: 0, errors: 0, commitAcks: 0 });
    }
    this.#last[tally]++;
  }

  *write(now: number, readings: Readings): Work<Readings> {
    // Writers that run side by side must come to these rows in one order, or they could deadlock.
    for (const name of [...this.#rows.keys()].sort()) {
      const { key, messages, errors, commitAcks } = this.#rows.get(name)!;
      yield* addCounts(hourOf(now), ...key.map(indexable), messages, errors, commitAcks);
    }
    return yield* this.#feeds.write(now, readings);
  }
}
