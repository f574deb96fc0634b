// Each row of the table of answers, on a queue, against a real server.
import assert from "node:assert/strict";
import { gzipSync } from "node:zlib";
import { requireLink } from "../../../../core/engine/config/links.ts";
import { HttpConnection } from "../../../../core/engine/transports/http/connection.ts";
import { scratch } from "../../../support/cli.ts";
import { watchedEngine } from "../../../support/health.ts";
import { eventually } from "../../../support/clock.ts";
import { ack, batchOf, mockPeer, sample } from "../../../support/wire.ts";
import { accepting, linked, type Said, type Script, webServer } from "./peer.ts";

/** Says this to the first request, and accepts the rest. */
const atFirst = (said: Said): Script => (request, response, number) =>
  number === 1 ? said : accepting(request, response, number);
const LOGIN = '<!DOCTYPE html><html><form><input name="p" type="password"></form></html>';

Deno.test("an ack for our message decides, whatever the status", async () => {
  const said: Record<string, [number, string]> = { A: [500, "AA"], B: [200, "AE"], C: [500, "AE"], D: [401, "CA"] };
  await using rig = await linked(({ id }) => [said[id!][0], ack(said[id!][1], id)]);
  await rig.queue("A", "B", "C", "D");
  await rig.engine.idle();
  assert.deepEqual(await rig.outcomes(), ["accepted", "refused", "refused", "accepted"]);
  assert.equal(rig.peer.sockets.size, 1);
  const [{ method, url, headers, body }] = rig.peer.seen;
  assert.deepEqual([method, url, body], ["POST", "/hl7", sample({ id: "A" })]);
  assert.deepEqual([headers["content-type"], headers["content-length"]], ["application/hl7-v2", `${body.length}`]);
});

Deno.test("one ack is all that is awaited, of either kind, and padding around it does no harm", async () => {
  for (
    const said of [ack("CA", "M1"), `\x0b${ack("AA", "M1")}\x1c\r`, `\r\n${ack("AA", "M1").replaceAll("\r", "\n")}`]
  ) {
    await using rig = await linked(() => [200, said]);
    const { result, awaitsAck, warning } = await rig.sendNow(sample({ acks: "AL|AL" }));
    assert.deepEqual([result, awaitsAck, warning, await rig.outcomes()], ["accepted", false, undefined, ["accepted"]]);
  }
});

const HOLDING: [string, Said, object, RegExp][] = [
  ["an ack for another message", [200, ack("AA", "OTHER")], { answer: "status" }, /another message.*contentType/],
  ["a garbled ack with 500", [500, "MSHQ1234QGATE\rMSAQAEQ7\r"], { answer: "status" }, /contentType.*text\/plain/],
  ["an ack with no MSA-2", [200, ack("AA", "")], {}, /acceptEmptyAckId/],
  ["2xx with no ack", [204], {}, /HTTP 204 No Content with no ack.*answer: status/],
  ["a web page", [200, "<html>Welcome</html>"], {}, /login page.*credentials.*answer: status/],
  ["a refusal in XML", [200, "<ACK><MSA><MSA.1>AE</MSA.1></MSA></ACK>"], { answer: "status" }, /refusal in a form/],
  ["a login form", [200, LOGIN], { answer: "status" }, /login page.*username and password/],
];
for (const [what, said, link, reason] of HOLDING) {
  Deno.test(`after ${what} the message is unanswered, and the queue holds until it is started`, async () => {
    await using rig = await linked(atFirst(said), link);
    await rig.queue("A", "B");
    assert.match(await eventually(rig.blocked), reason);
    rig.clock.advance(3_600_000);
    await rig.engine.idle();
    assert.deepEqual([rig.peer.ids(), await rig.outcomes()], [["A"], ["unanswered", "queued"]]);
    const [first] = await rig.records();
    assert.match(first.error!, reason);

    await rig.engine.resend(first.id);
    await rig.engine.queues.start("DEFAULT");
    await rig.engine.idle();
    assert.deepEqual(rig.peer.ids(), ["A", "B", "A"]);
    assert.deepEqual(await rig.outcomes(), ["unanswered", "accepted", "accepted"]);
  });
}

Deno.test("2xx with no ack is sent if none was due, and accepted under answer: status", async () => {
  await using rig = await linked(() => [202, "{}"]);
  for (const acks of ["NE|NE", "ER|NE"]) assert.equal((await rig.sendNow(sample({ acks }))).result, "sent");
  assert.deepEqual(await rig.outcomes(), ["sent", "sent"]);
  await using byStatus = await linked(() => [202, "{}"], { answer: "status" });
  await byStatus.queue("A", "B");
  await byStatus.engine.idle();
  assert.deepEqual(await byStatus.outcomes(), ["accepted", "accepted"]);
});

Deno.test("a batch is accepted only when each of its messages is", async () => {
  const bodies = [ack("AA", "A") + ack("AA", "B") + ack("AA", "C"), ack("AA", "A") + ack("AA", "B"), ack("AA", "C")];
  await using rig = await linked((_, __, number) => [200, bodies[number - 1]]);
  const codes = [];
  for (const _ of bodies) {
    codes.push(await rig.sendNow(batchOf(["A", "B", "C"])).then((it) => it.errorCode ?? it.result));
  }
  assert.deepEqual(codes, ["accepted", "partial-ack", "lone-batch-ack"]);
});

Deno.test("400, 409, 413 and 422 refuse the message, and only its record quotes the server", async () => {
  await using rig = await linked(({ id }) => id === "OK" ? [200, ack("AA", id)] : [+id!, "no patient\nTESTPATIENT"]);
  await rig.queue("400", "409", "413", "422", "OK");
  await rig.engine.idle();
  assert.deepEqual(await rig.outcomes(), ["refused", "refused", "refused", "refused", "accepted"]);
  const { error, notes } = (await rig.records())[1];
  assert.equal(error, `${rig.peer.url} answered HTTP 409 Conflict`);
  assert.deepEqual(notes!.map(({ text }) => text), ["the peer said: no patient TESTPATIENT"]);
});

Deno.test("onRefusal applies to a refusal by status", async () => {
  await using held = await linked(atFirst([422]), { onRefusal: "hold" });
  await held.queue("A", "B");
  assert.match(await eventually(held.blocked), /was refused: .*HTTP 422.*holds its queue/);
  await held.engine.queues.start("DEFAULT");
  await held.engine.idle();
  assert.deepEqual(held.peer.ids(), ["A", "A", "B"]);

  await using retried = await linked(() => [400], { onRefusal: "retry", retries: 1 });
  await retried.queue("A");
  assert.match(await eventually(retried.blocked), /retry 1 of 1/);
  retried.clock.advance(30_000);
  await eventually(async () => (await retried.outcomes())[0] === "refused");
  assert.deepEqual(retried.peer.ids(), ["A", "A"]);
});

const SET_WRONG: [number, object, RegExp][] = [
  [401, { username: "ward", password: "wrong" }, /HTTP 401 Unauthorized: check the link's username and password/],
  [403, { headers: { "X-Key": "wrong" } }, /HTTP 403.*headers/],
  [404, {}, /HTTP 404.*url/],
  [415, {}, /HTTP 415.*contentType/],
];
for (const [status, link, reason] of SET_WRONG) {
  Deno.test(`after ${status} the link is down, and its queue waits`, async () => {
    await using rig = await linked(atFirst([status]), { ...link, maxAttempts: 1 });
    await rig.queue("A", "B");
    assert.match((await eventually(() => rig.told("link-down")[0])).reason, reason);
    assert.deepEqual([rig.peer.ids(), await rig.outcomes()], [["A"], ["queued", "queued"]]);
    rig.clock.advance(30_000);
    await rig.engine.idle();
    assert.deepEqual([rig.peer.ids(), await rig.outcomes()], [["A", "A", "B"], ["accepted", "accepted"]]);
  });
}

Deno.test("no redirect is followed, and its query is not repeated", async () => {
  using elsewhere = await webServer();
  await using rig = await linked(({ id }) => [+id!, "", { location: `${elsewhere.url}?ticket=T0P` }], {
    answer: "status",
  });
  for (const id of ["301", "302", "303", "307", "308"]) {
    const { result, error } = await rig.sendNow(sample({ id }));
    assert.equal(result, "unsent");
    assert.ok(error!.includes(`a redirect to ${elsewhere.url} is not followed`), error);
  }
  assert.equal(elsewhere.sockets.size, 0);
});

const PAUSES: [number, Record<string, string>, number][] = [
  [408, {}, 30],
  [425, { "retry-after": "soon" }, 30],
  [429, { "retry-after": "7" }, 7],
  [500, {}, 30],
  [503, { "date": "Tue, 01 Jan 2019 00:00:00 GMT", "retry-after": "Tue, 01 Jan 2019 00:02:00 GMT" }, 120],
  [503, { "retry-after": "999999999" }, 3600],
];
for (const [status, headers, seconds] of PAUSES) {
  Deno.test(`after ${status} with ${JSON.stringify(headers)} the message goes again in ${seconds} s`, async () => {
    await using rig = await linked(atFirst([status, "", headers]));
    await rig.queue("A", "B");
    assert.match(await eventually(rig.blocked), new RegExp(`HTTP ${status}.*sent again after ${seconds} s`));
    assert.deepEqual(rig.peer.ids(), ["A"]);
    rig.clock.advance(seconds * 1000);
    await eventually(async () => (await rig.outcomes())[1] === "accepted");
    assert.deepEqual(rig.peer.ids(), ["A", "A", "B"]);
  });
}

Deno.test("with no answer the message goes again, and the pause grows", async () => {
  await using rig = await linked((_, response) => void response.socket!.destroy());
  await rig.queue("A", "B");
  assert.match(await eventually(rig.blocked), /closed before a whole response.*contentType.*after 30 s/);
  rig.clock.advance(30_000);
  await eventually(async () => /after 60 s/.test(await rig.blocked() ?? ""));
  assert.deepEqual(rig.peer.ids(), ["A", "A", "A", "A"]);
});

Deno.test("a server that closes each connection gets each message once", async () => {
  await using rig = await linked(({ id }) => [200, ack("AA", id), { connection: "close" }]);
  await rig.queue("A", "B", "C");
  await rig.engine.idle();
  assert.deepEqual([rig.peer.ids(), rig.peer.sockets.size], [["A", "B", "C"], 3]);
});

Deno.test("a response that is too large or endless is given up, though the clock stands still", async () => {
  const endless: Script = (_, response) => {
    const more = () => response.destroyed || response.write("x".repeat(4096), () => setImmediate(more));
    more();
  };
  const declared: Script = (_, response) =>
    response.writeHead(200, { "content-length": "1000000000000" }).flushHeaders();
  for (const script of [endless, declared]) {
    await using rig = await linked(script, { answer: "status" }, { limits: { frameBytes: 100_000 } });
    const { result, errorCode } = await rig.sendNow();
    assert.deepEqual([result, errorCode], ["no-answer", "response-too-large"]);
  }
});

Deno.test("a response that trickles gets no more time than one that never begins", async () => {
  for (const begin of [() => {}, (response: { write(text: string): unknown }) => response.write("MSH|")]) {
    await using rig = await linked((_, response) => void begin(response), { ackTimeout: 5, answer: "status" });
    const sent = rig.sendNow();
    await eventually(() => rig.peer.seen.length > 0);
    rig.clock.advance(5000);
    const { errorCode, evidence } = await sent;
    assert.deepEqual([errorCode, evidence], ["slow-response", "if the server is slow, raise ackTimeout"]);
  }
});

Deno.test("an answer that is not HTTP says so", async () => {
  await using rig = await linked((_, response) => void response.socket!.write(`\x0b${ack("AR", "")}\x1c\r`));
  const { errorCode, evidence } = await rig.sendNow();
  assert.equal(errorCode, "not-http");
  assert.match(evidence!, /MLLP, give HOST:PORT/);
});

Deno.test("a sequence queue goes on after the one answer, of whatever kind", async () => {
  const said: Record<string, Said> = { A: [200, ack("CA", "A")], B: [204], C: [200, ack("AA", "C")], D: [204] };
  await using rig = await linked(({ id }) => said[id!], { answer: "status" });
  for (const id in said) await rig.engine.send(sample({ id, acks: "AL|AL" }), { to: "WEB", sequence: "S" });
  await rig.engine.start();
  await eventually(async () => (await rig.outcomes()).every((outcome) => outcome === "accepted"));
  assert.deepEqual(rig.peer.ids(), ["A", "B", "C", "D"]);
});

Deno.test("a large message and a large response pass whole", async () => {
  const note = `NTE|1||${"x".repeat(5_000_000)}\r`;
  await using rig = await linked(({ id }) => [200, ack("AA", id) + note]);
  const { reply } = await rig.sendNow(sample({ body: note }));
  assert.ok(rig.peer.seen[0].body === sample({ body: note }) && String(reply).endsWith(note));
});

Deno.test("a kept connection that ends just as a request takes it is noticed, though the clock stands still", async () => {
  using peer = await webServer();
  using folder = scratch();
  await using site = await watchedEngine(folder.path("hlo.db"), { links: { WEB: { url: peer.url } } });
  const link = requireLink(site.runtime.settings, "WEB");
  const connection = new HttpConnection(site.runtime, link, peer.url, new AbortController().signal);
  const post = { headers: {}, body: Buffer.from(sample()) };
  const socket = await connection.open();
  assert.ok(typeof socket !== "string");
  await connection.post(post);
  for (const one of peer.sockets) one.destroy();
  await eventually(() => socket.ending);
  assert.equal((await connection.post(post)).failure?.code, "hung-up");
  connection.close();
});

Deno.test("a refusal never passes for accepted, however the response holds it", async () => {
  const refusal = ack("AE", "M1");
  const packed = gzipSync(refusal).toString("latin1");
  const cases: [Said, string][] = [
    [[200, packed, { "content-encoding": "gzip" }], "refused"],
    [[200, `\xef\xbb\xbf\r\n${refusal}`], "refused"],
    [[200, ack("CA", "M1") + refusal], "refused"],
    [[200, packed.slice(0, -9), { "content-encoding": "gzip" }], "unreadable-response"],
    [[200, gzipSync("x".repeat(200_000)).toString("latin1"), { "content-encoding": "gzip" }], "unreadable-response"],
    [[200, "packed", { "content-encoding": "br" }], "unreadable-response"],
    [[200, Buffer.from(refusal, "utf16le").toString("latin1")], "unreadable-response"],
  ];
  const limits = { frameBytes: 100_000 };
  await using rig = await linked((_, __, number) => cases[number - 1][0], { answer: "status" }, { limits });
  for (const [, expected] of cases) {
    const { result, errorCode } = await rig.sendNow(sample({ acks: "AL|AL" }));
    assert.equal(result === "no-answer" ? errorCode : result, expected);
  }
});

Deno.test("a secret that a server quotes is hidden whole, escaped or not", async () => {
  const link = { username: "ward", password: "p<ss&word", headers: { "X-Key": "p<ss&word-and-more" } };
  await using rig = await linked(() => [400, "p&lt;ss&amp;word p<ss&word-and-more"], link);
  assert.equal((await rig.sendNow()).text, "*** ***");
});

Deno.test("a sequence queue does not go on for a copy that nobody acknowledged", async () => {
  await using silent = mockPeer(() => {});
  const SINK = { host: "127.0.0.1", port: silent.port, ackMode: "none" as const };
  await using rig = await linked(({ id }) => [200, ack("CE", id)], {}, { links: { SINK } });
  for (const id of ["A", "B"]) await rig.engine.send(sample({ id, acks: "AL|AL" }), { to: "WEB", sequence: "S" });
  await rig.engine.start();
  await eventually(async () => (await rig.outcomes())[0] === "refused");
  await rig.engine.resend((await rig.records())[0].id, { to: "SINK" });
  await rig.engine.idle();
  assert.deepEqual(await rig.outcomes(), ["refused", "queued", "sent"]);
});
