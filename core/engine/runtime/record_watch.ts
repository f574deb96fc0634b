// Waiting for a stored record to change, in this process or another.
import { within } from "../../clock.ts";
import type { MessageRecord } from "../../store/record.ts";
import type { Store } from "../../store/store.ts";

// A change is announced, so this only covers a store that was away.
const RECHECK_MS = 1000;

/** Waits until a record, which any process may change, passes the test. Gives nothing if it is gone, or on abort. */
export async function recordWhen(
  store: Store,
  id: number,
  test: (record: MessageRecord) => boolean,
  signal: AbortSignal,
): Promise<MessageRecord | undefined> {
  let changed: PromiseWithResolvers<void> | undefined;
  const wake = (): void => changed?.resolve();
  const unwatch = store.messages.watch(id, wake);
  signal.addEventListener("abort", wake);
  try {
    while (!signal.aborted) {
      changed = Promise.withResolvers();
      const record = await store.messages.record(id).catch(() => null);
      if (record === undefined || (record && test(record))) return record;
      await within(store.realTime, RECHECK_MS, changed.promise);
    }
  } finally {
    unwatch();
    signal.removeEventListener("abort", wake);
  }
}
