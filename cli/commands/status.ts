// `hlo status` summarizes the engines, listeners, links and queues, and serves as a health check.
import { counted } from "../../core/base/counted.ts";
import { type Status, systemStatus } from "../../core/engine/admin/status.ts";
import { MOST_COUNTED_ERRORS } from "../../core/store/health/feeds.ts";
import { queuesNamed } from "../../core/engine/admin/queue_counts.ts";
import { SECOND_MS } from "../../core/engine/config/settings.ts";
import { DISK_FULL } from "../../core/store/database.ts";
import { SCHEMA_VERSION } from "../../core/store/schema.ts";
import { printFeedRows, withRates } from "../output/feed_rows.ts";
import { byteSize, duration, wrapped } from "../output/table.ts";
import { watch, type WatchFlags, withWatchFlags } from "../flags/watch_flags.ts";
import { lookAtStore, settingsIfValid } from "../engine/open_store.ts";
import { type AnyCommand, command } from "../flags/options.ts";
import { paint, print, printJson } from "../output/output.ts";
import { totalsLine } from "./queue_count.ts";
import { withIsoTimes } from "../flags/time_flags.ts";

const LABEL_WIDTH = 10;
const MAX_LINES = 10;

function section(label: string, lines: string[], style?: "red" | "green"): void {
  const more = lines.length > MAX_LINES ? [`and ${lines.length - MAX_LINES} more; --json lists all`] : [];
  for (const [at, line] of [...lines.slice(0, MAX_LINES), ...more].entries()) {
    const text = wrapped((at === 0 ? label : "").padEnd(LABEL_WIDTH) + line, LABEL_WIDTH + 2);
    print(style ? paint(style, text) : text);
  }
}

function errorsLine(count: number): string {
  if (count === 0) return "none waits for someone";
  const more = count === MOST_COUNTED_ERRORS ? " or more" : "";
  return `${count}${more} ${count === 1 ? "waits" : "wait"} for someone; see hlo messages --status error`;
}

function configLines({ nodes }: Status): string[] {
  return nodes.filter(({ config }) => config).map(({ config, configChanged, pid, role }) =>
    configChanged
      ? `${config!.file} differs from what pid ${pid} runs; ${
        role === "run" ? "run hlo reload" : "restart it"
      } to apply the change`
      : `${config!.file} is what pid ${pid} runs`
  );
}

function printStatus(status: Status, flags: WatchFlags): void {
  const { healthy, problems, problemDetails, nodes, links, pending, stopped, errorsWaiting, store, today } = status;
  const since = (time: number): string => duration((Date.now() - time) / 1000);
  const failing = links.filter(({ state }) => state !== "ok");
  section("status", [healthy ? "healthy" : "NOT HEALTHY"], healthy ? "green" : "red");
  section("problems", problems, "red");
  const isDiskFull = problemDetails.some(({ code }) => code === DISK_FULL);
  const engines = nodes.map(({ role, pid, host, startedAt, working, stopping }) => {
    const work = `working ${counted(working.length, "queue")}${stopping ? ", stopping" : ""}`;
    return `${role}, pid ${pid}${host && ` on ${host}`}, up ${since(startedAt)}, ${work}`;
  });
  section("engines", engines.length > 0 ? engines : [isDiskFull ? "none can report, since the disk is full" : "none"]);
  section("config", configLines(status));
  section("listeners", nodes.flatMap(({ listeners, pid }) => listeners.map((address) => `${address} (pid ${pid})`)));
  section("links", [
    `${counted(links.length, "link")}, ${failing.length} down or shut down`,
    ...failing.map(({ name, state, downAt, reason }) =>
      state === "down" ? `${name} is down for ${since(downAt!)}: ${reason}` : `${name} is shut down`
    ),
  ]);
  section("pending", [totalsLine(pending)]);
  section("stopped", stopped.map(queuesNamed));
  section("today", [`${today.sent} sent, ${today.received} received, ${counted(today.errors, "error")}`]);
  section("errors", errorsWaiting === undefined ? [] : [errorsLine(errorsWaiting)]);
  section("store", [`${store.name}, ${byteSize(store.sizeBytes)}`]);
  if (store.format === SCHEMA_VERSION) return printFeedRows(status, { rates: flags.watch !== undefined });
  section("", [`its format is ${store.format}, which has no counts by listener or link; hlo run upgrades it`]);
}

/** `hlo status`. */
export function define(): AnyCommand {
  const status = command("status", [
    "hlo status",
    "# Refresh it every two seconds, with the rate of each listener and link.",
    "hlo status --watch",
    "# In a health check, also fail if a message has waited over 15 minutes.",
    "hlo status --max-age 15m --json",
  ]).description(
    "Show the running engines, a row for each listener and link, what waits, and today's message counts. The exit " +
      "status is 0 if an engine is running, its handlers load, no listener is silent, no listener or link has ten " +
      "errors in a row, and every queue that holds messages can move. Otherwise it is 1.",
  );
  return withWatchFlags(status).action(async (options) => {
    const flags = options as typeof options & WatchFlags;
    await using observer = await lookAtStore(flags, await settingsIfValid(flags));
    let earlier: { status: Status; at: number } | undefined;
    await watch(flags, () => systemStatus(observer, flags), (status) => {
      const at = performance.now();
      const shown = earlier ? withRates(status, earlier.status, (at - earlier.at) / SECOND_MS) : status;
      earlier = { status, at };
      if (flags.json) printJson(withIsoTimes(shown));
      else printStatus(shown, flags);
      return status.healthy;
    });
  });
}
