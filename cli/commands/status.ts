// `hlo status` summarizes the engines, links and queues, and serves as a health check.
import { counted } from "../../core/base/counted.ts";
import { type Status, systemStatus } from "../../core/engine/admin/status.ts";
import { queuesNamed } from "../../core/engine/admin/queue_counts.ts";
import { byteSize, duration, wrapped } from "../output/table.ts";
import { watch, type WatchFlags, withWatchFlags } from "../flags/watch_flags.ts";
import { openStored } from "../engine/open_engine.ts";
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

function printStatus({ healthy, problems, nodes, links, pending, stopped, store, today }: Status): void {
  const since = (time: number): string => duration((Date.now() - time) / 1000);
  const failing = links.filter(({ state }) => state !== "ok");
  section("status", [healthy ? "healthy" : "NOT HEALTHY"], healthy ? "green" : "red");
  section("problems", problems, "red");
  const engines = nodes.map(({ role, pid, host, startedAt, working, stopping }) => {
    const work = `working ${counted(working.length, "queue")}${stopping ? ", stopping" : ""}`;
    return `${role}, pid ${pid}${host && ` on ${host}`}, up ${since(startedAt)}, ${work}`;
  });
  section("engines", engines.length > 0 ? engines : ["none"]);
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
  section("store", [`${store.name}, ${byteSize(store.sizeBytes)}`]);
}

/** `hlo status`. */
export function define(): AnyCommand {
  const status = command("status", [
    "hlo status",
    "# Refresh the summary every two seconds.",
    "hlo status --watch",
    "# In a health check, also fail if a message has waited over 15 minutes.",
    "hlo status --max-age 15m --json",
  ]).description(
    "Show the running engines, their listeners, the links, the queues and today's message counts. The exit " +
      "status is 0 if an engine is running and every queue that holds messages can move. Otherwise it is 1.",
  );
  return withWatchFlags(status).action(async (options) => {
    const flags = options as typeof options & WatchFlags;
    await using service = await openStored(flags, "status");
    await watch(flags, () => systemStatus(service.runtime, flags), (status) => {
      if (flags.json) printJson(withIsoTimes(status));
      else printStatus(status);
      return status.healthy;
    });
  });
}
