import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { testEngine } from "../../support/engine.ts";
import { answers, sample } from "../../support/wire.ts";

const [ACK, NAK] = ["\x06", "\x15"];

Deno.test("a release 2 listener sends a positive commit block only for what it has committed", async () => {
  await using site = await testEngine();
  const wire = await site.connect({ framing: "mllp2" });
  assert.equal(await wire.ask(sample({ id: "KEPT" })), ACK);
  assert.deepEqual(answers(await wire.next()), ["AA KEPT"]);
  await wire.send(ACK);
  {
    using other = new DatabaseSync(site.db, { timeout: 10_000 });
    other.exec("CREATE TRIGGER failing BEFORE INSERT ON messages BEGIN SELECT RAISE(ABORT, 'no room'); END");
  }
  assert.equal(await wire.ask(sample({ id: "NOT-KEPT" })), NAK);
  assert.deepEqual(await site.states(), ["KEPT success"]);
});
