// Tests both what a system accepts and what it sends on. An engine stands in for the system under test.
import assert from "node:assert/strict";
import { diff, fixture, openEngine, startTestPeer } from "../../mod.ts";

await using downstream = await startTestPeer();

// The system under test: it takes an admission, and passes it on without the patient's address.
await using system = await openEngine({
  db: ":memory:",
  handlers: { forward: (message, context) => context.send(message.set("PID-11", ""), { to: downstream.address }) },
});
await system.start();
const { port } = await system.listen({ port: 0, handler: "forward" });

await using client = await openEngine({ db: ":memory:" });
const admit = await fixture("ADT^A01", { seed: 7 });
assert.equal((await client.sendNow(admit, { to: `127.0.0.1:${port}` })).result, "accepted");

const forwarded = await downstream.next({ answer: "AE", text: "try me" });
assert((await diff(admit, forwarded)).every(({ path }) => path.startsWith("PID-11")));
assert.equal(forwarded.get("PID-11"), "");
