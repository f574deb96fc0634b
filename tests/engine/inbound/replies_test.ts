import assert from "node:assert/strict";
import { type Handler, parse } from "../../../mod.ts";
import { ROOT } from "../../support/cli.ts";
import { testEngine } from "../../support/engine.ts";
import { freePort, type Wire } from "../../support/wire.ts";

const SAMPLE = `${ROOT}testdata/replies/version_1.yaml`;
const message = (id: string, type: string, body: string) =>
  `MSH|^~\\&|A^1.2^ISO||||2026||${type}|${id}|T|2.5.1\r${body}\r`;

async function ask(wire: Wire, text: string) {
  await wire.send(text);
  return parse((await wire.next())!);
}

Deno.test("replies: the store says what was sent, and only a message with no reply reaches the handler", async () => {
  const handled: string[] = [];
  const log: Handler = (message) => handled.push(message.header.controlId);
  await using site = await testEngine({ handlers: { log } });
  const replies = site.folder.write(
    "r.yaml",
    `replies:
  - { when: PID-3.1=404, answer: "AE no {{request.PID-5}}" }
  - when: MSH-9.1=QBP
    answer: CA
    send: ${ROOT}testdata/replies/found.hl7`,
  );
  const wire = await site.connect({ replies, handler: "log" });
  const refusal = await ask(wire, message("1", "ADT^A01", "PID|||404||O\\F\\X^Y"));
  assert.equal(refusal.raw("MSA-3"), "no O\\F\\X\\S\\Y");
  assert.equal((await site.records())[0].outcome, "refused");

  const commit = await ask(wire, message("2", "QBP^Q22", "QPD|Q22|a\\F\\{{now}}\\X0D\\|@PID.3.1^00123"));
  const found = parse((await wire.next())!);
  assert.deepEqual([found.get("QAK-1"), found.raw("MSH-5"), found.get("PID-3")], ["a|{{now}}\r", "A^1.2^ISO", "00123"]);
  const { outcome, commitAck, applicationAck } = (await site.records())[1];
  assert.deepEqual(
    [outcome, commitAck?.controlId, applicationAck?.controlId],
    ["handled", commit.get("MSH-10"), found.get("MSH-10")],
  );

  assert.equal((await ask(wire, message("3", "ADT^A01", "PID|||1"))).get("MSA-1"), "AA");
  assert.deepEqual(handled, ["3"]);
});

Deno.test("replies: a file of version 1 works from the configuration, and no answer leaves before its commit", async () => {
  await using site = await testEngine({ config: { listeners: [{ port: 0, replies: SAMPLE }] } });
  const [{ port }] = await site.engine.start();
  const high = message("1", "ORU^R01", "OBX|1|NM|2951-2||150");
  const dropped = await site.dial(port);
  await dropped.send(high);
  assert.equal(await dropped.next(), undefined);
  assert.deepEqual(await site.records(), []);
  const wire = await site.dial(port);
  assert.equal((await ask(wire, high)).get("MSA-1"), "AA");
  site.events.length = 0;
  assert.equal((await ask(wire, message("2", "ADT^A01", "PID|||404"))).get("MSA-3"), "no such patient");
  const order = site.events.filter((it) => it.event === "received" || (it.event === "bytes" && it.direction === "out"));
  assert.deepEqual(order.map(({ event }) => event), ["received", "bytes"]);
});

Deno.test("replies: a copy is refused in the store too, and a rule for everything leaves acks unanswered", async () => {
  await using site = await testEngine();
  const wire = await site.connect({
    replies: site.folder.write("r.yaml", "replies: [{ answer: AA, fault: ack=AR@2 }]"),
  });
  await wire.send(message("0", "ACK", "MSA|AA|9"));
  const said = [];
  for (const _ of [1, 2]) said.push((await ask(wire, message("1", "ADT^A01", "PID|||1"))).raw("MSA"));
  assert.deepEqual(said, ["MSA|AA|1", "MSA|AR|1"]);
  assert.deepEqual((await site.outcomes()).slice(1), ["handled", "refused"]);
});

Deno.test("replies: a mistake is reported with its line, and no port is opened", async () => {
  await using site = await testEngine();
  const port = freePort();
  for (
    const [rule, pattern] of [
      ["when: [PID]", /not PATH=VALUE/],
      ["answer: OK", /answer must start with/],
      ["send: [none.hl7]", /cannot read .*none.hl7/],
      [`answer: "AE {{reqest.PID-3}}"`, /no such placeholder/],
      ["fault: explode", /no such fault/],
      ["anser: AA", /anser is not a key of a rule/],
    ] as const
  ) {
    const replies = site.folder.write("r.yaml", `replies:\n  - answer: AA\n  - ${rule}\n`);
    const error = await site.engine.listen({ port, replies }).catch((error) => error);
    assert.match(error.message, /r\.yaml:3: /);
    assert.match(error.message, pattern);
  }
  Deno.listen({ hostname: "127.0.0.1", port }).close();
});
