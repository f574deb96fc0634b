// A message that is still queued will be handled from its queue. To reprocess it as well would handle it twice.
import assert from "node:assert/strict";
import type { Handler } from "../../../mod.ts";
import { testEngine } from "../../support/engine.ts";
import { sample } from "../../support/wire.ts";

Deno.test("a message that waits on its queue, for the first time or again, cannot be reprocessed", async () => {
  const reasons: string[] = [];
  const note: Handler = (_, { reason }) => reasons.push(reason);
  await using site = await testEngine({ handlers: { note } });
  const { engine } = site;
  const refusesThenHandlesOnce = async () => {
    await assert.rejects(engine.reprocess(1), /cannot reprocess message 1: it is still on its queue/);
    await assert.rejects(engine.processNow(1), /cannot reprocess message 1: it is still on its queue/);
    assert.equal((await engine.queueCounts()).in, 1);
    await engine.queues.start("note", "in");
    await engine.idle();
    await engine.queues.stop("note", "in");
  };
  await engine.queues.stop("note", "in");
  await (await site.connect({ handler: "note" })).ask(sample({ acks: "AL|NE" }));
  await refusesThenHandlesOnce();
  await engine.reprocess(1);
  await refusesThenHandlesOnce();
  assert.deepEqual(reasons, ["message", "reprocess"]);
});
