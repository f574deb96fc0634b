// `hlo run`: runs the engine until it is stopped, and writes its log.
import { Option } from "@commander-js/extra-typings";
import { counted } from "../../core/base/counted.ts";
import { assertStartable } from "../../core/engine/admin/check/check.ts";
import { LOG_LEVELS } from "../../core/engine/admin/log_lines.ts";
import { queueLabel } from "../../core/engine/admin/queue_counts.ts";
import type { ReloadOutcome } from "../../core/store/nodes.ts";
import { Log } from "../output/log.ts";
import { serveMetrics } from "../../core/engine/admin/metrics_port.ts";
import { hostHandlers, loadEnvironment, openService } from "../engine/open_engine.ts";
import { type AnyCommand, command } from "../flags/options.ts";
import { localEndpoint } from "../flags/peer_flags.ts";
import { EXIT, report, say, whenPipeCloses } from "../output/output.ts";
import { interrupted } from "../input/signals.ts";

function logReload(log: Log, { changed, errors }: ReloadOutcome): void {
  if (changed) log.write("reloaded", { level: "info", text: "the engine has read its configuration again" });
  for (const { text: reason } of errors) {
    const text = changed ? reason : `the engine keeps its old configuration: ${reason}`;
    log.write(changed ? "reload-incomplete" : "reload-refused", { level: "warning", text, facts: { reason } });
  }
}

/** `hlo run`. */
export function define(): AnyCommand {
  return command("run", [
    "hlo run",
    "# Name the configuration and the store.",
    "hlo run --config lab/hlo.yaml --db lab/hlo.db",
    "# Log only problems, and serve metrics.",
    "hlo run --log-level warning --metrics 9464",
    "# Empty the queues, then exit.",
    "hlo run --until-idle",
  ])
    .description(
      "Run the engine: listen on the configured ports, send queued messages, run handlers, and purge old " +
        "messages. The log goes to standard error, or with --json to standard output.",
    )
    .option("--until-idle", "exit when every queue is empty")
    .addOption(
      new Option(
        "--log-level <level>",
        "how much to log; info is each message, warning is problems and recoveries, and error is only failures of the " +
          "store or the engine",
      ).choices(LOG_LEVELS).default("info" as const),
    )
    .option(
      "--metrics <[host:]port>",
      "serve Prometheus metrics at /metrics (default host: 127.0.0.1)",
      localEndpoint,
    )
    .action(async (options) => {
      const signalled = interrupted();
      // The engine must not stop because the program that reads its log has.
      whenPipeCloses(() => report("warning", "the pipe that the log goes to was closed; the engine keeps running"));
      using log = new Log(options);
      const environment = await loadEnvironment(options);
      await assertStartable(environment.settings, environment.clock);
      await using service = await openService(options, "run", environment);
      const { events, heartbeat, store } = service.runtime;
      hostHandlers(service.runtime);
      events.onNotable(log.event);
      if (options.metrics) serveMetrics(service.runtime, options.metrics, (url) => say(`metrics at ${url}`));
      await service.loadHandlers();
      await service.start();
      const facts = { pid: Deno.pid, store: store.database.name };
      log.write("started", {
        level: "info",
        text: `the engine is running as pid ${facts.pid}, with the store ${facts.store}`,
        facts,
      });
      heartbeat.onReload = async () => {
        const outcome = await service.reload();
        logReload(log, outcome);
        return outcome;
      };
      const left = await Promise.race([
        signalled,
        heartbeat.stopRequested,
        ...options.untilIdle ? [service.drained()] : [],
      ]);
      await service.close();
      log.write("stopped", { level: "info", text: "the engine has stopped" });
      log.flush();
      for (const queue of left ?? []) {
        report(
          "error",
          `${queueLabel(queue)} still holds ${counted(queue.depth, "message")} that this engine cannot send or handle`,
          "To see why: hlo queue-count",
        );
        Deno.exitCode = EXIT.noAnswer;
      }
    });
}
