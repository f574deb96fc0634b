// HLODEM1: build an ADT^A08 field by field, then queue one for one recipient, one for several, and a batch.
import assert from "node:assert/strict";
import { createBatch, createMessage, type Message, openEngine, startTestPeer } from "../../mod.ts";

function update(id: string, family: string): Message {
  const message = createMessage({ type: "ADT", event: "A08" });
  message.addSegment("PID").set(1, 1).setAs("CX", 3, { id }).setAs("XPN", 5, { family, given: "ALICE" });
  message.addSegment("NK1").set(1, 1).setAs("CE", 7, { id: "EP", text: "EMERGENCY CONTACT" });
  return message;
}

await using peer = await startTestPeer({ profile: "vista" });
await using engine = await openEngine({
  db: ":memory:",
  config: {
    profile: "vista",
    site: { station: "500", domain: "hl7.alpha.test", processingId: "T" },
    links: { BETA: { host: "127.0.0.1", port: peer.port, station: "600", domain: "hl7.beta.test" } },
    applications: { "DEMO SENDER": {} },
  },
});
await engine.start();
const from = "DEMO SENDER";
const lab = { application: "DEMO RECEIVER", link: "BETA" };

// `send` ignores the registry's `inactive` flag. A sender that wants to obey it checks `isActive` first.
if (engine.isActive(from, { type: "ADT", event: "A08" })) {
  await engine.send(update("100001", "TESTPATIENT"), { from, to: lab });
}
assert.equal((await peer.next()).raw("MSH-4"), "500^hl7.alpha.test:5026^DNS");

const results = await engine.sendMany(update("100002", "SAMPLE"), {
  from,
  to: [lab, { application: "REGISTRY", station: "600" }],
});
assert(results.every(({ error }) => error === undefined));
assert.deepEqual([(await peer.next()).get("MSH-5"), (await peer.next()).get("MSH-5")], ["DEMO RECEIVER", "REGISTRY"]);

await engine.send(createBatch([update("100003", "EXAMPLE"), update("100004", "FICTION")]), { from, to: lab });
assert.deepEqual((await peer.next()).getAll("PID[*]-3"), ["100003", "100004"]);
