// `hlo queue-count` shows how many messages wait on each queue, and why a queue is not moving.
import { breaches, type QueueReport, queueReport } from "../../core/engine/admin/status.ts";
import { isOfLink, totalled } from "../../core/engine/admin/queue_counts.ts";
import { duration, printTable } from "../output/table.ts";
import { watch, type WatchFlags, withWatchFlags } from "../flags/watch_flags.ts";
import { lookAtStore } from "../engine/open_store.ts";
import { type AnyCommand, command } from "../flags/options.ts";
import { print, printJson, report } from "../output/output.ts";

/** The totals, in words. */
export function totalsLine({ total, out, in: incoming, seq }: QueueReport): string {
  return `total ${total}: out ${out}, in ${incoming}, sequence ${seq}`;
}

/** Prints each queue, with what holds it up. */
export function printQueues({ queues }: QueueReport): void {
  printTable(
    ["KIND", "PEER", "QUEUE", "DEPTH", "OLDEST", "HEAD", "STATE"],
    queues.map(({ kind, peer, name, depth, oldestSeconds, headId, working, blocked, unattended }) => [
      kind,
      peer || "-",
      name,
      depth,
      oldestSeconds === undefined ? "-" : duration(oldestSeconds),
      headId ?? 0,
      blocked ? "blocked" : unattended ? "unattended" : working ? "working" : kind === "seq" ? "awaits ack" : "waiting",
    ]),
    queues.map(({ blocked, unattended }) => blocked ?? unattended),
  );
}

/** `hlo queue-count`. */
export function define(): AnyCommand {
  const counting = command("queue-count", [
    "hlo queue-count",
    "# Watch the queues of one link drain.",
    "hlo queue-count --link LAB --watch",
    "# In a monitoring check, exit with status 1 if a queue has backed up.",
    "hlo queue-count --max-depth 1000 --max-age 15m --json",
  ])
    .description(
      "Count the messages that wait on each queue, and explain why a queue is not moving. The HEAD column gives " +
        "the store id of the first message on the queue, which you can pass to hlo show.",
    )
    .option("--link <link>", "show only the queues of this link or remote system")
    .option("--queue <name>", "show only the queues with this name");
  return withWatchFlags(counting).action(async (options) => {
    const flags = options as typeof options & WatchFlags;
    await using observer = await lookAtStore(flags);
    // A mistyped link would never breach a threshold, so warn of one that is not configured and has no queue.
    let unknownLink = flags.link !== undefined && !observer.settings.links.has(flags.link);
    await watch(flags, () => queueReport(observer), ({ queues }) => {
      if (unknownLink && !queues.some(({ peer }) => isOfLink(peer, flags.link!))) {
        report(
          "warning",
          `${flags.link} is not a configured link, and no queue belongs to it`,
          "To see the links, run: hlo link list",
        );
      }
      unknownLink = false;
      const counts = totalled(
        queues.filter(({ peer, name }) => isOfLink(peer, flags.link ?? peer) && name === (flags.queue ?? name)),
      );
      if (flags.json) printJson(counts);
      else {
        if (counts.queues.length > 0) printQueues(counts);
        print(totalsLine(counts));
      }
      const exceeded = breaches(counts.queues, flags);
      for (const { text } of exceeded) report("warning", text);
      return exceeded.length === 0;
    });
  });
}
