import assert from "node:assert/strict";
import { testEngine } from "../../support/engine.ts";
import { answers, freePort, sample } from "../../support/wire.ts";

for (const how of ["remove", "delete"]) {
  Deno.test(`queue ${how} answers a waiting message with AE over its return link, if it asked`, async () => {
    const links = { WARD: { host: "127.0.0.1", port: freePort(), station: "NORTH" } };
    await using site = await testEngine({ handlers: { note() {} }, config: { links } });
    const { engine } = site;
    await Promise.all([engine.queues.stop("note", "in"), engine.links.shutDown("WARD")]);
    const wire = await site.connect({ handler: "note" });
    await wire.ask(sample({ id: "ASKS", acks: "AL|AL" }));
    await wire.ask(sample({ id: "SILENT", acks: "AL|NE" }));
    if (how === "remove") await Promise.all([1, 2].map((id) => engine.queues.remove(id)));
    else await engine.queues.delete({ kind: "in", peer: "NORTH", name: "note" });
    const records = await site.records();
    assert.deepEqual(records.map(({ outcome }) => outcome), ["removed", "removed", "queued"]);
    assert.deepEqual([records[2].link, answers(`${await engine.message(3)}`)], ["WARD", ["AE ASKS"]]);
    assert.ok(records[0].purgeAt);
  });
}
