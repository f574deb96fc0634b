// The filer, in HLO's word: it takes each message of an incoming queue to its handler.
import { reasonOf } from "../../codec/errors.ts";
import type { CallReason } from "../../store/changes.ts";
import { handle } from "./handle_message.ts";
import { fail } from "../rules/record_state.ts";
import { reportFailure, type Runtime } from "../runtime/runtime.ts";
import type { QueueJob } from "../runtime/queue_worker.ts";

/** The work of an incoming queue. A handler that fails marks its message, and the queue goes on. */
export function filerJob(runtime: Runtime, abandon: AbortSignal): QueueJob {
  return async (task) => {
    const handled = await handle(runtime, { ...task, reason: task.purpose as CallReason }, abandon);
    if (abandon.aborted) return "unfinished";
    return {
      commit: (record, changes) => (handled.commit(record, changes), "done"),
      announce: () => handled.announce(),
      instead: (error) => ({
        commit(record, changes): "done" {
          fail(record, `its answer cannot be built: ${reasonOf(error)}`, changes);
          changes.save(record);
          return "done";
        },
        announce: () => reportFailure(runtime, `answer message ${task.record.id}`, error),
      }),
    };
  };
}
