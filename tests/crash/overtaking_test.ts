// Application acks that come over a return link before the client has recorded a delivery.
import assert from "node:assert/strict";
import type { Handler } from "../../mod.ts";
import { eventually } from "../support/clock.ts";
import { testEngine } from "../support/engine.ts";
import { answers, mockPeer, sample } from "../support/wire.ts";

const applicationAck = (id: string) =>
  sample({ id: `K${id}`, type: "ACK", acks: "AL|NE", parties: "LAB|SOUTH|WARD|NORTH", body: `MSA|AA|${id}\r` });

Deno.test("a message whose commit ack is lost, and whose application ack comes, is sent and called back", async () => {
  const reasons: string[] = [];
  const called: Handler = (_, { reason }) => reasons.push(reason);
  await using peer = mockPeer((_, wire) => wire.close());
  await using site = await testEngine({ handlers: { called } });
  const options = { to: peer.address, onCommitAck: "called", onApplicationAck: "called" };
  const { id } = await site.engine.send(sample({ acks: "AL|AL" }), options);
  await site.engine.start();
  await eventually(async () => (await site.engine.queueCounts()).queues[0].blocked);
  assert.deepEqual(answers(await (await site.connect()).ask(applicationAck("M1"))), ["CA KM1"]);
  site.clock.advance(30_000);
  await site.engine.idle();
  const { status, sentAt } = (await site.engine.record(id))!;
  assert.deepEqual([status, typeof sentAt, reasons.sort()], ["success", "number", ["application-ack", "commit-ack"]]);
});
