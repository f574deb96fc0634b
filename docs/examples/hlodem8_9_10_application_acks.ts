// HLODEM8 to HLODEM10: the receiver answers a message and a batch, and the sender is called back with each ack.
import assert from "node:assert/strict";
import { createBatch, createMessage, type Handler, type Message, openEngine } from "../../mod.ts";

const MONTH_MS = 30 * 86_400_000;
const refusals: string[] = [];
let heard = Promise.withResolvers<void>();

// The sender notes each refusal, and keeps the acknowledged message for a month, so that it can be corrected.
const onAck: Handler = async (ack, context) => {
  for (const member of ack.messages()) {
    if (member.get("MSA-1") !== "AA") refusals.push(member.get("MSA-3"));
  }
  await context.setPurge(context.original!.id, Date.now() + MONTH_MS);
  heard.resolve();
};
await using alpha = await openEngine({
  db: ":memory:",
  config: { profile: "vista", site: { station: "500" } },
  handlers: { onAck },
});
await alpha.start();
const alphaPort = (await alpha.listen({ port: 0 })).port;

// One handler serves a single message and a batch, because `messages()` of a single message gives just that one.
const answer: Handler = (message, context) => {
  for (const member of message.messages()) {
    if (member.get("PID-3") !== "") context.reply({ member });
    else context.reply({ member, code: "AE", text: "NO PATIENT ID" }).addSegment("ERR", "", ["PID", 1, 3]);
  }
};
await using beta = await openEngine({
  db: ":memory:",
  config: {
    profile: "vista",
    links: { ALPHA: { host: "127.0.0.1", port: alphaPort } },
    applications: { "DEMO RECEIVER": { handler: "answer", returnLink: "ALPHA" } },
  },
  handlers: { answer },
});
const to = { application: "DEMO RECEIVER", link: `127.0.0.1:${(await beta.listen({ port: 0 })).port}` };

const update = (id: string): Message => createMessage({ type: "ADT", event: "A08" }).set("PID-3", id);
const sent = [];
for (const message of [update(""), createBatch([update("100001"), update("")])]) {
  heard = Promise.withResolvers();
  const { id } = await alpha.send(message, {
    from: "DEMO SENDER",
    to,
    applicationAck: "AL",
    onApplicationAck: "onAck",
  });
  await heard.promise;
  sent.push((await alpha.record(id))!);
}

assert.deepEqual(refusals, ["NO PATIENT ID", "NO PATIENT ID"]);
assert.equal(sent[0].status, "error");
assert.deepEqual(sent[1].members?.map(({ status }) => status), ["success", "error"]);
