import assert from "node:assert/strict";
import { hlo, scratch, start } from "../../support/cli.ts";
import { ack, answers, field, mockPeer, sample, Wire } from "../../support/wire.ts";

Deno.test("send --accept sends to whoever dials, and a message that was hung up on goes once more", async () => {
  using box = scratch();
  const stdin = sample({ id: "A" }) + sample({ id: "B" });
  await using send = start(["send", "--accept", "0", "--db", box.path("hlo.db")], { stdin });
  const port = await send.port();
  using first = await Wire.to(port);
  await first.next();
  assert.equal(field((await first.ask(ack("AA", "A")))!, "MSH", 10), "B");
  first.close();
  using second = await Wire.to(port);
  assert.equal(await second.next(), sample({ id: "B" }));
  await second.send(ack("AA", "B"));
  const { code, stdout } = await send.done;
  assert.equal(code, 0);
  assert.match(stdout, /^A {2}AA accepted.*\nB {2}AA accepted.*written twice/);
});

Deno.test("send --collect stores, acknowledges and prints pages, and without it a warning names it", async () => {
  using box = scratch();
  const page = (id: string, acks: string) => sample({ id, acks, type: "DSR^Q03", body: "MSA|AA|Q1\rDSP|1||page\r" });
  await using peer = mockPeer(async (frame, wire) => {
    if (!frame.includes("QRY")) return;
    for (const text of [ack("AA", "Q1"), page("P1", "AL|NE"), page("P2", "NE|NE"), page("P3", "")]) {
      await wire.send(text);
    }
  });
  const send = (...flags: string[]) =>
    hlo(["send", "--to", peer.address, "--db", box.path("hlo.db"), "--reply", "--json", ...flags], {
      stdin: sample({ id: "Q1", type: "QRY^Q02" }),
    });
  const lines = (await send("--collect", "0.4")).json();
  assert.deepEqual(lines.map(({ id, result }) => `${id} ${result}`), [
    "1 accepted",
    "2 collected",
    "3 collected",
    "4 collected",
  ]);
  assert.equal(lines[2].reply, page("P2", "NE|NE"));
  assert.deepEqual(peer.frames.flatMap(answers), ["CA P1", "AA P3"]);
  assert.match((await send()).stderr, /3 further messages[^]*--collect/);
});
