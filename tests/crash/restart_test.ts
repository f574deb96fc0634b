// Real processes with the default settings.
import assert from "node:assert/strict";
import { openEngine } from "../../mod.ts";
import { eventually } from "../support/clock.ts";
import { answers, freePort, sample, Wire } from "../support/wire.ts";
import { Pair } from "./pair.ts";
import { Site } from "./site.ts";
import { takeover } from "./takeover.ts";

for (const command of ["listen", "run"]) {
  Deno.test(`after kill -9 of ${command} in mid-flow, every acknowledged message is there, once and in order`, async () => {
    const port = freePort();
    await using site = command === "run"
      ? new Site({ listeners: [{ port }] })
      : new Site({}, { command: ["listen", "--port", `${port}`] });
    const ids = Array.from({ length: 200 }, (_, at) => `M${at}`);
    let acknowledged = 0;
    for (const killAt of [50, 200]) {
      using wire = await Wire.to(await site.start().port());
      // All at once, so that the kill finds messages read and not committed, or committed and not answered.
      await wire.write(ids.slice(acknowledged).map((id) => `\x0b${sample({ id })}\x1c\r`).join(""));
      for (let answer; (answer = await wire.next());) {
        assert.deepEqual(answers(answer), [`AA ${ids[acknowledged]}`]);
        if (++acknowledged === killAt) await site.kill();
      }
      const stored = (await site.records()).map(({ controlId }) => controlId);
      assert.deepEqual(stored, ids.slice(0, Math.max(stored.length, acknowledged)));
      if (acknowledged === ids.length) break;
    }
    assert.equal(acknowledged, ids.length);
  });
}

Deno.test("another process takes over a dead holder's queue, from the message that was in flight", async () => {
  assert.deepEqual((await takeover()).ids, ["M1", "M2", "M2", "M3"]);
});

Deno.test("two processes do not take a queue from each other for ever when a handler outlasts their holds", async () => {
  const config = { listeners: [{ port: 0, handler: `${import.meta.dirname}/handlers.ts#blocking` }] };
  await using one = new Site(config);
  await using other = new Site(config, { db: one.db });
  const [port] = await Promise.all([one.start().port(), other.start().port()]);
  using wire = await Wire.to(port);
  assert.deepEqual(answers(await wire.ask(sample({ acks: "AL|NE" }))), ["CA M1"]);
  await using engine = await openEngine({ db: one.db });
  await eventually(async () => (await engine.record(1))?.status === "success");
});

Deno.test("two engines exchange a message, a batch and a sequence of 100, though each is killed", async () => {
  await using pair = new Pair("standard");
  const { evidence, sites } = pair;
  await pair.start([100]);
  const ordering = (async () => {
    for (let n = 1; n <= 100; n++) {
      await pair.order("sequence");
      if (n === 50) { for (const stream of ["acked", "batch", "unanswered"] as const) await pair.order(stream); }
    }
  })();
  for (const [end, after] of [["A", 20], ["B", 60]] as const) {
    await eventually(() => evidence.done("sequence") >= after);
    await sites[end].kill();
    sites[end].start();
  }
  await ordering;
  // A link that fails twice rests for 30 s.
  assert.deepEqual(await pair.verdict(60_000), []);
});
