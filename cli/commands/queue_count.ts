import { breaches, type Survey, surveyQueues } from "../../core/engine/admin/status.ts";
import { isOfLink, totalled } from "../../core/engine/admin/queue_counts.ts";
import { lapse, printTable } from "../output/table.ts";
import { monitor, type MonitorFlags, withMonitorFlags } from "../flags/watch_flags.ts";
import { openStored } from "../engine/open_engine.ts";
import { type AnyCommand, command } from "../flags/options.ts";
import { print, printJson, report } from "../output/output.ts";

/** The totals, in words. */
export function totalsLine({ total, out, in: incoming, seq }: Survey): string {
  return `total ${total}: out ${out}, in ${incoming}, sequence ${seq}`;
}

/** Prints each queue, with what holds it up. */
export function printQueues({ queues }: Survey): void {
  printTable(
    ["KIND", "PEER", "QUEUE", "DEPTH", "OLDEST", "HEAD", "STATE"],
    queues.map(({ kind, peer, name, depth, oldestSeconds, headId, working, blocked, unattended }) => [
      kind,
      peer || "-",
      name,
      depth,
      oldestSeconds === undefined ? "-" : lapse(oldestSeconds),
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
    "hlo queue-count --link LAB --watch",
    "hlo queue-count --max-depth 1000 --max-age 15m --json",
  ])
    .description("Count what waits on each queue, and say what holds it up. HEAD is the store id of its first message.")
    .option("--link <link>", "only the queues of this link or peer")
    .option("--queue <name>", "only the queues of this name");
  return withMonitorFlags(counting).action(async (options) => {
    const flags = options as typeof options & MonitorFlags;
    await using service = await openStored(flags, "queue-count");
    // A mistyped link would pass every threshold for ever. An address or a facility is known only by its queues.
    let doubted = flags.link !== undefined && !service.runtime.settings.links.has(flags.link);
    await monitor(flags, () => surveyQueues(service.runtime), ({ queues }) => {
      if (doubted && !queues.some(({ peer }) => isOfLink(peer, flags.link!))) {
        report("warning", `${flags.link} is no configured link, and no queue has such a peer`, "See: hlo link list");
      }
      doubted = false;
      const counts = totalled(
        queues.filter(({ peer, name }) => isOfLink(peer, flags.link ?? peer) && name === (flags.queue ?? name)),
      );
      if (flags.json) printJson(counts);
      else {
        if (counts.queues.length > 0) printQueues(counts);
        print(totalsLine(counts));
      }
      const past = breaches(counts.queues, flags);
      for (const breach of past) report("warning", breach);
      return past.length === 0;
    });
  });
}
