// HLODEM2 and HLODEM3: send segments that are already text, as a whole body or mixed with segments built by field.
import assert from "node:assert/strict";
import { createMessage, openEngine, startTestPeer } from "../../mod.ts";

const PID = "PID|1||100001||TESTPATIENT^ALICE";
const NK1 = "NK1|1|TESTCONTACT^BOB";

await using peer = await startTestPeer();
const subscribers = { LAB: { application: "DEMO RECEIVER", link: "BETA" } };
await using engine = await openEngine({
  db: ":memory:",
  config: {
    links: { BETA: { host: "127.0.0.1", port: peer.port } },
    protocols: { "DEMO A08": { from: "DEMO SENDER", type: "ADT", event: "A08", subscribers } },
  },
});
await engine.start();
const address = { from: "DEMO SENDER", to: subscribers.LAB };

await engine.send(createMessage({ type: "ADT", event: "A08" }).addText(`${PID}\n${NK1}`), address);

const hybrid = createMessage({ type: "ADT", event: "A08" });
hybrid.addSegment("PID", 1, "", "100001", "", ["TESTPATIENT", "ALICE"]);
await engine.send(hybrid.addText(NK1), address);

// As in VistA's older HL7 1.6 package, the caller gives only the body. The event protocol supplies the rest.
await engine.sendByProtocol(`${PID}\n${NK1}`, { protocol: "DEMO A08" });

for (let count = 0; count < 3; count++) {
  assert.deepEqual((await peer.next()).segments().slice(1).map(String), [PID, NK1]);
}
