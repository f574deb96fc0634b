// A listener with `http: true`, as senders see it that write their requests by hand.
import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import type { AnyListenerConfig, EngineOptions } from "../../../../mod.ts";
import { eventually } from "../../../support/clock.ts";
import { testEngine } from "../../../support/engine.ts";
import { ack, answers, batchOf, sample } from "../../../support/wire.ts";

const head = (...headers: string[]) => ["POST /any/path?x=1 HTTP/1.1", "Host: x", ...headers, "", ""].join("\r\n");
const post = (body: string, ...headers: string[]) => head(`Content-Length: ${body.length}`, ...headers) + body;

async function sender(port: number) {
  const socket = await Deno.connect({ hostname: "127.0.0.1", port });
  const state = { text: "", ended: false };
  const reading = (async () => {
    const room = new Uint8Array(65536);
    for (let count; (count = await socket.read(room).catch(() => null));) {
      state.text += Buffer.from(room.subarray(0, count)).toString("latin1");
    }
    state.ended = true;
  })();
  return {
    socket,
    state,
    async write(text: string) {
      const bytes = Buffer.from(text, "latin1");
      for (let at = 0; at < bytes.length;) at += await socket.write(bytes.subarray(at));
    },
    response: () =>
      eventually(() => {
        const [top, status] = /^HTTP\/1.1 (\d+)[^]*?\r\n\r\n/.exec(state.text) ?? [];
        const end = top && top.length + Number(/content-length: (\d+)/i.exec(top)?.[1] ?? 0);
        if (!end || state.text.length < end) return undefined;
        const body = state.text.slice(top.length, end);
        state.text = state.text.slice(end);
        return { status: +status!, top, body };
      }),
    close: () => (socket[Symbol.dispose](), reading),
  };
}

async function listening(listener: AnyListenerConfig = {}, options: EngineOptions = {}) {
  const rig = await testEngine(options);
  const { port } = await rig.engine.listen({ port: 0, http: true, ...listener });
  const senders: Awaited<ReturnType<typeof sender>>[] = [];
  const open = async (text: string) => {
    const one = await sender(port);
    senders.push(one);
    await one.write(text);
    return one;
  };
  return {
    ...rig,
    open,
    ask: async (text: string) => await (await open(text)).response(),
    async [Symbol.asyncDispose]() {
      await Promise.all(senders.map((one) => one.close()));
      await rig[Symbol.asyncDispose]();
    },
  };
}

Deno.test("a POST of any type gets 200 with the one ack of original mode, under that type", async () => {
  await using rig = await listening();
  const cases = [["text/plain; charset=UTF-8", undefined], ["x-application/hl7-v2+er7", "AL|AL"], ["", "NE|NE"]];
  const one = await rig.open("");
  for (const [at, [type, acks]] of cases.entries()) {
    await one.write(post(sample({ id: `M${at}`, acks }), ...type ? [`Content-Type: ${type}`] : []));
    const { status, top, body } = await one.response();
    assert.deepEqual([status, answers(body)], [200, [`AA M${at}`]]);
    assert.ok(top.includes(`content-type: ${type || "application/hl7-v2"}\r\n`), top);
  }
  assert.deepEqual(await rig.outcomes(), ["handled", "handled", "handled"]);
});

Deno.test("chunks, a wait for 100, a closed side, a batch, a repeat and an ack are all taken", async () => {
  await using rig = await listening();
  const text = sample();
  const chunked = `${head("Transfer-Encoding: chunked")}${text.length.toString(16)}\r\n${text}\r\n0\r\n\r\n`;
  assert.deepEqual(answers((await rig.ask(chunked)).body), ["AA M1"]);
  const waiting = await rig.open(head(`Content-Length: ${text.length}`, "Expect: 100-continue"));
  assert.equal((await waiting.response()).status, 100);
  await waiting.write(text);
  await waiting.socket.closeWrite();
  assert.deepEqual(answers((await waiting.response()).body), ["AA M1"]);
  await eventually(() => waiting.state.ended);
  assert.deepEqual(answers((await rig.ask(post(`\r\n${batchOf(["A", "B"])}`))).body), ["AA A", "AA B"]);
  const { status, body } = await rig.ask(post(ack("AA", "NONE")));
  assert.deepEqual([status, body, (await rig.records()).length], [200, "", 3]);
});

Deno.test("the response waits for the handler, and requests that do not wait keep their order", async () => {
  const gate = Promise.withResolvers<void>();
  await using rig = await listening({ handler: "slow" }, {
    handlers: { slow: (_, context) => gate.promise.then(() => context.reply({ code: "AE", text: "no" })) },
  });
  const one = await rig.open(post(sample({ id: "A" })) + post(sample({ id: "B" })));
  await eventually(() => rig.told("received").length > 0);
  assert.equal(one.state.text, "");
  gate.resolve();
  assert.deepEqual([answers((await one.response()).body), answers((await one.response()).body)], [["AE A"], ["AE B"]]);
});

Deno.test("the header's character set outranks MSH-18, for that request alone", async () => {
  await using rig = await listening();
  const text = (id: string) => sample({ id, version: "2.5||||||8859/1", body: "PID|1||1||\xb3\r" });
  const one = await rig.open(post(text("A"), 'Content-Type: text/plain; charset="iso-8859-2"') + post(text("B")));
  await one.response();
  await one.response();
  const names = await Promise.all(
    (await rig.records()).map(async ({ id }) => (await rig.engine.message(id)).get("PID-5")),
  );
  assert.deepEqual(names, ["ł", "³"]);
});

Deno.test("a body that is no delimited message is refused with its cause", async () => {
  await using rig = await listening();
  for (
    const [request, cause] of [
      [post('<?xml version="1.0"?><ADT_A01><MSH><MSH.1>|</MSH.1></MSH></ADT_A01>'), /it is XML/],
      [post('{"data":"MSH|"}'), /it is JSON/],
      [post(""), /it is empty/],
      [post("\x1f\x8b", "Content-Encoding: gzip"), /compressed/],
      [post("data=MSH%7C"), /a form/],
      [post("good morning"), /no line starts with MSH/],
    ] as const
  ) {
    const { status, body } = await rig.ask(request);
    assert.deepEqual([status, answers(body)], [200, ["AR "]]);
    assert.match(body, cause);
  }
});

Deno.test("a wrong password, a web page, another method and MLLP are turned away, and nothing is stored", async () => {
  await using rig = await listening({ username: "ward", password: "open-sesame" });
  const basic = (text: string) => `Authorization: Basic ${btoa(text)}`;
  const right = basic("ward:open-sesame");
  for (
    const [request, expected, header] of [
      [post(sample()), 401, /www-authenticate: Basic/],
      [post(sample(), basic("ward:open-sesam")), 401, /connection: close/],
      [post(sample(), right, "Origin: null"), 403, /./],
      [head(right).replace("POST", "GET"), 405, /allow: POST/],
      [`\x0b${sample()}\x1c\r`, 400, /./],
    ] as const
  ) {
    const { status, top } = await rig.ask(request);
    assert.equal(status, expected);
    assert.match(top, header);
  }
  assert.deepEqual(await rig.records(), []);
  assert.equal((await rig.ask(post(sample(), right))).status, 200);
  assert.doesNotMatch(JSON.stringify(rig.events), /sesam|d2FyZD/);
});

Deno.test("an address that is not allowed gets no response", async () => {
  await using rig = await listening({ allow: ["192.0.2.0/24"] });
  const one = await rig.open("");
  await eventually(() => one.state.ended);
  assert.deepEqual([one.state.text, rig.told("peer-refused").length], ["", 1]);
});

Deno.test("a body that is too large or endless gets 413, though the clock stands still", async () => {
  await using rig = await listening({}, { config: { limits: { frameBytes: 10_000 } } });
  assert.equal((await rig.ask(head("Content-Length: 10001", "Expect: 100-continue"))).status, 413);
  const endless = await rig.open(head("Transfer-Encoding: chunked"));
  for (let count = 0; count < 50; count++) await endless.write(`1000\r\n${"x".repeat(4096)}\r\n`);
  assert.equal((await endless.response()).status, 413);
  rig.clock.advance(2000);
  await eventually(() => rig.told("closed").length === 2);
  assert.deepEqual(await rig.records(), []);
});

Deno.test("a head or a body that trickles has timeouts.frame in all, and a cut body is not stored", async () => {
  await using rig = await listening();
  const cut = await rig.open(post(sample()).slice(0, -5));
  await cut.socket.closeWrite();
  await eventually(() => cut.state.ended);
  const body = await rig.open(post(sample()).slice(0, -5));
  const top = await rig.open("POST / HTTP/1.1\r\nX-A: ");
  // This exchange gives the listener time to read the other two.
  await rig.ask(head().replace("POST", "GET"));
  rig.clock.advance(19_000);
  await Promise.all([body.write("x"), top.write("x")]);
  rig.clock.advance(1000);
  assert.equal((await body.response()).status, 408);
  await eventually(() => top.state.ended);
  assert.deepEqual(await rig.records(), []);
});

Deno.test("no 200 leaves while the commit cannot be made", async () => {
  await using rig = await listening({}, { config: { timeouts: { store: 0.2 } } });
  {
    using db = new DatabaseSync(rig.db);
    db.exec("PRAGMA busy_timeout = 5000; BEGIN IMMEDIATE");
    assert.equal((await rig.ask(post(sample()))).status, 503);
  }
  assert.deepEqual(await rig.records(), []);
  assert.equal((await rig.ask(post(sample()))).status, 200);
});

Deno.test("a canned reply is the body of the response", async () => {
  await using other = await testEngine();
  const replies = other.folder.write("replies.yaml", "replies:\n  - answer: AE closed\n");
  await using rig = await listening({ replies });
  assert.match((await rig.ask(post(sample()))).body, /MSA\|AE\|M1\|closed/);
});

Deno.test("a refusal that reaches a sender in the middle of its body is still read", async () => {
  await using receiver = await testEngine({ config: { limits: { frameBytes: 1000 } } });
  const { port } = await receiver.engine.listen({ port: 0, http: true });
  await using rig = await testEngine();
  const to = `http://127.0.0.1:${port}/`;
  const { result, text } = await rig.engine.sendNow(sample({ body: `NTE|1||${"x".repeat(20_000_000)}\r` }), { to });
  assert.deepEqual([result, text], ["refused", "the body is over the limit of 1000 bytes"]);
});

Deno.test("the same rejection of one host is logged once a minute", async () => {
  await using rig = await listening();
  for (const ms of [0, 0, 60_000]) rig.clock.advance(ms), await rig.ask(head().replace("POST", "GET"));
  assert.deepEqual(rig.told("notice").map(({ code }) => code), ["http-not-post", "http-not-post"]);
});

Deno.test("a message whose segment ends were dropped, as by curl -d, is refused with the cure", async () => {
  await using rig = await listening();
  const { status, body } = await rig.ask(post(sample().replaceAll("\r", "")));
  assert.deepEqual([status, await rig.records()], [400, []]);
  assert.match(body, /--data-binary/);
});
