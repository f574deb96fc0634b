import { logLineOf, queueLabel } from "./log.ts";
import { hostHandlers, openService } from "./open_engine.ts";
import { type AnyCommand, command } from "./options.ts";
import { EXIT, report, say } from "./output.ts";
import { interrupted } from "./signals.ts";

/** `hlo run`. */
export function define(): AnyCommand {
  return command("run", ["hlo run", "hlo run --config site.json --json", "hlo run --until-idle"])
    .description("Run the configuration's listeners, and the client, the filer, the timers and the purge.")
    .option("--until-idle", "end when every queue is empty")
    .action(async (options) => {
      const signalled = interrupted();
      await using service = await openService(options, "run");
      const { events, presence } = service.runtime;
      hostHandlers(service.runtime);
      events.on((event) => {
        if (event.event === "listening") return say(`listening on ${event.address}`);
        const line = logLineOf(event);
        if (line) say(`${new Date(event.time).toISOString()} ${line.level} ${line.text}`);
      });
      await service.start();
      const left = await Promise.race([
        signalled,
        presence.stopRequested,
        ...options.untilIdle ? [service.idle()] : [],
      ]);
      for (const queue of left ?? []) {
        report(
          "error",
          `${queueLabel(queue)} still holds ${queue.depth}, which this engine cannot move`,
          "See: hlo queue-count",
        );
        Deno.exitCode = EXIT.noAnswer;
      }
    });
}
