/** The source of time for deadlines, retention and timestamps. Tests replace it, and so never sleep. */
export interface Clock {
  /** Milliseconds since 1970. */
  now(): number;
  /** Calls `action` once, `ms` from now, unless the returned function is called first. */
  after(ms: number, action: () => void): () => void;
}

// setTimeout fires at once for anything longer, and prints a warning for a time that is past.
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** The machine's own clock. */
export const systemClock: Clock = {
  now: Date.now,
  after(ms: number, action: () => void): () => void {
    const timer = setTimeout(action, Math.min(Math.max(ms, 0), LONGEST_TIMER_MS));
    return () => clearTimeout(timer);
  },
};

// While one immediate follows another, Deno looks at the sockets only every 60th time, however long each takes. A timer
// makes it look, and costs a millisecond.
const LONGEST_RUN_MS = 100;
const run = { since: 0, openTurns: 0 };

function endTurn(): void {
  process.nextTick(() => run.openTurns--);
}

/** Waits for the next turn of the event loop, so that sockets and timers get theirs. */
export function nextTurn(): Promise<void> {
  const now = performance.now();
  if (run.openTurns++ === 0) run.since = now;
  const turn = new Promise<void>((resolve) => {
    if (now < run.since + LONGEST_RUN_MS) setImmediate(resolve);
    else setTimeout(() => (run.since = performance.now(), resolve()), 1);
  });
  turn.then(endTurn);
  return turn;
}

/**
 * Time as the machine keeps it, for what stands for a process being alive: leases, polls and the deadline for closing.
 * An injected `Clock` leaves it alone. Only a simulation replaces it.
 */
export interface RealTime extends Clock {
  /** Milliseconds since some fixed moment. Setting the machine's clock does not move it. */
  elapsed(): number;
  nextTurn(): Promise<void>;
}

export const systemTime: RealTime = { ...systemClock, elapsed: () => performance.now(), nextTurn };

const abortActions = new WeakMap<AbortSignal, Set<() => void>>();

/** Calls `action` when the signal aborts, unless the result is called first. A listener of its own would cost far more. */
export function onAbort(signal: AbortSignal, action: () => void): () => void {
  const actions: Set<() => void> = abortActions.getOrInsertComputed(signal, () => {
    signal.addEventListener("abort", () => actions.forEach((each) => each()));
    return new Set();
  }).add(action);
  return () => void actions.delete(action);
}

/** Waits for `ms`, or until the signal aborts. */
export function sleep(clock: Clock, ms: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    if (signal?.aborted) return resolve();
    const wake = (): void => {
      cancel();
      forget?.();
      resolve();
    };
    const cancel = clock.after(ms, wake);
    const forget = signal && onAbort(signal, wake);
  });
}

/** The promise's value, or `undefined` if `ms` pass first. */
export function within<T>(clock: Clock, ms: number, promise: Promise<T>): Promise<T | undefined> {
  return new Promise((resolve, reject) => {
    const cancel = clock.after(ms, () => resolve(undefined));
    promise.then((value) => (cancel(), resolve(value)), (error) => (cancel(), reject(error)));
  });
}
