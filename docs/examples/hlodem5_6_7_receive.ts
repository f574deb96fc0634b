// HLODEM5 to HLODEM7: a handler for ADT^A08, a default handler for other messages, and a handler for batches.
import assert from "node:assert/strict";
import { createBatch, createMessage, openEngine } from "../../mod.ts";

const seen: string[] = [];
await using engine = await openEngine({
  db: ":memory:",
  config: {
    applications: {
      "DEMO RECEIVER": {
        handler: "other",
        batchHandler: "batch",
        messages: { "ADT^A08": { handler: "update", queue: "DEMO A08" } },
      },
    },
  },
  handlers: {
    update: (message) => seen.push(`update ${message.getAs("XPN", "PID-5").family}`),
    other: (message) => seen.push(`other ${message.segments().slice(1).join()}`),
    batch(batch): void {
      for (const member of batch.messages()) seen.push(`member ${member.header.event}`);
    },
  },
});
const { port } = await engine.listen({ port: 0 });

const [update, admit] = ["A08", "A01"].map((event) =>
  createMessage({ type: "ADT", event, receivingApplication: "DEMO RECEIVER" }).set("PID-5", "TESTPATIENT")
);
for (const message of [update, admit, createBatch([update, admit])]) {
  assert.equal((await engine.sendNow(message, { to: `127.0.0.1:${port}` })).code, "AA");
}
assert.deepEqual(seen, ["update TESTPATIENT", "other PID|||||TESTPATIENT", "member A08", "member A01"]);
