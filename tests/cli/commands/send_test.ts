import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { type MessageFilter, openEngine } from "../../../mod.ts";
import { hlo, scratch, start } from "../../support/cli.ts";
import { eventually } from "../../support/clock.ts";
import { ack, field, framed, freePort, mockPeer, sample, type Wire } from "../../support/wire.ts";

const idOf = (frame: string) => field(frame, "MSH", 10);
const three = ["A", "B", "C"].map((id) => sample({ id })).join("");

function workplace() {
  const folder = scratch();
  const env = { HLO_DB: folder.path("hlo.db") };
  const run = (args: string[], stdin?: string | Uint8Array) => hlo(args, { env, stdin, cwd: folder.dir });
  const records = async (filter?: MessageFilter) => {
    await using engine = await openEngine({ db: env.HLO_DB });
    return await Array.fromAsync(engine.search(filter));
  };
  const states = async () => (await records()).map((m) => `${m.controlId} ${m.direction} ${m.status}`);
  return { ...folder, env, run, records, states };
}

Deno.test("send delivers in order on one connection, with CR for line ends, and stores each outcome", async () => {
  using place = workplace();
  await using peer = mockPeer();
  const { code, stdout } = await place.run([
    "send",
    place.write("a.hl7", `\ufeff${three.replaceAll("\r", "\r\n")}`),
    "--to",
    peer.address,
  ]);
  assert.deepEqual([code, peer.frames.join(""), peer.wires.length], [0, three, 1]);
  assert.match(stdout, /^A {2}AA accepted.*\nB {2}AA accepted.*\nC {2}AA accepted.*\n$/);
  assert.deepEqual(await place.states(), ["A out success", "B out success", "C out success"]);
  assert.equal(Deno.statSync(place.env.HLO_DB).mode! & 0o777, 0o600);
});

Deno.test("send never exits 0 without a positive ack, unless none was asked for", async () => {
  const twiceThenRefuse = async (wire: Wire) => {
    for (const code of ["CA", "CA", "AE"]) {
      await wire.send(ack(code, "M1"));
      await new Promise((resolve) => setTimeout(resolve, 50));
    }
  };
  const table: [string, (wire: Wire) => unknown, number, RegExp][] = [
    ["", (wire) => wire.send(ack("AR", "M1", "no")), 1, /AR refused: no/],
    ["", (wire) => wire.send(ack("OK", "M1")), 1, /OK refused/],
    ["", () => {}, 3, /no acknowledgment from .* in 1 s/],
    ["", (wire) => wire.close(), 3, /closed/],
    ["", (wire) => wire.write(`\x0b${ack("AA", "M1")}`), 3, /\d+ bytes/],
    ["", (wire) => wire.write(ack("AA", "M1")), 3, /\d+ bytes .*without MLLP framing/],
    ["", (wire) => wire.send(sample({ type: "ACK", body: "" })), 3, /no acknowledgment/],
    ["", (wire) => wire.send(ack("AA", "OTHER")), 3, /MSA-2/],
    ["AL|AL", (wire) => wire.write(framed(ack("CA", "M1")) + framed(ack("AE", "M1"))), 1, /CA accepted[^]*AE refused/],
    ["AL|AL", (wire) => wire.send(ack("CA", "M1")).then(() => wire.close()), 0, /no application ack came/],
    ["AL|AL", twiceThenRefuse, 1, /AE refused[^]*ignored 1 frame .*CA for control id "M1"/],
    [
      "",
      (wire) => wire.write(framed(ack("AE", "OTHER")) + framed(ack("AA", "M1"))),
      0,
      /ignored .*AE for control id "OTHER"/,
    ],
    [
      "AL|NE",
      (wire) => wire.write(framed(ack("CA", "M1")) + framed(ack("AE", "M1"))),
      0,
      /ignored .*AE for control id "M1"/,
    ],
    ["NE|NE", () => {}, 0, /sent, no ack asked/],
  ];
  // Side by side, so that their waits overlap.
  await Promise.all(table.map(async ([acks, answer, status, said]) => {
    await using peer = mockPeer((_, wire) => answer(wire));
    const timeout = status === 3 ? "1" : "20";
    const { code, stdout, stderr } = await hlo(["send", "--to", peer.address, "--timeout", timeout, "--no-store"], {
      stdin: sample({ acks }),
    });
    assert.equal(code, status, `${answer}`);
    assert.match(stdout + stderr, said);
    assert.doesNotMatch(stderr, /TESTPATIENT|\n\s+at /);
    assert.ok(stderr.trimEnd().split("\n").length <= 2, stderr);
    assert.equal(peer.frames.length, 1);
  }));
});

Deno.test("send --timeout also bounds a write to a peer that does not read", async () => {
  using deaf = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const to = `127.0.0.1:${deaf.addr.port}`;
  using place = workplace();
  // Were the flag to leave this setting alone, the test would never end.
  place.write("hlo.json", JSON.stringify({ timeouts: { frame: 86_400 } }));
  const document = sample({ body: `OBX|1|ED|||${"x".repeat(16 << 20)}\r` });
  const { code, stderr } = await place.run(["send", "--to", to, "--timeout", "0.3", "--no-store"], document);
  assert.equal(code, 3);
  assert.match(stderr, /stopped reading/);
});

Deno.test("send stops at a refusal and records the rest as unsent, or goes on if told to", async () => {
  using place = workplace();
  await using peer = mockPeer((frame, wire) => wire.send(ack(idOf(frame) === "B" ? "AE" : "AA", idOf(frame))));
  const stopped = await place.run(["send", "--to", peer.address], three);
  assert.equal(stopped.code, 1);
  assert.match(stopped.stdout, /\nnot sent: 1 more message; .*\n$/);
  assert.deepEqual(await place.states(), ["A out success", "B out error", "C out error"]);
  assert.equal((await place.run(["send", "--to", peer.address, "--keep-going", "--no-store"], three)).code, 1);
  assert.deepEqual(peer.ids(), ["A", "B", "A", "B", "C"]);

  assert.equal((await place.run(["resend", "--error", "unsent", "--now"])).code, 2);
  assert.equal((await place.run(["resend", "--error", "unsent", "--now", "--yes"])).code, 0);
  assert.equal(peer.ids().at(-1), "C");
  const ambiguous = await place.run(["resend", "C"]);
  assert.equal(ambiguous.code, 2);
  assert.match(ambiguous.stderr, /ambiguous.*id:3.*id:4/);
});

Deno.test("send refuses what it cannot send whole, with the reason, before it connects", async () => {
  using place = workplace();
  await using peer = mockPeer();
  const table: [string, RegExp][] = [
    ['{"resourceType": "Patient"}', /JSON/],
    ["", /empty/],
    [sample({ body: "NTE|1||a\x1cb\r" }), /end byte \(0x1C\) at offset \d+/],
  ];
  for (const [text, reason] of table) {
    const { code, stderr } = await place.run(["send", place.write("in.hl7", text), "--to", peer.address]);
    assert.equal(code, 2);
    assert.match(stderr, reason);
  }
  assert.equal((await place.run(["send", place.write("in.hl7", three), "typo.hl7", "--to", peer.address])).code, 2);
  assert.equal(peer.wires.length, 0);
});

Deno.test("send keeps what it could not deliver, and queues nothing, even when killed", async () => {
  using place = workplace();
  const refused = await place.run(["send", "--to", `127.0.0.1:${freePort()}`], sample({ id: "A" }));
  assert.equal(refused.code, 3);
  assert.match(refused.stderr, /^error: .*connection refused\n.*\n$/);
  assert.deepEqual((await place.records({ error: "unsent" })).map(({ controlId }) => controlId), ["A"]);
  await using peer = mockPeer(() => {});
  await using sending = start(["send", "--to", peer.address], { env: place.env, stdin: sample({ id: "B" }) });
  await eventually(() => peer.frames.length > 0);
  await sending.kill();
  assert.deepEqual(await place.states(), ["A out error", "B out error"]);
  assert.equal((await place.run(["queue-count", "--json"])).json()[0].total, 0);
});

Deno.test("send says in one line why it cannot use a store, and leaves another program's file alone", async () => {
  using place = workplace();
  await using peer = mockPeer();
  new DatabaseSync(place.path("other.db")).exec("CREATE TABLE notes (text)");
  const before = Deno.readFileSync(place.path("other.db"));
  for (const db of ["other.db", place.write("text.db", "just some text, and no database"), "text.db/below.db", "."]) {
    const { code, stderr } = await place.run(["send", "--to", peer.address, "--db", db], sample());
    assert.equal(code, 2);
    assert.match(stderr, /^error: cannot open the store .*\n {2}.*\n$/);
  }
  assert.deepEqual([Deno.readFileSync(place.path("other.db")), peer.wires.length], [before, 0]);
});

Deno.test("send changes the bytes only as its flags ask", async () => {
  using place = workplace();
  await using peer = mockPeer((frame, wire) => wire.send(ack("AA", field(frame, "BHS", 11) ?? idOf(frame))));
  place.write(
    "hlo.json",
    JSON.stringify({
      site: { station: "11", domain: "north.test" },
      links: { LAB: { host: "127.0.0.1", port: peer.port, station: "22", domain: "south.test" } },
    }),
  );
  const sent = async (text: string, ...flags: string[]) => {
    assert.equal((await place.run(["send", "--to", "LAB", ...flags], text)).code, 0);
    return peer.frames.splice(0);
  };
  const withLineFeeds = sample().replaceAll("\r", "\n");
  assert.deepEqual(await sent(withLineFeeds, "--raw"), [withLineFeeds]);
  const [renewed] = await sent(sample(), "--new-id");
  assert.equal(renewed, sample({ id: idOf(renewed), time: field(renewed, "MSH", 7) }));
  assert.notEqual(idOf(renewed), "M1");
  const batch = `BHS|^~\\&|||||||||B1\r${three}BTS|3\r`;
  assert.deepEqual([(await sent(batch)).length, await sent(batch, "--batch")], [3, [batch]]);
  assert.match(
    (await sent(sample(), "--stamp"))[0],
    /^MSH\|\^~\\&\|WARD\|11\^north.test:5026\^DNS\|LAB\|22\^south.test:\d+\^DNS\|.*\|11 \d+\|T\|2.5\|\|\|AL\|NE\rPID/,
  );
});

Deno.test("send retries under the same control id, only if asked", async () => {
  await using peer = mockPeer((frame, wire, count) => count === 1 ? wire.close() : wire.send(ack("AA", idOf(frame))));
  assert.equal(
    (await hlo(["send", "--to", peer.address, "--no-store", "--retries", "1"], { stdin: sample() })).code,
    0,
  );
  assert.deepEqual(peer.ids(), ["M1", "M1"]);
});

Deno.test("send checks the reply with --expect, and insists on the application ack with --require-app-ack", async () => {
  using place = workplace();
  place.write("hlo.json", '{"timeouts": {"linger": 0.05}}');
  await using peer = mockPeer((frame, wire) => wire.send(ack("CA", idOf(frame), "fine")));
  const send = (...flags: string[]) =>
    place.run(
      ["send", "--to", peer.address, "--no-store", ...flags],
      sample({ acks: flags[0] === "--expect" ? "AL|NE" : "AL|AL" }),
    );
  assert.equal((await send("--expect", "MSA-3=fine", "--expect", "MSA-1~^C")).code, 0);
  const unmet = await send("--expect", "MSA-3=other");
  assert.equal(unmet.code, 1);
  assert.match(unmet.stderr, /does not meet MSA-3=other/);
  const insisted = await send("--require-app-ack", "--timeout", "0.5");
  assert.equal(insisted.code, 3);
  assert.match(insisted.stderr, /^error: .*no application ack came\n.*\n$/);
});

Deno.test("send --connections and --rate make a load test, with percentiles", async () => {
  await using peer = mockPeer();
  const stdin = Array.from({ length: 60 }, (_, at) => sample({ id: `L${at}` })).join("");
  const done = await hlo(
    ["send", "--to", peer.address, "--no-store", "--connections", "3", "--rate", "500", "--json"],
    { stdin },
  );
  const { sent, failed, latencyMs } = done.json().at(-1).summary;
  assert.deepEqual([done.code, sent, failed, new Set(peer.ids()).size, peer.wires.length], [0, 60, 0, 60, 3]);
  assert(latencyMs.p50 <= latencyMs.p99 && latencyMs.p99 <= latencyMs.max);
  assert.equal(done.stderr, "");
});

Deno.test("send --queue only enqueues, and run --until-idle delivers", async () => {
  using place = workplace();
  await using peer = mockPeer();
  assert.equal((await place.run(["send", "--to", peer.address, "--queue", "Q", "--tls"], three)).code, 2);
  assert.equal((await place.run(["send", "--to", peer.address, "--queue", "Q"], three)).code, 0);
  const [{ total, out, in: incoming, seq, queues }] = (await place.run(["queue-count", "--json"])).json();
  assert.deepEqual([total, out, incoming, seq, queues.length, peer.wires.length], [3, 3, 0, 0, 1, 0]);
  assert.equal((await place.run(["run", "--until-idle"])).code, 0);
  assert.deepEqual(peer.ids(), ["A", "B", "C"]);
});
