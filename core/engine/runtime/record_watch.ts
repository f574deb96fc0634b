// Waiting for a stored record to change, in this process or another.
import { sleep } from "../../clock.ts";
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
  let changed = new AbortController();
  const wake = (): void => changed.abort(null);
  const unwatch = store.watch("records", wake);
  signal.addEventListener("abort", wake);
  try {
    while (!signal.aborted) {
      changed = new AbortController();
      const record = await store.messages.record(id).catch(() => null);
      if (record === undefined || (record && test(record))) return record;
      await sleep(store.realTime, RECHECK_MS, changed.signal);
    }
  } finally {
    unwatch();
    signal.removeEventListener("abort", wake);
  }
}
