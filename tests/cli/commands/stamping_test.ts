import assert from "node:assert/strict";
import { hlo, scratch } from "../../support/cli.ts";
import { ack, batchOf, field, mockPeer, sample } from "../../support/wire.ts";

Deno.test("ping with no site writes no empty trailing parts, and its text in NTE-3", async () => {
  await using peer = mockPeer();
  assert.equal((await hlo(["ping", peer.address])).code, 0);
  assert.doesNotMatch(peer.frames[0], /[\^|]\r|\^\|/);
  assert.match(field(peer.frames[0], "NTE", 3)!, /PING/);
});

Deno.test("send --stamp --require-app-ack asks for that ack, of a message and of a batch", async () => {
  using folder = scratch();
  await using peer = mockPeer(async (frame, wire) => {
    const id = frame.startsWith("BHS") ? field(frame, "BHS", 11) : field(frame, "MSH", 10);
    await wire.send(ack("CA", id));
    await wire.send(`${ack("AA", id)}ERR||PID^1^8|103|W||||odd sex\r`);
  });
  const file = folder.write("two.hl7", sample({ acks: "AL|NE" }) + batchOf(["A", "B"]));
  const flags = ["--to", peer.address, "--batch", "--stamp", "--require-app-ack", "--db", folder.path("hlo.db")];
  const { code, stdout, stderr } = await hlo(["send", file, ...flags]);
  assert.equal(code, 0, stderr);
  assert.equal(field(peer.frames[0], "MSH", 16), "AL");
  assert.match(field(peer.frames[1], "BHS", 9)!, /APP ACK TYPE=AL/);
  assert.match(stdout, /AA accepted.*PID-8: odd sex/);
});

Deno.test("send --stamp --profile vista with no configuration keeps the facilities, and writes every separator", async () => {
  await using peer = mockPeer((frame, wire) =>
    wire.send(ack("CA", field(frame, "BHS", 11) ?? field(frame, "MSH", 10)))
  );
  const parties = "WARD|11^north.test:7^DNS|LAB|22^south.test:8^DNS";
  const flags = ["--to", peer.address, "--stamp", "--profile", "vista", "--no-store"];
  assert.equal((await hlo(["send", ...flags], { stdin: sample({ parties }) })).code, 0);
  assert.equal(peer.frames[0].split("|").slice(2, 6).join("|"), parties);
  assert.match(peer.frames[0], /\|ADT\^A08\^\|[^|]+\|T\^\|2\.5\|\|\|AL\|NE\|\r/);
  await hlo(["send", "--batch", ...flags], { stdin: `BHS|^~\\&\r${sample({ parties })}BTS|1\r` });
  assert.equal(peer.frames[1].split("|").slice(2, 6).join("|"), parties);
});
