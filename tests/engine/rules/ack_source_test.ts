// Control ids repeat between peers, so an application ack counts only if it comes from whom the message was for.
import assert from "node:assert/strict";
import { eventually } from "../../support/clock.ts";
import { testEngine } from "../../support/engine.ts";
import { ack, field, mockPeer, sample } from "../../support/wire.ts";

const CASES = {
  "another facility": ["LAB|SOUTH", "LAB|EAST"],
  "another domain": ["LAB|^south.example^DNS", "LAB|^east.example^DNS"],
  "another application": ["LAB|SOUTH", "XRAY|SOUTH"],
};

for (const [whom, [addressee, stranger]] of Object.entries(CASES)) {
  Deno.test(`an application ack from ${whom} is not credited to a message with its id`, async () => {
    await using peer = mockPeer((frame, wire) => wire.send(ack("CA", field(frame, "MSH", 10))));
    await using site = await testEngine();
    const { engine } = site;
    const { id } = await engine.send(sample({ acks: "AL|AL", parties: `WARD|NORTH|${addressee}` }), {
      to: peer.address,
    });
    await engine.start();
    await eventually(async () => (await engine.record(id))!.sentAt);
    const wire = await site.connect();
    const statusAfter = async (from: string, code: string) => {
      const parties = `${from}|WARD|NORTH`;
      await wire.ask(sample({ id: `K${code}`, type: "ACK", acks: "AL|NE", parties, body: `MSA|${code}|M1\r` }));
      return (await engine.record(id))!.status;
    };
    assert.equal(await statusAfter(stranger, "AA"), "pending");
    assert.equal(await statusAfter(addressee, "AE"), "error");
  });
}
