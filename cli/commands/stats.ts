// `hlo stats` counts messages and errors by hour, day or month, as a table with bars.
import { Option } from "@commander-js/extra-typings";
import { totalOf, type Totals } from "../../core/engine/admin/status.ts";
import type { StatisticsRow } from "../../core/store/statistics.ts";
import { openStored } from "../engine/open_engine.ts";
import { type AnyCommand, command } from "../flags/options.ts";
import { endTime, startTime } from "../flags/time_flags.ts";
import { paint, print, printJson, say } from "../output/output.ts";
import { lineWidth, printTable, tableLines } from "../output/table.ts";

const BAR_WIDTH = { least: 10, most: 30 };

function printBars(by: string, periods: (Totals & { period: string })[], total: Totals): void {
  const [heading, ...lines] = tableLines(
    [by.toUpperCase(), "RECEIVED", "SENT", "ERRORS"],
    [...periods, { period: "total", ...total }].map((
      { period, received, sent, errors },
    ) => [period, received, sent, errors]),
  );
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
  printTable(
    [by.toUpperCase(), "DIR", "FROM", "TO", "TYPE", "MESSAGES", "ERRORS"],
    rows.map((
      row,
    ) => [
      row.period,
      row.direction,
      row.sendingApplication,
      row.receivingApplication,
      row.type,
      row.messages,
      row.errors,
    ]),
  );
}

/** `hlo stats`. */
export function define(): AnyCommand {
  return command("stats", [
    "# Count each day's messages.",
    "hlo stats",
    "# Count today's messages by the hour.",
    "hlo stats --by hour --since today",
    "# Find which applications and message types had errors in each month.",
    "hlo stats --by month --detail --errors",
  ])
    .description(
      "Count the messages received and sent, and the errors, in each period. The pale end of each bar shows the " +
        "errors. The counts are kept after the messages are purged.",
    )
    .addOption(
      new Option("--by <period>", "the period that each row covers").choices(["hour", "day", "month"] as const).default(
        "day" as const,
      ),
    )
    .option(
      "--since <time>",
      "start with the period that contains this time (2026-01-31, today) or this long ago (7d)",
      startTime,
    )
    .option("--until <time>", "end with the period that contains this time, written as for --since", endTime)
    .option("--application <name>", "count only messages sent from or to this application")
    .option("--type <type>", "count only messages of this type, such as ADT, ADT^A08 or BATCH")
    .option("--errors", "count only the kinds of message that had errors")
    .option("--detail", "print a row for each direction, pair of applications and type")
    .action(async (options) => {
      const { by, since, until, application, type, errors, json } = options;
      await using service = await openStored(options, "stats");
      const rows = (await service.runtime.store.statistics.list(by, { since, until })).filter((row) =>
        (application === undefined || [row.sendingApplication, row.receivingApplication].includes(application)) &&
        (type === undefined || [row.type, row.type.split("^")[0]].includes(type)) && (!errors || row.errors > 0)
      );
      if (rows.length === 0) return json ? undefined : say("the store has no counts that match");
      if (options.detail) return json ? rows.forEach(printJson) : printDetail(by, rows);
      const periods = [...Map.groupBy(rows, (row) => row.period)].map(([period, rows]) => ({
        period,
        ...totalOf(rows),
      }));
      if (json) periods.forEach(printJson);
      else printBars(by, periods, totalOf(rows));
    });
}
