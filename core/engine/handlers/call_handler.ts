// Calling a user's function, which may throw, never end, or never even give the event loop back.
import { HloError, reasonOf } from "../../codec/errors.ts";
import type { Message } from "../../codec/message.ts";
import type { HandlerContext } from "../runtime/handler_api.ts";
import type { Runtime } from "../runtime/runtime.ts";
import { SECOND_MS } from "../config/settings.ts";

/** Why a handler failed: in full for the record, and without its own words for logs, which hold no patient data. */
export interface Failure {
  reason: string;
  summary: string;
}

class Overdue extends HloError {}

let interruptible: ((call: () => unknown, ms: number) => unknown) | undefined;

/** A timer cannot end a loop that never yields, but a script's timeout can, up to the function's first `await`. */
function callInterruptibly(call: () => unknown, ms: number): unknown {
  if (!interruptible) {
    const vm = process.getBuiltinModule("node:vm");
    const sandbox = vm.createContext({});
    const script = new vm.Script("call()");
    interruptible = (call, ms) => {
      sandbox.call = call;
      return script.runInContext(sandbox, { timeout: Math.min(Math.ceil(ms), 2 ** 31 - 1), displayErrors: false });
    };
  }
  return interruptible(call, ms);
}

export interface Call {
  name: string;
  /** Whether to read the handler's file again if it has changed. */
  afresh: boolean;
  message: Message;
  contextWith(signal: AbortSignal): HandlerContext;
  /** Waits for what the handler began and did not await. */
  drained(): Promise<unknown>;
}

/** Gives the failure, if there is one. */
export async function callHandler(
  runtime: Pick<Runtime, "handlers" | "clock" | "settings">,
  call: Call,
  abandon: AbortSignal,
): Promise<Failure | undefined> {
  const { handlers, clock, settings: { timeouts } } = runtime;
  const overdue = `the handler did not end in ${timeouts.handler} s`;
  const deadline = new AbortController();
  const ended = Promise.withResolvers<never>();
  const stop = (): void => {
    ended.reject(new Overdue(overdue));
    deadline.abort();
  };
  const cancel = clock.after(timeouts.handler * SECOND_MS, stop);
  abandon.addEventListener("abort", stop);
  let loaded = false;
  const run = async (): Promise<void> => {
    const handler = await handlers.load(call.name, call.afresh);
    loaded = true;
    if (deadline.signal.aborted) return;
    const context = call.contextWith(deadline.signal);
    await callInterruptibly(() => handler(call.message, context), timeouts.handler * SECOND_MS);
    await call.drained();
  };
  try {
    await Promise.race([run(), ended.promise]);
    return undefined;
  } catch (error) {
    if (error instanceof Overdue || (error as { code?: string })?.code === "ERR_SCRIPT_EXECUTION_TIMEOUT") {
      deadline.abort();
      return { reason: overdue, summary: overdue };
    }
    const reason = reasonOf(error) || "the handler failed";
    return { reason, summary: loaded ? `it threw ${error instanceof Error ? error.name : "a value"}` : reason };
  } finally {
    cancel();
    abandon.removeEventListener("abort", stop);
  }
}
