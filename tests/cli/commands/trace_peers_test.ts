import assert from "node:assert/strict";
import { hlo, ROOT, scratch, start } from "../../support/cli.ts";
import { ack, field, framed, mockPeer, sample, Wire } from "../../support/wire.ts";
import { codesOf } from "../../trace/watched.ts";

const outline = (events: Record<string, string>[]) =>
  events.filter(({ event }) => /frame|closed|block|finding/.test(event))
    .map(({ event, from, by, code }) => `${event} ${from ?? by ?? code}`);

Deno.test("server-trace dials a sender with other framing, and its recording can be shown and sent again", async () => {
  using folder = scratch();
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const [recording, hello] = [folder.path("a.rec"), folder.path("hello.hl7")];
  Deno.writeTextFileSync(hello, sample({ id: "H1", type: "QRY^R02" }));
  const flags = ["--framing", "02:03", "--hello", hello, "--record", recording, "--db", folder.path("db"), "--json"];
  await using trace = start(["server-trace", "--connect", `127.0.0.1:${listener.addr.port}`, "--count", "1", ...flags]);
  using sender = new Wire(await listener.accept());
  await sender.socket.read(new Uint8Array(1000));
  await sender.write(`\x02${ack("AA", "H1")}\x03\x02${sample()}\x03`);
  await sender.next();
  sender.close();
  const live = (await trace.done).json();
  assert.deepEqual([live.at(-1).messages, live.at(-1).accepted, live.at(-1).findings], [1, 1, {}]);
  assert.deepEqual((await hlo(["replay", recording, "--json"])).json().slice(0, -1), live.slice(0, -1));

  await using receiver = mockPeer((frame, wire) => field(frame, "MSH", 10) === "M1" && wire.send(ack("AA", "M1")));
  const again = await hlo(["replay", recording, "--to", receiver.address, "--framing", "mllp", "--json"]);
  assert.deepEqual([receiver.ids(), again.json().at(-1).accepted, codesOf(again.json())], [["M1"], 1, []]);

  await using waiting = start(["replay", recording, "--accept", "0", "--framing", "mllp", "--json"]);
  using dialler = await Wire.to(await waiting.port());
  assert.equal(await dialler.next(), sample());
  await dialler.send(ack("AA", "M1"));
  assert.deepEqual(outline((await waiting.done).json()), outline(again.json()));
});

Deno.test("client-trace waits for a receiver that dials, and speaks MLLP release 2 with it", async () => {
  await using trace = start(["client-trace", "--accept", "0", "--framing", "mllp2", "--no-store", "--json"], {
    stdin: sample(),
  });
  using receiver = await Wire.to(await trace.port());
  assert.equal(await receiver.next(), sample());
  await receiver.write(framed("\x06") + framed(ack("AA", "M1")));
  assert.equal(await receiver.next(), "\x06");
  const { code, json } = await trace.done;
  assert.equal(code, 0);
  assert.deepEqual(outline(json()), [
    "frame client",
    "commit-block server",
    "frame server",
    "commit-block client",
    "closed client",
  ]);
});

Deno.test("server-trace shows a hang-up before the ack that came too late, and so does its recording", async () => {
  using folder = scratch();
  const flags = ["--fault", "delay=0.3", "--record", folder.path("a.rec"), "--db", folder.path("db"), "--json"];
  await using trace = start(["server-trace", "--port", "0", "--count", "2", ...flags]);
  using patient = await Wire.to(await trace.port());
  await patient.send(sample({ id: "A" }));
  await patient.socket.closeWrite();
  assert.match((await patient.next())!, /MSA\|AA/);
  await patient.next();
  using hasty = await Wire.to(await trace.port());
  await hasty.send(sample({ id: "B" }));
  hasty.close();
  const live = outline((await trace.done).json());
  const exchange = ["frame client", "half-closed client", "frame server", "closed client"];
  assert.deepEqual(live, [...exchange, ...exchange, "finding sender-gave-up"]);
  assert.deepEqual(outline((await hlo(["replay", folder.path("a.rec"), "--json"])).json()), live);
});

Deno.test("the proxy refuses a flag that has no meaning there", async () => {
  await using peer = mockPeer();
  const { code, stderr } = await hlo(["proxy", "--port", "0", "--to", peer.address, "--connection", "keep"]);
  assert.equal(code, 2);
  assert.match(stderr, /--connection does nothing/);
});

Deno.test("listen names the framing that it saw, and says each thing once", async () => {
  using folder = scratch();
  await using listener = start(["listen", "--port", "0", "--quiet", "--db", folder.path("db")]);
  const vista = "MSH|^~\\&|WARD|500^A.TEST:5001^DNS|LAB||20300101||ADT^A08|500 1|T^|2.4|||AL|AL\r";
  const peers = {
    "unframed": sample(),
    "02:03": `\x02${sample()}\x03`,
    "mllp2": framed("\x06"),
    "vista-peer": framed(vista),
  };
  for (const [words, text] of Object.entries(peers)) {
    using wire = await Wire.to(await listener.port());
    await wire.write(text);
    await listener.said(new RegExp(words));
    if (words === "vista-peer") await wire.next(), await wire.next();
  }
  const { stderr } = await listener.kill("SIGINT");
  assert.equal(stderr.match(/^warning/gm)!.length, 4);
});

Deno.test("send names the setting for a receiver that hangs up after each ack", async () => {
  await using peer = mockPeer((frame, wire, count) =>
    count === 2 ? wire.close() : wire.send(ack("AA", field(frame, "MSH", 10)))
  );
  const { code, stderr } = await hlo(["send", "--to", peer.address, "--no-store"], {
    stdin: sample() + sample({ id: "M2" }),
  });
  assert.equal(code, 0);
  assert.match(stderr, /\[closes-after-each\].*--connection per-message/);
});

Deno.test("a kept recording of a reversed connection in MLLP release 2 is read by its own framing and roles", async () => {
  const events = (await hlo(["replay", `${ROOT}testdata/recordings/reversed.rec`, "--json"])).json();
  assert.deepEqual(outline(events).slice(0, 4), [
    "frame client",
    "commit-block server",
    "frame server",
    "commit-block client",
  ]);
  assert.deepEqual([events.at(-1).accepted, events.at(-1).findings], [3, {}]);
});
