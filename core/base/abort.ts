// Waiting for a stop, and bounding the time that work in flight gets after one.
import { systemClock } from "./clock.ts";

export function whenAborted(signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => signal.aborted ? resolve() : signal.addEventListener("abort", () => resolve()));
}

/** Calls `action` `ms` after the signal aborts, unless the result is disposed of first. */
export function afterAbort(signal: AbortSignal, ms: number, action: () => void): Disposable {
  const timer = new DisposableStack();
  whenAborted(signal).then(() => timer.disposed || timer.defer(systemClock.after(ms, action)));
  return timer;
}
