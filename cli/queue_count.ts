import { visible } from "../core/codec/visible.ts";
import { queueCounts } from "../core/engine/queue_counts.ts";
import { queueLabel } from "./log.ts";
import { openService } from "./open_engine.ts";
import { type AnyCommand, command } from "./options.ts";
import { print, printJson } from "./output.ts";

/** `hlo queue-count`. */
export function define(): AnyCommand {
  return command("queue-count", ["hlo queue-count", "hlo queue-count --json"]).action(async (options) => {
    await using service = await openService(options, "queue-count");
    const counts = await queueCounts(service.runtime);
    if (options.json) return printJson(counts);
    print(`total ${counts.total}: out ${counts.out}, in ${counts.in}, sequence ${counts.seq}`);
    for (const queue of counts.queues) print(visible(`${queueLabel(queue)}: ${queue.depth} ${queue.blocked ?? ""}`));
  });
}
