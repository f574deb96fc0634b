import assert from "node:assert/strict";
import * as fc from "fast-check";
import { FINDING_CODES } from "../../../trace/findings/findings.ts";
import type { Side } from "../../../trace/steps.ts";
import { Trace } from "../../../trace/trace.ts";
import { ROOT } from "../../support/cli.ts";
import { eventually } from "../../support/clock.ts";
import { sendWithMedplum, sendWithSimple, startMedplumServer, startSimpleServer } from "../../support/npm_peers.ts";
import { ack, framed, freePort, sample, Wire } from "../../support/wire.ts";
import { codesOf, RULES, watchedProxy } from "../watched.ts";

/** What an end writes, `null` for its closing, or so many milliseconds of silence. */
type Move = [Side, string | null] | number;

const asks = (options = {}): Move => ["client", framed(sample(options))];
const says = (code: string, id = "M1", text = ""): Move => ["server", framed(ack(code, id, text))];
const member = (id: string) => sample({ id });
const batch = (
  count: number | string,
): Move => ["client", framed(`BHS|^~\\&|WARD||||||||B1\r${member("A")}${member("B")}BTS|${count}\r`)];
const labelled = (charset: string, name: string) =>
  asks({ version: `2.5||||||${charset}`, body: `PID|1||1||${name}\r` });
const HELLO = "\x16\x03\x01\x00\x20\x01\x00\x0b\x00\x02";

// Unless a row closes it, the connection is still open when the findings are read.
const TABLE: [string, Move[], string[]][] = [
  ["original mode", [asks(), says("AA"), asks({ id: "M2" }), says("AA", "M2"), ["client", null], ["server", null]], []],
  ["both phases", [asks({ acks: "AL|AL" }), says("CA"), says("AA"), ["client", framed(ack("CA", "K1"))], 60_000], []],
  ["messages in a row", [asks(), asks({ id: "M2" }), says("AA"), says("AA", "M2")], []],
  ["no ack asked", [asks({ acks: "NE|NE" }), asks({ id: "M2", acks: "ER|NE" }), 60_000, ["server", null]], []],
  ["a half-close before the answer", [asks(), ["client", null], 5000, says("AA"), ["server", null]], []],
  ["a slow frame", [["client", "\x0bMSH|^~"], 1500, ["client", framed(sample()).slice(7)], says("AA")], []],
  ["a batch", [batch(2), ["server", framed(ack("AA", "A") + ack("AA", "B"))], 60_000], []],
  ["a batch with no count", [batch("")], []],
  ["a probe", [["client", null], ["server", null]], []],
  ["declared Latin-1", [labelled("8859/1", "M\xdcLLER")], []],
  ["a bare message", [["client", sample()]], ["unframed"]],
  ["a bare message in pieces", [["client", "M"], ["client", "SH"], ["client", sample().slice(3)]], ["unframed"]],
  ["a bare ack", [asks(), ["server", ack("AA", "M1")], 60_000], ["unframed"]],
  ["no end bytes", [["client", `\x0b${sample()}`], 2100], ["unfinished-frame"]],
  ["half of the end bytes", [asks(), ["server", `\x0b${ack("AA", "M1")}\x1c`], 600, 60_000], ["unfinished-frame"]],
  ["an abandoned frame", [["client", "\x0bMSH|^~\\&|A"], asks()], ["unfinished-frame"]],
  ["a cut", [["client", "\x0bMSH|^~\\&|A"], ["client", null]], ["unfinished-frame", "connection-dropped"]],
  ["a line end after each frame", [asks(), ["client", "\n"], asks({ id: "M2" }), ["client", "\n"]], ["stray-bytes"]],
  ["a letter that starts nothing", [["client", "G"], 600], ["stray-bytes"]],
  ["LF", [["client", framed(sample().replaceAll("\r", "\n"))]], ["line-feeds"]],
  ["a browser", [["client", "GE"], ["client", "T / HTTP/1.1\r\n\r\n"]], ["not-mllp"]],
  ["a web server", [asks(), ["server", "HTTP/1.1 400 Bad Request\r\n\r\n"], ["server", null], 60_000], ["not-mllp"]],
  ["a TLS client", [["client", HELLO], 60_000, ["client", null]], ["tls-mismatch"]],
  ["a TLS server", [asks(), ["server", "\x15\x03\x03\x00\x02\x02\x32"], ["server", null]], ["tls-mismatch"]],
  ["Latin-1 called UTF-8", [labelled("UNICODE UTF-8", "M\xdcLLER")], ["charset-mismatch"]],
  ["Latin-1 called nothing", [labelled("", "M\xdcLLER")], ["charset-mismatch"]],
  ["silence", [asks(), 19_000, 21_000, 60_000], ["no-ack"]],
  ["a client that gives up", [asks(), ["client", null], ["server", null]], ["no-ack"]],
  ["another id", [asks(), says("AA", "M9"), 60_000], ["ack-id-mismatch"]],
  ["a late ack, and the message again", [asks(), 21_000, says("AA"), asks(), says("AA")], ["no-ack", "duplicate-id"]],
  ["a bare batch header", [["client", framed(`BHS|^~\\&\r${sample()}BTS|1\r`)]], []],
  ["an empty id", [asks(), says("AA", "")], ["ack-id-mismatch"]],
  ["an echo", [asks(), ["server", framed(sample())]], ["ack-id-mismatch"]],
  ["the last id again", [asks(), says("AA"), asks({ id: "M2" }), says("AA"), 60_000], [
    "unexpected-ack",
    "ack-id-mismatch",
    "no-ack",
  ]],
  ["AA for CA", [asks({ acks: "AL|NE" }), says("AA")], ["ack-mode-mismatch"]],
  ["CA for AA", [asks(), says("CA")], ["ack-mode-mismatch"]],
  ["an ack for NE", [asks({ acks: "NE|NE" }), says("AA")], ["unexpected-ack"]],
  ["an application ack for NE", [asks({ acks: "AL|NE" }), says("CA"), says("AA")], ["unexpected-ack"]],
  ["two acks", [asks(), says("AA"), says("AA")], ["unexpected-ack"]],
  ["an ack out of the blue", [["client", framed(ack("CA", "M7"))]], ["unexpected-ack"]],
  ["the same again", [asks(), says("AA"), asks({ time: "2031" }), says("AA")], ["duplicate-id"]],
  ["an id used twice", [asks(), says("AA"), asks({ body: "PID|2\r" }), says("AA")], ["duplicate-id"]],
  ["another sender's id", [asks(), says("AA"), asks({ parties: "ICU|NORTH|LAB|SOUTH" }), says("AA")], []],
  ["AR", [asks(), says("AR", "M1", "TESTPATIENT is unknown")], ["refused"]],
  ["CA, then AE", [asks({ acks: "AL|AL" }), says("CA"), says("AE")], ["refused"]],
  ["a frame of something else", [["client", framed("TESTPATIENT")], says("AR", "")], ["not-hl7", "refused"]],
  ["a hang-up", [asks(), ["server", null], 60_000], ["connection-dropped"]],
  ["a wrong count", [batch(3)], ["batch-count-mismatch"]],
  ["a doubled backslash", [["client", framed(sample().replace("\\", "\\\\"))]], ["odd-delimiters"]],
  ["too much", [asks({ body: "x".repeat(5000) })], ["oversize"]],
];

Deno.test("each finding is provoked over a socket, as soon as it can be, and clean exchanges have none", async () => {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  for (const [name, moves, expected] of TABLE) {
    await using proxy = await watchedProxy(listener.addr.port, { frameBytes: 4096 });
    using client = await Wire.to(proxy.port);
    using server = new Wire(await listener.accept());
    const written = { client: 0, server: 0 };
    let closed = 0;
    for (const move of moves) {
      if (typeof move === "number") {
        proxy.wait(move);
        continue;
      }
      const [side, text] = move;
      const wire = { client, server }[side];
      await (text === null ? (closed++, wire.socket.closeWrite()) : wire.write(text));
      written[side] += text?.length ?? 0;
      const seenClosing = () => proxy.steps.filter(({ event }) => event === "half-closed").length === closed;
      await eventually(() => proxy.passed[side] === written[side] && seenClosing(), name);
    }
    if (closed === 2) await eventually(() => proxy.steps.some(({ event }) => event === "closed"), name);
    assert.deepEqual(proxy.codes(), expected, name);
    for (const step of proxy.steps.filter((step) => step.event === "finding")) {
      for (const sentence of [step.evidence, step.cause, step.fix]) assert.match(sentence, /^[A-Z\d].*\.$/);
      assert.doesNotMatch(JSON.stringify(step), /TESTPATIENT|LLER/, name);
    }
  }
});

Deno.test("a proxy whose server is not there says so, and closes the client", async () => {
  await using proxy = await watchedProxy(freePort());
  using client = await Wire.to(proxy.port);
  assert.equal(await client.next(), undefined);
  assert.deepEqual(proxy.codes(), ["connection-refused"]);
});

Deno.test("no finding fires between the npm peers", async () => {
  const enhanced = () => startMedplumServer({ enhanced: true });
  const pairs = [
    [sendWithMedplum, startMedplumServer],
    [sendWithMedplum, startSimpleServer],
    [sendWithSimple, startMedplumServer],
    [sendWithSimple, startSimpleServer],
    [sendWithMedplum, enhanced, "AL|AL"],
  ] as const;
  for (const [send, startServer, acks] of pairs) {
    await using server = await startServer();
    await using proxy = await watchedProxy(server.port);
    const answers = await send(proxy.port, ["A", "B", "C"].map((id) => sample({ id, acks })));
    await eventually(() => proxy.steps.some(({ event }) => event === "closed"));
    assert.equal(answers.length, 3);
    // This client leaves after the last CA, which may reset the connection under the AA behind it.
    assert.deepEqual(proxy.codes().filter((code) => !acks || code !== "connection-dropped"), []);
  }
});

Deno.test("the codes do not depend on how the bytes are cut", async () => {
  const codes = (moves: Move[], size: number) => {
    const trace = new Trace({ ...RULES, frameBytes: 4096 });
    const at = { connection: 1, time: 0 };
    const steps = trace.push({ event: "connected", role: "proxy", peer: "a", tls: false, ...at });
    for (const [from, text] of moves.filter((move) => typeof move !== "number")) {
      const bytes = Buffer.from(text ?? "", "latin1");
      if (text === null) steps.push(...trace.push({ event: "half-closed", by: from, ...at }));
      for (let n = 0; n < bytes.length; n += size) {
        steps.push(...trace.push({ event: "bytes", from, bytes: new Uint8Array(bytes.subarray(n, n + size)), ...at }));
      }
    }
    return codesOf([...steps, ...trace.end(0)]);
  };
  const same = ([name, moves]: typeof TABLE[number], size: number) =>
    assert.deepEqual(codes(moves, size), codes(moves, 1e6), name);
  for (const row of TABLE) same(row, 1);
  await fc.assert(fc.property(fc.constantFrom(...TABLE), fc.integer({ min: 2, max: 40 }), same), { seed: 5 });
});

Deno.test("the guide has a row for every code", () => {
  const [, guide] = Deno.readTextFileSync(`${ROOT}docs/debugging.md`).split("\n## Findings\n");
  assert.deepEqual(
    [...guide.matchAll(/^\| `([a-z0-9-]+)` /gm)].map(([, code]) => code).sort(),
    FINDING_CODES.toSorted(),
  );
});
