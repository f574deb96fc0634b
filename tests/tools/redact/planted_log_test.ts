// A patient's identifiers, planted in any field of any message, come out of no log. The one exception is a well-formed
// control id or message type.
import assert from "node:assert/strict";
import * as fc from "fast-check";
import { parse } from "../../../mod.ts";
import { logLineOf } from "../../../core/engine/admin/log_lines.ts";
import { scratch, start } from "../../support/cli.ts";
import { eventually } from "../../support/clock.ts";
import { testEngine } from "../../support/engine.ts";
import { fuzzing } from "../../support/fuzz.ts";
import { leaksIn, type Planted, planted } from "../../support/planted.ts";
import { ack, field, framed, freePort, mockPeer, sample, Wire } from "../../support/wire.ts";

const onWire = ({ bytes }: Planted) => Buffer.from(bytes).toString("latin1");

/** What a log may quote of a message: MSH-9 if it is a type, and then MSH-10 if it is an id. */
function quotable({ text }: Planted) {
  if (!text.includes("MSH")) return [];
  const message = parse(text.slice(text.indexOf("MSH")));
  const [type, event, id] = ["MSH-9.1", "MSH-9.2", "MSH-10"].map((path) => message.get(path));
  if (!/^(\w{3})?$/.test(type) || event.length > 3) return [];
  return [type, event, /^[\w .:/@#+-]{0,64}$/.test(id) ? id : ""].filter(Boolean);
}

function assertClean(log: string, samples: Planted[]) {
  const allowed = samples.flatMap(quotable).filter((text) => text.length > 2).sort((a, b) => b.length - a.length);
  // The digits of times, ports and process ids are not the patient's, though they may match by chance.
  const ours = /\d{4}-\d\d-\d\dT[\d:.]+Z|127\.0\.0\.1:\d+|pid\W+\d+|hlo-test-\w+|"latencyMs":[\d.]+/g;
  const rest = allowed.reduce((text, word) => text.replaceAll(word, "|"), log.replace(ours, "|"));
  for (const it of samples) assert.deepEqual(leaksIn(rest, it), [], `${it.text.replaceAll("\r", "\n")}\n\n${log}`);
}

/** Sends a sample in a frame, and now and then outside one or in a broken one, then waits until all has been read. */
async function send(port: number, it: Planted, n: number) {
  using wire = await Wire.to(port);
  const text = onWire(it);
  await wire.write([framed(text), framed(text) + framed(text), text, `\x0b${text}`, framed(text)][n % 5]);
  await wire.send(sample({ id: `END${n}`, body: "" }));
  for (let answer; (answer = await wire.next()) && !answer.includes(`|END${n}`););
}

Deno.test("fuzz: no planted identifier is logged by a listener whose handler throws the message", async () => {
  await using test = await testEngine();
  test.engine.register("fail", (message) => {
    throw new Error(`${message}`);
  });
  const { port } = await test.engine.listen({ port: 0, handler: "fail" });
  const kinds = new Set<string>();
  for (const [n, it] of (await fc.sample(planted, fuzzing(100, 50))).entries()) {
    await send(port, it, n);
    const events = test.events.splice(0);
    for (const { event } of events) kinds.add(event);
    assertClean(events.map((event) => JSON.stringify(logLineOf(event))).join("\n"), [it]);
  }
  for (const kind of ["received", "handled", "stray", "closed"]) assert.ok(kinds.has(kind), kind);
});

Deno.test("fuzz: no planted identifier is logged by a sender whose peer answers with them", async () => {
  const samples = (await fc.sample(planted, fuzzing(60, 50))).filter(({ text }) => /^MSH\|[^\r]*\|M1\|/.test(text));
  await using peer = mockPeer(async (frame, wire, count) => {
    const secret = samples[count - 1].secrets.at(-1)!;
    const id = field(frame, "MSH", 10);
    await wire.send([onWire(samples[count - 1]), ack("AA", secret), secret][count % 3]);
    await wire.send(ack(["AE", "AR", secret, "AA"][count % 4], id, secret));
  });
  await using test = await testEngine();
  for (const [n, it] of samples.entries()) {
    await test.engine.sendNow(parse(it.text.replace("|M1|", `|N${n}|`)), { to: peer.address });
    await eventually(() => test.told("delivery").length > 0);
    assertClean(test.events.splice(0).map((event) => JSON.stringify(logLineOf(event))).join("\n"), [it]);
  }
  assert.ok(peer.frames.length > 10);
});

Deno.test("fuzz: no planted identifier is in what listen and run print of their work", async () => {
  using dir = scratch();
  const samples = await fc.sample(planted, fuzzing(40, 200));
  const handler = dir.write("fail.ts", "export default (message) => { throw new Error(`${message}`); };");
  const config = dir.write("hlo.json", JSON.stringify({ listeners: [{ port: freePort() }] }));
  const commands = [
    ["listen", "--port", "0", "--quiet", "--handler", handler],
    ["run", "--config", config, "--json"],
  ];
  for (const args of commands) {
    await using server = start([...args, "--db", dir.path(`${args[0]}.db`)]);
    const port = await server.port();
    for (const [n, it] of samples.entries()) await send(port, it, n);
    const { stdout, stderr } = await server.kill("SIGTERM");
    assert.match(stdout + stderr, /refused/);
    assertClean(stdout + stderr, samples);
  }
});
