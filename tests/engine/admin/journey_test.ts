import assert from "node:assert/strict";
import { journeyOf } from "../../../core/engine/admin/history/journey.ts";
import { settingsOf } from "../../../core/engine/config/settings.ts";
import { environmentOf } from "../../../core/engine/environment.ts";
import { openRuntime } from "../../../core/engine/runtime/runtime.ts";
import type { Handler } from "../../../mod.ts";
import { hlo } from "../../support/cli.ts";
import { eventually } from "../../support/clock.ts";
import { testEngine } from "../../support/engine.ts";
import { hasPostgres, testPostgres } from "../../support/postgres.ts";
import { ack, batchOf, field, freePort, mockPeer, sample } from "../../support/wire.ts";

const CLOSED = `127.0.0.1:${freePort()}`;

type Site = Awaited<ReturnType<typeof testEngine>>;

async function journey({ db, clock, engine }: Site, id: number) {
  const runtime = await openRuntime(environmentOf(settingsOf(), clock), { db });
  return await journeyOf(runtime, (await engine.record(id))!).finally(() => runtime.store.close());
}

const outline = async (site: Site, id: number) =>
  (await journey(site, id)).map((it) => `${" ".repeat(it.depth)}${it.id} ${it.purged ? "purged" : it.outcome}`);

/** Message 1 was received. Its handler sent 2 to LAB, which refused it, and 3 to ARCHIVE. 4 is 2, mended. */
async function fannedOut(db?: string) {
  await using peer = mockPeer((frame, wire, count) =>
    wire.send(ack(count === 1 ? "AE" : "AA", field(frame, "MSH", 10), count === 1 ? "no such ward" : ""))
  );
  await using archive = mockPeer();
  const fan: Handler = (message, context) => context.sendMany(message, { to: ["LAB", "ARCHIVE"] });
  const links = { LAB: { host: "127.0.0.1", port: peer.port }, ARCHIVE: { host: "127.0.0.1", port: archive.port } };
  const site = await testEngine({ db, handlers: { fan }, config: { links } });
  await site.engine.start();
  await (await site.connect({ handler: "fan" })).ask(sample());
  await site.engine.idle();
  await site.engine.resend(2, { edit: (message) => message.set("PID-8", "F") });
  await site.engine.idle();
  return site;
}

async function followsThroughPurges(db?: string) {
  await using site = await fannedOut(db);
  const { engine } = site;
  assert.deepEqual((await site.records()).map(({ parent }) => parent), [undefined, 1, 1, 2]);
  for (const id of [1, 2, 3, 4]) {
    assert.deepEqual(await outline(site, id), ["1 handled", " 2 refused", "  4 accepted", " 3 accepted"]);
  }
  await engine.setPurge(3);
  await engine.purge();
  assert.deepEqual((await journey(site, 4)).at(-1), {
    ...{ id: 3, from: 1, relation: "copy", link: "ARCHIVE" },
    ...{ depth: 1, purged: true, steps: [] },
  });
  await engine.setPurge(2);
  await engine.purge();
  assert.deepEqual(await outline(site, 1), ["1 handled", " 2 purged", "  4 accepted", " 3 purged"]);
  assert.deepEqual(await outline(site, 4), ["2 purged", " 4 accepted"]);
}

Deno.test("a journey is the same from each of its messages, and names what was purged", () => followsThroughPurges());

Deno.test("a journey is found on PostgreSQL too", { ignore: !hasPostgres() }, async () => {
  await using server = await testPostgres();
  await followsThroughPurges(server.fresh());
});

Deno.test("show gives the journey and its users, also when the source has been purged", async () => {
  await using site = await fannedOut();
  const run = (user: Record<string, string>, ...words: string[]) =>
    hlo([...words, "--db", site.db], { env: { USER: "", SUDO_USER: "", LOGNAME: "", ...user } });
  await site.engine.setPurge(1);
  await site.engine.purge();
  await site.engine.links.shutDown(CLOSED);
  await site.engine.close();
  await run({ USER: "alice" }, "resend", "3", "--to", CLOSED);
  assert.match(
    (await run({}, "show", "4")).stdout,
    /message 1: purged\n.*AE: no such ward\n> +message 4, resend of 2.*changes to PID-8.*by alice: it was resent to \S+ as message 5.*waits on .*shut down/s,
  );
  await run({ USER: "hlo", SUDO_USER: "bob" }, "queue", "remove", "5");
  const [{ journey, parent }] = (await run({}, "show", "5", "--json")).json();
  const { code, user } = journey.at(-1).steps.at(-1);
  assert.deepEqual([parent, journey.length, code, user], [3, 5, "remove", "bob as hlo"]);
  assert.match((await run({}, "show", "1")).stderr, /has been purged.*hlo show id:[23]/);
});

Deno.test("a long journey is cut, but never on the way to the message that was asked for", async () => {
  const fan: Handler = (message, context) => context.send(message, { to: CLOSED });
  await using site = await testEngine({ handlers: { fan } });
  await (await site.connect({ handler: "fan" })).ask(batchOf(Array.from({ length: 250 }, (_, n) => `M${n}`)));
  const entries = await journey(site, 251);
  assert.deepEqual([entries.length, entries[0].omitted, entries.at(-1)!.id], [202, 49, 251]);
});

Deno.test("a journey has each attempt that got no answer, and retries push out no operator's change", async () => {
  await using peer = mockPeer((_, wire, count) => count < 48 ? wire.close() : wire.send(ack("AA", "M1")));
  await using site = await testEngine();
  await site.engine.send(sample(), { to: peer.address });
  await site.engine.queues.remove(1);
  await site.engine.resend(1);
  await site.engine.start();
  await eventually(async () => {
    const [queue] = (await site.engine.queueCounts()).queues;
    if (queue?.blocked && !queue.working) await site.engine.queues.start("DEFAULT");
    return !queue;
  });
  const { steps } = (await journey(site, 2))[1];
  assert.equal(steps[1].code, "resend");
  for (const text of ["it got no answer in 46 attempts", "an earlier attempt got no answer", "application ack AA"]) {
    assert.ok(steps.some((step) => step.text.startsWith(text)), text);
  }
});

Deno.test("a search that reaches past retention says so", async () => {
  await using site = await testEngine();
  const said = async (...words: string[]) => /retention/.test((await hlo([...words, "--db", site.db])).stderr);
  assert.equal(await said("messages", "--since", "30d"), true);
  assert.equal(await said("resend", "--on", "2020-01-01"), true);
  assert.equal(await said("messages", "--since", "5d", "--status", "error"), false);
  assert.equal(await said("messages"), false);
});
