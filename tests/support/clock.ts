import type { Clock } from "../../mod.ts";

/** A clock that stands still until a test moves it. */
export class TestClock implements Clock {
  #now = Date.UTC(2030, 0, 15, 12, 0, 30);
  readonly #timers = new Set<{ at: number; ms: number; action: () => void }>();

  now() {
    return this.#now;
  }

  after(ms: number, action: () => void) {
    const timer = { at: this.#now + ms, ms, action };
    this.#timers.add(timer);
    return () => void this.#timers.delete(timer);
  }

  /** Whether something waits for exactly this long. */
  waitsFor(ms: number) {
    return [...this.#timers].some((timer) => timer.ms === ms);
  }

  advance(ms: number) {
    this.#now += ms;
    for (const timer of [...this.#timers].sort((a, b) => a.at - b.at)) {
      if (timer.at <= this.#now && this.#timers.delete(timer)) timer.action();
    }
  }
}

/** Waits for something that another process or task is about to do, and gives the first truthy result. */
export async function eventually<T>(look: () => T | Promise<T>, what = String(look)) {
  for (const deadline = Date.now() + 30_000; Date.now() < deadline;) {
    const value = await look();
    if (value) return value as NonNullable<T>;
    await new Promise((resolve) => setTimeout(resolve, 10));
  }
  throw new Error(`it never came true: ${what}`);
}
