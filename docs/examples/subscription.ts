// A subscription is a stored list of recipients. This creates one, finds it by a patient's id, and sends to it.
import assert from "node:assert/strict";
import { createMessage, openEngine } from "../../mod.ts";

await using engine = await openEngine({
  db: ":memory:",
  config: { links: { BETA: { host: "127.0.0.1", station: "600" }, HUB: { host: "127.0.0.1", port: 5030 } } },
});
const { subscriptions } = engine;

const created = await subscriptions.create("DEMO SENDER", "who follows patient 100001");
await subscriptions.index(created, ["PATIENT", "100001"]);
await subscriptions.add(created, { application: "REGISTRY", station: "600", via: "HUB" });
await subscriptions.add(created, { application: "LAB", link: "BETA" });
await subscriptions.end(created, { application: "LAB", link: "BETA" });

const subscription = (await subscriptions.find("DEMO SENDER", ["PATIENT", "100001"]))!;
const results = await engine.sendToSubscription(createMessage({ type: "ADT", event: "A08" }), {
  from: "DEMO SENDER",
  subscription,
});
assert.deepEqual(results.map(({ record }) => [record.receivingApplication, record.link]), [["REGISTRY", "HUB"]]);
