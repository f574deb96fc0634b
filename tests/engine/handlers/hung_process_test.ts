import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { LEASE_MS } from "../../../core/store/nodes.ts";
import { PulseFiles } from "../../../core/store/sqlite/pulses.ts";
import { testEngine } from "../../support/engine.ts";
import { answers, sample } from "../../support/wire.ts";

Deno.test("a process that hangs for longer than a handler may take stops beating, so its queues are free", async () => {
  await using site = await testEngine({ config: { timeouts: { handler: 1 } }, handlers: { note() {} } });
  // The first call of a handler starts the thread that beats for a busy process.
  const wire = await site.connect({ handler: "note" });
  assert.deepEqual(answers(await wire.ask(sample())), ["AA M1"]);

  // Nothing is awaited from here on, so this thread is the one that hangs.
  using store = new DatabaseSync(site.db, { readOnly: true, timeout: 10_000 });
  const pulses = new PulseFiles(site.db, Date.now);
  const silentMs = () => {
    const { id, seen_at } = store.prepare("SELECT id, seen_at FROM nodes").get()!;
    return Date.now() - pulses.lastSeen(String(id), Number(seen_at));
  };
  const never = new Int32Array(new SharedArrayBuffer(4));
  for (const deadline = Date.now() + 15_000; silentMs() <= LEASE_MS; Atomics.wait(never, 0, 0, 50)) {
    assert.ok(Date.now() < deadline, "it still beats");
  }
});
