import assert from "node:assert/strict";
import { certificates, WITHOUT_OPENSSL } from "../../support/certificates.ts";
import { hlo, scratch, start } from "../../support/cli.ts";
import { eventually } from "../../support/clock.ts";
import { startMedplumServer } from "../../support/npm_peers.ts";
import { ack, field, framed, freePort, mockPeer, sample, Wire } from "../../support/wire.ts";
import { stored } from "../../trace/stored.ts";
import { inTerminal, WITHOUT_TERMINAL } from "../../trace/terminal.ts";
import { codesOf } from "../../trace/watched.ts";

const samples = (...ids: string[]) => ids.map((id) => sample({ id })).join("");

Deno.test("client-trace names each failure and exits as send does, and send gives the same code", async () => {
  const table: [string, (wire: Wire) => unknown, number][] = [
    ["refused", (wire) => wire.send(ack("AE", "M1", "TESTPATIENT")), 1],
    ["no-ack", () => {}, 3],
    ["connection-dropped", (wire) => wire.close(), 3],
    ["unfinished-frame", (wire) => wire.write(`\x0b${ack("AA", "M1", "TESTPATIENT")}`), 3],
    ["ack-id-mismatch", (wire) => wire.send(ack("AA", "TESTPATIENT")), 3],
    ["not-mllp", (wire) => wire.write("HTTP/1.1 400 TESTPATIENT\r\n\r\n").then(() => wire.close()), 3],
  ];
  await Promise.all(table.map(async ([expected, answer, status]) => {
    await using peer = mockPeer((_, wire) => answer(wire));
    const timeout = ["refused", "connection-dropped", "not-mllp"].includes(expected) ? "20" : "1";
    const run = (...args: string[]) =>
      hlo([...args, "--to", peer.address, "--timeout", timeout, "--no-store"], { stdin: sample() });
    const [trace, send] = await Promise.all([run("client-trace", "--json"), run("send")]);
    assert.deepEqual([trace.code, codesOf(trace.json())], [status, [expected]]);
    assert.deepEqual([send.code, send.stderr.match(/\[[a-z-]+\]/g)], [status, [`[${expected}]`]]);
    assert.doesNotMatch(send.stderr + trace.stderr, /TESTPATIENT/);
  }));
});

Deno.test("client-trace finds nothing wrong with an npm server, and says when nothing listens", async () => {
  await using server = await startMedplumServer();
  const run = (to: string) =>
    hlo(["client-trace", "--to", to, "--no-store", "-n", "2", "--new-id"], { stdin: samples("A", "B", "C") });
  const clean = await run(server.address);
  assert.deepEqual([clean.code, clean.stderr, server.received.length], [0, "", 2]);
  assert.doesNotMatch(clean.stdout, /\|[AB]\|T\|/);
  assert.match(clean.stdout, /2 accepted\nack latency: min .*\nno findings\n$/);
  const absent = await run(`127.0.0.1:${freePort()}`);
  assert.equal(absent.code, 3);
  assert.match(absent.stdout, /FINDING connection-refused/);
});

Deno.test("client-trace --require-app-ack fails, as send does, when only the commit ack comes", async () => {
  await using peer = mockPeer((_, wire) => wire.send(ack("CA", "M1")));
  using folder = scratch();
  const config = folder.write("hlo.json", '{"timeouts": {"linger": 0.05, "ack": 0.5}}');
  const flags = ["--to", peer.address, "--no-store", "--config", config, "--require-app-ack"];
  const { code, stderr } = await hlo(["client-trace", ...flags], { stdin: sample({ acks: "AL|AL" }) });
  assert.equal(code, 3);
  assert.match(stderr, /no application ack came/);
});

Deno.test("both traces name a mismatch of TLS, whichever end has it", { ignore: WITHOUT_OPENSSL }, async () => {
  using files = certificates();
  const { cert, key } = files.server;
  const ends = [[["--tls-cert", cert, "--tls-key", key], []], [[], ["--tls"]]];
  await Promise.all(ends.map(async ([serverFlags, clientFlags]) => {
    await using server = start(["server-trace", "--port", "0", "--json", "--db", ":memory:", ...serverFlags]);
    const to = ["--to", `127.0.0.1:${await server.port()}`, "--timeout", "2"];
    const client = await hlo(["client-trace", ...to, "--json", "--no-store", ...clientFlags], { stdin: sample() });
    assert.deepEqual([client.code, codesOf(client.json())], [3, ["tls-mismatch"]]);
    assert.deepEqual(codesOf((await server.kill("SIGINT")).json()), ["tls-mismatch"]);
  }));
});

Deno.test("client-trace plays its faults, and never takes a spoilt message for sent", async () => {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const faults = ["stray=XY@1", "split@1", "double@2", "unframed@3"].flatMap((it) => ["--fault", it]);
  const [a, b, c] = ["A", "B", "C"].map((id) => sample({ id, acks: "NE|NE" }));
  using folder = scratch();
  const flags = ["--no-store", "--config", folder.write("hlo.json", '{"timeouts": {"linger": 0.05}}'), ...faults];
  const done = hlo(["client-trace", "--to", `127.0.0.1:${listener.addr.port}`, ...flags], { stdin: a + b + c });
  assert.equal(
    await new Response((await listener.accept()).readable).text(),
    `XY${framed(a)}${framed(b)}${framed(b)}${c}`,
  );
  assert.equal((await done).code, 3);
});

Deno.test("client-trace leaves an unanswered message at the head of its queue, and waits for a second ack of the last", async () => {
  using folder = scratch();
  await using peer = mockPeer(async (frame, wire, count) => {
    if (count === 2 || count === 3) return wire.close();
    await wire.send(ack("AA", field(frame, "MSH", 10)));
    if (count < 5) return;
    await new Promise((resolve) => setTimeout(resolve, 30));
    await wire.send(ack("AA", "C"));
  });
  const run = (...args: string[]) =>
    hlo([...args, "--to", peer.address, "--queue", "Q", "--db", folder.path("db")], { stdin: samples("A", "B", "C") });
  await run("send");
  const failed = await run("client-trace", "--json");
  assert.deepEqual([failed.code, codesOf(failed.json())], [3, ["connection-dropped", "connection-dropped"]]);
  const emptied = await run("client-trace", "--json");
  assert.deepEqual([emptied.code, codesOf(emptied.json())], [0, ["unexpected-ack"]]);
  assert.deepEqual(peer.ids(), ["A", "B", "B", "B", "C"]);
});

Deno.test("client-trace borrows a queue from a running engine, steps through it, and gives it back", {
  ignore: WITHOUT_TERMINAL,
}, async () => {
  using folder = scratch();
  const db = folder.path("db");
  const asked = Promise.withResolvers<void>();
  await using peer = mockPeer(async (
    frame,
    wire,
  ) => (await asked.promise, wire.send(ack("AA", field(frame, "MSH", 10)))));
  await hlo(["send", "--to", peer.address, "--queue", "Q", "--db", db], { stdin: samples("A", "B", "C", "D", "E") });
  await using _engine = start(["run", "--db", db]);
  await eventually(() => peer.frames.length === 1);
  await using terminal = inTerminal(["client-trace"], db);
  await terminal.answer(/holds 5 messages\nWhich link.*\[127.*\]: /, "");
  await terminal.answer(/Which queue \[Q\]: /, "");
  await terminal.answer(/how many \[all\]: /, "");
  await terminal.shows(/waiting for the engine/);
  asked.resolve();
  await terminal.answer(/Send ADT\^A08 B\?\n.*quit\] /, "");
  await terminal.answer(/Send ADT\^A08 C\?\n.*quit\] /, "s");
  await terminal.shows(/Send ADT\^A08 D\?\n.*quit\] /);
  assert.deepEqual(peer.ids(), ["A", "B"]);
  await terminal.type("q\n");
  assert.equal((await terminal.done).code, 0);
  await eventually(async () => (await stored(db)).includes("E success"));
  assert.deepEqual(peer.ids(), ["A", "B", "D", "E"]);
  assert.deepEqual(await stored(db), ["A success", "B success", "C error", "D success", "E success"]);
});

Deno.test("client-trace stops on Ctrl-C, runs on when told to, and asks nothing in a pipe", {
  ignore: WITHOUT_TERMINAL,
}, async () => {
  using folder = scratch();
  await using peer = mockPeer();
  const args = ["client-trace", "--to", peer.address, folder.write("in.hl7", samples("A", "B"))];
  await using stopped = inTerminal(args, folder.path("db"));
  await stopped.answer(/Send.*\n.*quit\] /, "");
  await stopped.shows(/AA for A[^]*\|B\|T[^]*Send.* B\?\n.*quit\] /);
  await stopped.type("\x03");
  assert.equal((await stopped.done).code, 3);
  assert.deepEqual(await stored(folder.path("db")), ["A success"]);

  await using running = inTerminal([...args, "--mask"], folder.path("db"));
  await running.answer(/quit\] /, "f");
  await running.answer(/Patient Name[^]*quit\] /, "x");
  await running.answer(/0000 [^]*quit\] /, "r");
  const { code, screen } = await running.done;
  assert.deepEqual([code, screen.match(/quit\]/g)!.length], [0, 3]);
  assert.doesNotMatch(screen, /TESTP|ALICE|41 4c 49/);

  await using piped = inTerminal(args, folder.path("db"), "| cat");
  assert.doesNotMatch((await piped.done).screen, /quit\]/);
  assert.deepEqual(peer.ids(), ["A", "A", "B", "A", "B"]);
});

Deno.test("client-trace takes one key for an answer, with any Enter or word after it, and waits for a slow reader", {
  ignore: WITHOUT_TERMINAL,
}, async () => {
  using folder = scratch();
  const read = Promise.withResolvers<void>();
  await using peer = mockPeer(async (frame, wire) => {
    const id = field(frame, "MSH", 10);
    if (id === "D") await read.promise;
    if (id !== "E") await wire.send(ack("AA", id));
  });
  const config = folder.write("hlo.json", '{"timeouts": {"ack": 0.2}}');
  const file = folder.write("in.hl7", samples("A", "B", "C", "D", "E"));
  await using terminal = inTerminal(
    ["client-trace", "--to", peer.address, "--config", config, file],
    folder.path("db"),
  );
  const press = async (pattern: RegExp, keys: string) => (await terminal.shows(pattern), await terminal.type(keys));
  await press(/\|A\|T.*\n.*TESTPATIENT.*\nSend ADT\^A08 A\?\n.*quit\] /, "\x1b[A?");
  await press(/ask no more questions[^]*quit\] /, "s\r");
  await press(/ B\?\n.*quit\] /, "yes\r");
  await press(/ C\?\n.*quit\] /, "N");
  await press(/ D\?\n.*quit\] /, "y");
  await terminal.shows(/no ack after 0.2 s; still waiting/);
  read.resolve();
  await press(/D accepted[^]* E\?\n.*quit\] /, "r");
  const { code, screen } = await terminal.done;
  assert.deepEqual([code, peer.ids()], [3, ["B", "D", "E"]]);
  assert.match(screen, /Message E had no ack/);
});
