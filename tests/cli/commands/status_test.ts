import assert from "node:assert/strict";
import { systemClock } from "../../../core/base/clock.ts";
import { hlo } from "../../support/cli.ts";
import { eventually } from "../../support/clock.ts";
import { testEngine } from "../../support/engine.ts";
import { freePort, sample } from "../../support/wire.ts";

Deno.test("status is a health check: an engine must run, and every queue must be able to move", async () => {
  await using site = await testEngine({ clock: systemClock });
  const status = (...flags: string[]) => hlo(["status", "--db", site.db, ...flags]);
  const idle = await status();
  assert.equal(idle.code, 1);
  assert.match(idle.stdout, /no engine is running/);

  await site.engine.start();
  await (await site.connect()).ask(sample());
  await site.engine.queues.stop("ADT");
  const healthy = await status("--json");
  const [{ nodes: [node], today, stopped, store }] = healthy.json();
  assert.equal(healthy.code, 0);
  assert.deepEqual([node.pid, node.listeners.length, today.received, today.errors], [Deno.pid, 1, 1, 0]);
  assert.match(node.startedAt, /^\d{4}-.*Z$/);
  assert.deepEqual(stopped, [{ kind: "out", name: "ADT" }]);
  assert.ok(store.sizeBytes > 0);

  const to = `127.0.0.1:${freePort()}`;
  await site.engine.send(sample(), { to });
  await eventually(async () => (await site.engine.queueCounts()).queues[0].blocked);
  const down = await status();
  assert.equal(down.code, 1);
  assert.match(down.stdout, new RegExp(`${to} is down for .*connection refused`));
  assert.match(down.stdout, /pending +total 1: out 1/);
});
