// Calling a user's function, which may throw, never end, or never even give the event loop back.
import { onAbort } from "../../base/clock.ts";
import { HloError, reasonOf } from "../../base/errors.ts";
import { interruptibleCaller, wasInterrupted } from "../../base/interruptible.ts";
import type { Message } from "../../codec/message.ts";
import { StoreError } from "../../store/database.ts";
import type { HandlerContext } from "../runtime/handler_api.ts";
import type { Runtime } from "../runtime/runtime.ts";
import { SECOND_MS } from "../config/settings.ts";
import { thrownAt } from "./thrown_at.ts";

/** Why a handler failed: in full for the record, and without its own words for logs, which hold no patient data. */
export interface Failure {
  reason: string;
  summary: string;
  /** `FILE:LINE` at which it threw. */
  place?: string;
  /** The handler could not be loaded. */
  unavailable?: boolean;
}

class Overdue extends HloError {}

export interface Call {
  name: string;
  /** Whether to read the handler's file again if it has changed. */
  afresh: boolean;
  message: Message;
  contextWith(signal: AbortSignal): HandlerContext;
  /** Waits for what the handler began and did not await. */
  drained(): Promise<unknown>;
  /** The handler has ended after all, when its time was already up. */
  onOverrun(): void;
}

/** What a thrown value says. It may be anything, and even looking at it may throw. */
function describe(
  thrown: unknown,
): { reason: string; kind: string; place?: string; timedOut?: boolean; fromStore?: boolean } {
  try {
    const timedOut = thrown instanceof Overdue || wasInterrupted(thrown);
    const kind = thrown instanceof Error ? String(thrown.name) : "a value";
    // A file that throws as it is loaded does so inside the loader's own error.
    const place = thrownAt(thrown) ?? thrownAt((thrown as Error)?.cause);
    return { reason: reasonOf(thrown), kind, place, timedOut, fromStore: thrown instanceof StoreError };
  } catch {
    return { reason: "", kind: "a value" };
  }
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
  const forget = onAbort(abandon, stop);
  let loaded = false;
  const run = async (): Promise<void> => {
    const { handler, approve } = await handlers.load(call.name, call.afresh);
    loaded = true;
    if (deadline.signal.aborted) return;
    const context = call.contextWith(deadline.signal);
    try {
      await interruptibleCaller()(() => handler(call.message, context), timeouts.handler * SECOND_MS);
    } finally {
      if (deadline.signal.aborted && !abandon.aborted) call.onOverrun();
    }
    await call.drained();
    if (!deadline.signal.aborted) approve?.();
  };
  try {
    await Promise.race([run(), ended.promise]);
    return undefined;
  } catch (error) {
    const { reason: said, kind, place, timedOut, fromStore } = describe(error);
    if (timedOut) {
      deadline.abort();
      return { reason: overdue, summary: overdue };
    }
    const reason = said || "the handler failed";
    if (!loaded) return { reason, summary: reason, place, unavailable: true };
    // Our own words hold no patient data, and they name the real cause, such as a full disk.
    if (fromStore) return { reason, summary: reason, place };
    return { reason, summary: `it threw ${kind}${place ? ` at ${place}` : ""}`, place };
  } finally {
    cancel();
    forget();
  }
}
