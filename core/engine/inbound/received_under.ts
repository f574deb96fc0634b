// Keeps a received message for the configuration that it came under. All folders share the default store, and another
// folder's engine would give the message its own handlers, routes and links.
import { exists } from "../../base/file_info.ts";
import type { Draft } from "../../store/record.ts";
import type { Settings } from "../config/settings.ts";
import type { QueueJob } from "../runtime/queue_worker.ts";
import type { Runtime } from "../runtime/runtime.ts";

export function markConfiguration(draft: Draft, { source }: Settings): void {
  draft.receivedUnder = source?.file;
}

/** Has a job leave the messages of other configurations at the head. One whose file is gone has only moved. */
export function unlessReceivedElsewhere(
  { settings, events, isDefaultStore }: Pick<Runtime, "settings" | "events" | "isDefaultStore">,
  job: QueueJob,
  onLeft: (id: number) => void,
): QueueJob {
  const here = settings.source?.file;
  if (!isDefaultStore || here === undefined) return job;
  return (task) => {
    const { id, receivedUnder: there = here } = task.record;
    if (there === here || !exists(there)) return job(task);
    const reason = `message ${id} was received under ${there}, and this engine runs ${here}; ` +
      `run the engine with that configuration, or give the message up with hlo queue remove id:${id}`;
    onLeft(id);
    return Promise.resolve({
      commit: (_, { now }) => ({ pauseUntil: now, reason, uncalled: true }),
      announce: () => events.emit({ event: "notice", code: "other-configuration", reason }),
    });
  };
}
