import assert from "node:assert/strict";
import { eventually } from "../support/clock.ts";
import { testEngine } from "../support/engine.ts";
import { framed, sample } from "../support/wire.ts";

Deno.test("a listener that closes first stores what has come from a sender that waits for no ack", async () => {
  await using site = await testEngine();
  const listener = await site.engine.listen({ port: 0 });
  const ids = Array.from({ length: 50 }, (_, n) => `M${n}`);
  const closed = Promise.withResolvers();
  site.engine.on(({ event }) => event === "received" && closed.resolve(listener.close()));
  const wire = await site.dial(listener.port);
  await wire.write(ids.map((id) => framed(sample({ id, acks: "NE|NE" }))).join(""));
  wire.close();
  await eventually(() => site.told("closed").length > 0);
  await closed.promise;
  assert.deepEqual(await site.states(), ids.map((id) => `${id} success`));
});
