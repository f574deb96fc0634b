import assert from "node:assert/strict";
import { startTestPeer } from "../../mod.ts";
import { answers, sample, Wire } from "../support/wire.ts";

Deno.test("a test peer gives the next message, and the answer that was chosen for it", async () => {
  await using peer = await startTestPeer();
  using wire = await Wire.to(peer.port);
  await wire.send(sample({ id: "A" }));
  assert.equal((await peer.next()).get("PID-5.1"), "TESTPATIENT");
  assert.deepEqual(answers(await wire.next()), ["AA A"]);

  const refusing = peer.next((message) => ({ answer: "AE", text: `no ${message.get("PID-3")}` }));
  assert.match((await wire.ask(sample({ id: "B" })))!, /MSA\|AE\|B\|no 100001/);
  await refusing;

  for (const answer of ["silence", "drop"] as const) {
    await wire.send(sample({ id: answer }));
    assert.equal((await peer.next({ answer })).header.controlId, answer);
  }
  assert.equal(await wire.next(), undefined);
});

Deno.test("a test peer closes with a message or a question still waiting", async () => {
  const [unread, unasked] = [await startTestPeer(), await startTestPeer()];
  using wire = await Wire.to(unread.port);
  await wire.send(sample());
  const waiting = assert.rejects(unasked.next(), /no message reached the test peer/);
  await Promise.all([unread.close(), unasked.close(), waiting]);
  assert.equal(await wire.next(), undefined);
});
