// Filters and sums the stored counts of messages.
import type { StatisticsRow } from "../../store/statistics.ts";
import type { MessageFilter } from "./search.ts";

/** The sum of some rows of statistics. Commit acks are counted apart, as in HLO. */
export interface Totals {
  received: number;
  sent: number;
  errors: number;
  commitAcks: number;
}

export function totalOf(rows: StatisticsRow[]): Totals {
  const totals = { received: 0, sent: 0, errors: 0, commitAcks: 0 };
  for (const { direction, messages, errors, commitAcks } of rows) {
    totals[direction === "in" ? "received" : "sent"] += messages;
    totals.errors += errors;
    totals.commitAcks += commitAcks;
  }
  return totals;
}

export function totalsByPeriod(rows: StatisticsRow[]): (Totals & { period: string })[] {
  return [...Map.groupBy(rows, (row) => row.period)].map(([period, rows]) => ({ period, ...totalOf(rows) }));
}

/** With `errors`, only the rows that count some. */
export function matchingRows(
  rows: StatisticsRow[],
  { direction, application, type, errors }: Pick<MessageFilter, "direction" | "application" | "type"> & {
    errors?: boolean;
  },
): StatisticsRow[] {
  return rows.filter((row) =>
    row.direction === (direction ?? row.direction) &&
    (application === undefined || [row.sendingApplication, row.receivingApplication].includes(application)) &&
    (type === undefined || [row.type, row.type.split("^")[0]].includes(type)) && (!errors || row.errors > 0)
  );
}
