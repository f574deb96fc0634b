import { Option } from "@commander-js/extra-typings";
import { totalOf, type Totals } from "../../core/engine/admin/traffic_totals.ts";
import type { StatisticsRow } from "../../core/store/statistics.ts";
import { lineWidth, printTable, tableLines } from "../output/table.ts";
import { openStored } from "../engine/open_engine.ts";
import { type AnyCommand, command } from "../flags/options.ts";
import { paint, print, printJson, say } from "../output/output.ts";
import { endTime, startTime } from "../flags/time_flags.ts";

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
  return command("stats", ["hlo stats", "hlo stats --by hour --since today", "hlo stats --by month --detail --errors"])
    .description("Count messages and errors over time. The pale end of a bar is its errors. Counts outlast purging.")
    .addOption(
      new Option("--by <period>", "a row for each").choices(["hour", "day", "month"] as const).default("day" as const),
    )
    .option("--since <time>", "from the period that holds this time (2026-01-31, today) or age (7d)", startTime)
    .option("--until <time>", "up to the period that holds this time or age", endTime)
    .option("--application <name>", "only from or to this application")
    .option("--type <type>", "only of this type: ADT, ADT^A08 or BATCH")
    .option("--errors", "only the kinds of message that had errors")
    .option("--detail", "a row for each direction, pair of applications and type")
    .action(async (options) => {
      const { by, since, until, application, type, errors, json } = options;
      await using service = await openStored(options, "stats");
      const rows = (await service.runtime.store.statistics.list(by, { since, until })).filter((row) =>
        (application === undefined || [row.sendingApplication, row.receivingApplication].includes(application)) &&
        (type === undefined || [row.type, row.type.split("^")[0]].includes(type)) && (!errors || row.errors > 0)
      );
      if (rows.length === 0) return json ? undefined : say("nothing has been counted");
      if (options.detail) return json ? rows.forEach(printJson) : printDetail(by, rows);
      const periods = [...Map.groupBy(rows, (row) => row.period)].map(([period, rows]) => ({
        period,
        ...totalOf(rows),
      }));
      if (json) periods.forEach(printJson);
      else printBars(by, periods, totalOf(rows));
    });
}
