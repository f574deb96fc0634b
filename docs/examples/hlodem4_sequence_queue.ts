// HLODEM4: a sequence queue, and the handler that is called when an application ack is late.
import assert from "node:assert/strict";
import { createMessage, openEngine, startTestPeer } from "../../mod.ts";

const late = Promise.withResolvers<number>();
await using peer = await startTestPeer({ profile: "vista" });
await using engine = await openEngine({
  db: ":memory:",
  config: { profile: "vista", applications: { "DEMO SENDER": { sequenceTimeout: 0.01, sequenceHandler: "late" } } },
  handlers: { late: (_message, context) => late.resolve(context.record.id) },
});
await engine.start();

for (const id of ["100001", "100002"]) {
  await engine.send(createMessage({ type: "ADT", event: "A08" }).set("PID-3", id), {
    from: "DEMO SENDER",
    to: { application: "DEMO RECEIVER", link: peer.address },
    sequence: "DEMO UPDATES",
  });
}

// This peer commits the first message and never sends its application ack, so the second is held back.
assert.equal((await peer.next()).get("PID-3"), "100001");
const awaited = await late.promise;
assert.equal((await engine.queueCounts()).seq, 1);

// Advancing the queue by hand gives up on the missing ack, and releases the second message.
await engine.queues.advance("DEMO UPDATES", awaited);
assert.equal((await peer.next()).get("PID-3"), "100002");
