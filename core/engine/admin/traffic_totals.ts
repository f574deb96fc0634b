// Sums of the message statistics.
import type { StatisticsRow } from "../../store/statistics.ts";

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
