import type { CallReason } from "../store/changes.ts";
import { handle } from "./handling.ts";
import type { Runtime } from "./runtime.ts";
import type { Work } from "./worker.ts";

/** The work of an incoming queue. A handler that fails marks its message, and the queue goes on. */
export function filing(runtime: Runtime, abandon: AbortSignal): Work {
  return async (task) => {
    const handled = await handle(runtime, { ...task, reason: task.purpose as CallReason }, abandon);
    if (abandon.aborted) return undefined;
    return {
      commit: (record, changes) => (handled.commit(record, changes), "done"),
      announce: () => handled.announce(),
    };
  };
}
