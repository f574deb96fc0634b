// `hlo stats` counts messages and errors by hour, day or month, as a table with bars.
import { Option } from "@commander-js/extra-typings";
import type { StatisticsRow } from "../../core/store/statistics.ts";
import { matchingRows, totalOf, type Totals, totalsByPeriod } from "../../core/engine/admin/statistics.ts";
import { lookAtStore } from "../engine/open_store.ts";
import { type AnyCommand, command } from "../flags/options.ts";
import { type FilterFlags, withKindFilterFlags } from "../flags/message_selection.ts";
import { spanOf } from "../flags/time_flags.ts";
import { paint, print, printJson, say } from "../output/output.ts";
import { type Cell, lineWidth, printTable, tableLines } from "../output/table.ts";

const BAR_WIDTH = { least: 10, most: 30 };

function printBars(by: string, periods: (Totals & { period: string })[], total: Totals): void {
  const rows = [...periods, { period: "total", ...total }].map((it) => [it.period, it.received, it.sent, it.errors]);
  const [heading, ...lines] = tableLines([by.toUpperCase(), "RECEIVED", "SENT", "ERRORS"], rows);
  // A message may fail in a later period than the one that it came in.
  const sizeOf = ({ received, sent, errors }: Totals): number => Math.max(received + sent, errors);
  const room = Math.max(Math.min(lineWidth() - heading.length - 2, BAR_WIDTH.most), BAR_WIDTH.least);
  const most = periods.reduce((most, period) => Math.max(most, sizeOf(period)), 1);
  print(paint("bold", heading));
  for (const [at, period] of periods.entries()) {
    const [all, bad] = [sizeOf(period), period.errors].map((count) => Math.ceil(count * room / most));
    print(`${lines[at]}  ${"█".repeat(all - bad)}${paint("red", "░".repeat(bad))}`);
  }
  print(lines.at(-1));
}

function printDetail(by: string, rows: StatisticsRow[]): void {
  const heading = [by.toUpperCase(), "DIR", "FROM", "TO", "TYPE", "MESSAGES", "ERRORS"];
  const cellsOf = (row: StatisticsRow): Cell[] => {
    const { period, direction, sendingApplication, receivingApplication, type, messages, errors } = row;
    return [period, direction, sendingApplication, receivingApplication, type, messages, errors];
  };
  printTable(heading, rows.map(cellsOf));
}

/** `hlo stats`. */
export function define(): AnyCommand {
  const stats = command("stats", [
    "# Count each day's messages.",
    "hlo stats",
    "# Count today's messages by the hour.",
    "hlo stats --by hour --on today",
    "# Find which applications and message types had errors in each month.",
    "hlo stats --by month --detail --errors",
  ])
    .description(
      "Count the messages received and sent, and the errors, in each period. The pale end of each bar shows the " +
        "errors. The counts are kept after the messages are purged. A time is widened to its whole hour, day or month.",
    )
    .addOption(
      new Option("--by <period>", "the period that each row covers")
        .choices(["hour", "day", "month"] as const).default("day" as const),
    )
    .option("--errors", "count only the kinds of message that had errors")
    .option("--detail", "print a row for each direction, pair of applications and type");
  return withKindFilterFlags(stats).action(async (options) => {
    const flags = options as typeof options & FilterFlags;
    const { by, json } = flags;
    await using observer = await lookAtStore(options);
    const rows = matchingRows(await observer.store.statistics.list(by, spanOf(flags)), flags);
    if (rows.length === 0) return json ? undefined : say("the store has no counts that match");
    if (options.detail) return json ? rows.forEach(printJson) : printDetail(by, rows);
    const periods = totalsByPeriod(rows);
    if (json) periods.forEach(printJson);
    else printBars(by, periods, totalOf(rows));
  });
}
