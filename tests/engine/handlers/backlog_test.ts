import assert from "node:assert/strict";
import { eventually } from "../../support/clock.ts";
import { testEngine } from "../../support/engine.ts";
import { answers, sample } from "../../support/wire.ts";

const BACKLOG = 40;

Deno.test("while a handler that keeps the event loop works off a backlog, other senders are still answered", async () => {
  let calls = 0;
  let answered = false;
  let asking: Promise<string | undefined> | undefined;
  const busy = () => {
    // The first calls of a process are made with more care, and at more leisure.
    if (++calls === 12) asking = other.ask(sample({ id: "OTHER" }));
    if (asking && !answered) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 60);
  };
  await using site = await testEngine({ handlers: { busy } });
  const other = await site.connect();
  const sender = await site.connect({ handler: "busy" });
  await site.engine.queues.stop("busy", "in");
  for (let n = 0; n < BACKLOG; n++) await sender.ask(sample({ id: `M${n}`, acks: "AL|NE" }));
  let callsByThen = Infinity;
  site.engine.on(({ event }) => event === "received" && (answered = true, callsByThen = calls));
  await site.engine.queues.start("busy", "in");
  await eventually(() => answered);
  assert.deepEqual(answers(await asking), ["AA OTHER"]);
  assert.ok(callsByThen <= 12 + 6, `it was taken after ${callsByThen} calls`);
});
