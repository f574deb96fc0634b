import assert from "node:assert/strict";
import { hlo, start } from "../../support/cli.ts";
import { testEngine } from "../../support/engine.ts";
import { ack, field, freePort, mockPeer, sample, Wire } from "../../support/wire.ts";

Deno.test("resend --now stops at a message that cannot be prepared, or names it and goes on if told to", async () => {
  await using peer = mockPeer();
  await using site = await testEngine();
  const [host, port] = peer.address.split(":");
  const config = site.folder.write("old.json", JSON.stringify({ links: { GONE: { host, port: +port } } }));
  await hlo(["send", "--to", "GONE", "--config", config, "--db", site.db], {
    stdin: sample({ id: "X" }) + sample({ id: "Y" }),
  });
  for (const id of ["A", "B"]) await site.engine.sendNow(sample({ id }), { to: peer.address });
  const resend = (...words: string[]) => hlo(["resend", ...words, "--now", "--same-id", "--db", site.db]);

  const stopped = await resend("3", "1", "4");
  assert.deepEqual([stopped.code, peer.ids().slice(4)], [2, ["A"]]);
  assert.match(stopped.stderr, /^error: cannot resend message 1: "GONE" .*\n.*\nnot sent: 1 more message\n$/);
  const { code, stderr } = await resend("1", "3", "2", "4", "--keep-going");
  assert.deepEqual([code, peer.ids().slice(5)], [2, ["A", "B"]]);
  assert.deepEqual(stderr.match(/message \d/g), ["message 1", "message 2"]);
});

Deno.test("what send leaves unsent is stored, for resend, under the header that it would have had", async () => {
  await using peer = mockPeer((frame, wire) => wire.send(ack("AR", field(frame, "MSH", 10))));
  await using site = await testEngine();
  const stdin = sample({ id: "A" }) + sample({ id: "B" });
  await hlo(["send", "--to", peer.address, "--from", "STAMPER", "--db", site.db], { stdin });
  const [unsent] = await site.records({ error: "unsent" });
  assert.equal(unsent.sendingApplication, "STAMPER");
  assert.notEqual(unsent.controlId, "B");
});

Deno.test("resend --now --accept sends to the receiver that dials", async () => {
  await using site = await testEngine();
  await site.engine.sendNow(sample(), { to: `127.0.0.1:${freePort()}` });
  await using resend = start(["resend", "1", "--now", "--accept", "0", "--db", site.db]);
  using receiver = await Wire.to(await resend.port());
  assert.equal(await receiver.next(), sample());
  await receiver.send(ack("AA", "M1"));
  assert.deepEqual([(await resend.done).code, await site.outcomes()], [0, ["unsent", "accepted"]]);
});
