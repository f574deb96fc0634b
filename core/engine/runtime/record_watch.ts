// Waiting for a stored record to change, in this process or another.
import { onAbort } from "../../base/clock.ts";
import type { MessageRecord } from "../../store/record.ts";
import type { Store } from "../../store/store.ts";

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
  const forget = onAbort(signal, wake);
  try {
    while (!signal.aborted) {
      changed = Promise.withResolvers();
      const record = await store.messages.watched(id).catch(() => null);
      if (record === undefined || (record && test(record))) return record;
      await changed.promise;
    }
  } finally {
    unwatch();
    forget();
  }
}
