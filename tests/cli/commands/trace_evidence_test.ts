import assert from "node:assert/strict";
import net from "node:net";
import { hlo, scratch, start } from "../../support/cli.ts";
import { ack, field, framed, mockPeer, sample, Wire } from "../../support/wire.ts";

const both = (id: string) => sample({ id, acks: "AL|AL" });

Deno.test("the log names a sender that reads one of its two acks, and not one that pipelines", async () => {
  using folder = scratch();
  await using listener = start(["listen", "--port", "0", "--quiet", "--db", folder.path("db")]);
  using pipelining = await Wire.to(await listener.port());
  await pipelining.write(Array.from({ length: 10 }, (_, n) => framed(both(`P${n}`))).join(""));
  for (let n = 0; n < 20; n++) await pipelining.next();
  using readingOne = await Wire.to(await listener.port());
  for (let n = 0; n < 40; n++) await readingOne.ask(both(`M${n}`));
  const [, port] = await listener.said(/:(\d+) got two acks.*\[extra-ack-unread\].*--ack-mode commit/);
  assert.equal(+port, readingOne.socket.localAddr.port);
  assert.equal((await listener.kill("SIGINT")).stderr.match(/extra-ack-unread/g)!.length, 1);
});

Deno.test("the log names --duplicates exact for a repeated reading, and a sequence number once", async () => {
  using folder = scratch();
  await using listener = start(["listen", "--port", "0", "--quiet", "--db", folder.path("db")]);
  using monitor = await Wire.to(await listener.port());
  for (const time of ["2030", "2031"]) await monitor.ask(sample({ time, version: "2.5|7" }));
  await listener.said(/\[duplicate-id\]\n.*--duplicates exact/);
  assert.equal((await listener.kill("SIGINT")).stderr.match(/\[sequence-numbers\]/g)!.length, 1);
});

Deno.test("server-trace --count 1 tells of a sender that gave up", async () => {
  using folder = scratch();
  const flags = ["--fault", "delay=0.5", "--db", folder.path("db"), "--json"];
  await using trace = start(["server-trace", "--port", "0", "--count", "1", ...flags]);
  using hasty = await Wire.to(await trace.port());
  await hasty.send(sample());
  await new Promise((resolve) => setTimeout(resolve, 150));
  hasty.close();
  assert.deepEqual((await trace.done).json().at(-1).findings, { "sender-gave-up": 1 });
});

Deno.test("send does not take a receiver that restarts for one that hangs up after each ack", async () => {
  await using peer = mockPeer((frame, wire, count) =>
    count === 9 ? wire.close() : wire.send(ack("AA", field(frame, "MSH", 10)))
  );
  const stdin = Array.from({ length: 10 }, (_, n) => sample({ id: `M${n}` })).join("");
  const { code, stderr } = await hlo(["send", "--to", peer.address, "--no-store"], { stdin });
  assert.equal(code, 0);
  assert.doesNotMatch(stderr, /closes-after-each|one message on each/);
});

Deno.test("a sender that pauses and reads one of two acks shows in a reset, and behind a delay", async () => {
  using folder = scratch();
  await using listener = start(["listen", "--port", "0", "--quiet", "--db", folder.path("db")]);
  const resetting = net.connect(await listener.port(), "127.0.0.1").setEncoding("utf8");
  for (const id of ["A", "B"]) {
    resetting.write(framed(both(id)));
    for await (const text of resetting.iterator({ destroyOnReturn: false })) if (text.includes(`AA|${id}`)) break;
  }
  resetting.resetAndDestroy();
  await listener.said(/reset the connection.*\[extra-ack-unread\]; it may/);

  await using trace = start(["server-trace", "--port", "0", "--fault", "delay=0.1", "--db", folder.path("trace.db")]);
  using pausing = await Wire.to(await trace.port());
  for (let n = 0; n < 16; n++) {
    await pausing.ask(both(`M${n}`));
    await new Promise((resolve) => setTimeout(resolve, 20));
  }
  await trace.said(/messages ahead of its acks \[extra-ack-unread\]/);
});
