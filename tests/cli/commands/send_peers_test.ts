import assert from "node:assert/strict";
import { hlo, scratch, start } from "../../support/cli.ts";
import { ack, answers, batchOf, field, mockPeer, sample, Wire } from "../../support/wire.ts";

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

Deno.test("send and client-trace see an application ack on a return link, and say when that needs a listener", async () => {
  using box = scratch();
  const flags = ["--db", box.path("hlo.db"), "--profile", "vista"];
  const ports: number[] = [];
  await using peer = mockPeer(async (frame, wire) => {
    const id = field(frame, "MSH", 10);
    await wire.ask(ack("CA", id));
    for (const port of ports) {
      using back = await Wire.to(port);
      await back.ask(sample({ id: `R${id}`, type: "ACK^A08", acks: "AL|NE", body: `MSA|AE|${id}|no bed\r` }));
    }
  });
  const run = (command: string, id: string, ...more: string[]) =>
    hlo([command, "--to", peer.address, "--require-app-ack", ...flags, ...more], {
      stdin: sample({ id, acks: "AL|AL" }),
    });
  assert.match((await run("client-trace", "A", "--timeout", "1")).stderr, /needs a listener on this store/);
  await using listener = start(["listen", "--port", "0", ...flags]);
  ports.push(await listener.port());
  const sent = await run("send", "B", "--expect", "MSA-1=AE", "--reply");
  assert.match(sent.stdout, /^B {2}AE refused: no bed[^]*\|RB\|/);
  assert.doesNotMatch(sent.stderr, /does not meet/);
  const traced = await run("client-trace", "C");
  assert.match(
    traced.stdout,
    /C refused: its application ack, AE, came on a return link[^]*1 refused[^]*findings: refused/,
  );
  assert.match(traced.stderr, /was refused by its application ack: no bed/);
  assert.equal(traced.code, 1);
});

Deno.test("client-trace finds a batch that is acked once, stamped or not, unless the flag accepts that", async () => {
  await using peer = mockPeer((frame, wire) => wire.send(ack("AA", field(frame, "MSH", 10))));
  const trace = async (...flags: string[]) => {
    const args = ["client-trace", "--to", peer.address, "--batch", "--no-store", "--json", ...flags];
    const run = await hlo(args, { stdin: batchOf(["A", "B"]) });
    return [run.code, ...run.json().filter(({ event }) => event === "finding").map(({ code }) => code)];
  };
  assert.deepEqual(await trace("--stamp", "--timeout", "1"), [3, "batch-acked-once"]);
  assert.deepEqual(await trace("--accept-batch-acked-once"), [0]);
});

Deno.test("send does not repeat a batch that is acked once, and blames no slow receiver", async () => {
  await using peer = mockPeer();
  const args = ["send", "--to", peer.address, "--batch", "--no-store", "--json", "--retries", "2", "--timeout", "1"];
  const run = await hlo(args, { stdin: batchOf(["A", "B"]) });
  assert.deepEqual([run.code, run.json()[0].finding, peer.frames.length], [3, "batch-acked-once", 1]);
});
