import assert from "node:assert/strict";
import { systemClock } from "../../../core/base/clock.ts";
import { withRates } from "../../../cli/output/feed_rows.ts";
import { hlo, scratch } from "../../support/cli.ts";
import { eventually } from "../../support/clock.ts";
import { testEngine } from "../../support/engine.ts";
import { ids, watchedEngine } from "../../support/health.ts";
import { freePort, mockPeer, sample } from "../../support/wire.ts";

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

Deno.test("status has a row for a listener that refuses everything, and --watch its rates", async () => {
  using folder = scratch();
  const db = folder.path("hlo.db");
  const config = { listeners: [{ name: "ADT", port: 0, handler: "picky" }] };
  await using site = await watchedEngine(db, config, { clock: systemClock as never });
  await site.feed(0, ["M1"]);
  const earlier = await site.status();
  await site.feed(0, ["M2", ...ids("BAD", 10)]);
  const { code, stdout } = await hlo(["status", "--db", db]);
  assert.equal(code, 1);
  assert.match(stdout, /^problems +the last 10 messages of listener ADT all ended as errors$/m);
  assert.match(stdout, /^ADT +failing +\d+s ago +\d+ +\d+ +\d +0$/m);
  assert.partialDeepStrictEqual(withRates(await site.status(), earlier, 4).listeners, [{
    perSecond: { messages: 2.75, errors: 2.5 },
  }]);
});

Deno.test("link list calls a link ok only for the address that was tried, and warns of a file that has changed", async () => {
  using folder = scratch();
  await using peer = mockPeer();
  const write = (port: number) =>
    folder.write("hlo.json", JSON.stringify({ links: { LAB: { host: "127.0.0.1", port }, WAITS: { accept } } }));
  const accept = freePort();
  await using site = await watchedEngine(folder.path("hlo.db"), write(peer.port), { clock: systemClock as never });
  const list = () => hlo(["link", "list", "--db", "hlo.db"], { cwd: folder.dir });
  await site.engine.send(sample(), { to: "LAB" });
  await site.engine.idle();
  const before = await list();
  assert.match(before.stdout, /^LAB .* ok\nWAITS .* untried\n {2}it waits for the peer/m);
  assert.equal(before.stderr, "");
  write(freePort());
  const after = await list();
  assert.match(after.stdout, /^LAB .* untried$/m);
  assert.match(after.stderr, /^warning: .*hlo.json has changed since library/);
});
