import assert from "node:assert/strict";
import { testEngine } from "../../support/engine.ts";
import { answers, freePort, sample } from "../../support/wire.ts";

Deno.test("a waiting message that is removed is answered with AE over its return link, if it asked", async () => {
  const links = { WARD: { host: "127.0.0.1", port: freePort(), station: "NORTH" } };
  await using site = await testEngine({ handlers: { note() {} }, config: { links } });
  const { engine } = site;
  await Promise.all([engine.queues.stop("note", "in"), engine.links.shutDown("WARD")]);
  const wire = await site.connect({ handler: "note" });
  await wire.ask(sample({ id: "ASKS", acks: "AL|AL" }));
  await wire.ask(sample({ id: "SILENT", acks: "AL|NE" }));
  for (const id of [1, 2]) await engine.queues.remove(id);
  const records = await site.records();
  assert.deepEqual(records.map(({ outcome }) => outcome), ["removed", "removed", "queued"]);
  assert.deepEqual([records[2].link, answers(`${await engine.message(3)}`)], ["WARD", ["AE ASKS"]]);
  assert.ok(records[0].purgeAt);
});
