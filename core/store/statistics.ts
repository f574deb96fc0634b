// Reading the counts of messages by hour, day and month.
import { Operations } from "./operations.ts";
import { sql } from "./sql.ts";
import { ADDING, hourOf, INTO_STATISTICS } from "./commit/tallies.ts";

/** The span of time that one row of statistics covers. */
export type Period = "hour" | "day" | "month";

/** The counts of one kind of message in one period. */
export interface StatisticsRow {
  /** In local time: `2026-01-31 14`, `2026-01-31` or `2026-01`. */
  period: string;
  /** Received or sent. */
  direction: "in" | "out";
  /** MSH-3. */
  sendingApplication: string;
  /** MSH-5. */
  receivingApplication: string;
  /** `TYPE^EVENT`, or `BATCH`. */
  type: string;
  /** Messages received or sent. Refused ones count, duplicates do not. */
  messages: number;
  /** Messages that became errors. */
  errors: number;
  /** Commit acks that answered them. */
  commitAcks: number;
}

// A row's period is known by its length, and the totals of feeds have none of these.
const WIDTH: Record<Period, number> = { hour: 13, day: 10, month: 7 };

const SUMS = `CAST(sum(messages) AS BIGINT) AS messages, CAST(sum(errors) AS BIGINT) AS errors,
  CAST(sum(commit_acks) AS BIGINT) AS "commitAcks"`;
const summed = sql<StatisticsRow>(`
  SELECT substr(period, 1, $1) AS period, direction, sender AS "sendingApplication", receiver AS "receivingApplication",
    type, ${SUMS}
  FROM statistics WHERE length(period) >= $1 AND period >= $2 AND substr(period, 1, $1) <= $3
  GROUP BY 1, 2, 3, 4, 5 ORDER BY 1, 2, 3, 4, 5`);
const foldRows = sql(`
  ${INTO_STATISTICS} SELECT substr(period, 1, $3), direction, sender, receiver, type, ${SUMS}
  FROM statistics WHERE length(period) = $1 AND period < $2 GROUP BY 1, 2, 3, 4, 5 ${ADDING}`);
const deleteRows = sql(`DELETE FROM statistics WHERE length(period) = $1 AND period < $2`);

function label(ms: number, period: Period): string {
  return hourOf(ms).slice(0, WIDTH[period]);
}

/** Counts of messages and errors. */
export class Statistics extends Operations {
  /** The periods that touch the span, oldest first. */
  async list(by: Period, span: { since?: number; until?: number } = {}): Promise<StatisticsRow[]> {
    const since = span.since === undefined ? "" : label(span.since, by);
    const until = span.until === undefined ? "9999" : label(span.until, by);
    return (await this.commits.read(summed(WIDTH[by], since, until))).map((row) => ({ ...row }));
  }

  /** Sums hours before one instant into their days, and days before another into their months. */
  fold(hoursBefore: number, daysBefore: number): Promise<void> {
    return this.commits.write(function* () {
      for (const [from, into, before] of [["hour", "day", hoursBefore], ["day", "month", daysBefore]] as const) {
        yield* foldRows(WIDTH[from], label(before, from), WIDTH[into]);
        yield* deleteRows(WIDTH[from], label(before, from));
      }
    }, { chore: true });
  }
}
