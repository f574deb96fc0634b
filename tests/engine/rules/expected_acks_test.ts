import assert from "node:assert/strict";
import { testEngine } from "../../support/engine.ts";
import { batchOf, field, mockPeer } from "../../support/wire.ts";

Deno.test("a batch with a bare MSA or ERR is not the empty batch that accepts every member", async () => {
  await using rig = await testEngine();
  for (const body of ["", "MSA|CE|A|no\r", "ERR|||207|E\r"]) {
    await using peer = mockPeer(async (frame, wire) => {
      await wire.send(`BHS|^~\\&|LAB||||||||K1|${field(frame, "BHS", 11)}\r${body}BTS|0\r`);
      wire.close();
    });
    const { code } = await rig.engine.sendNow(batchOf(["A", "B"]), { to: peer.address });
    assert.equal(code === "AA", body === "");
  }
});
