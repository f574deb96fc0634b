import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { nextTurn, systemTime } from "../../core/base/clock.ts";
import { OutdatedError } from "../../core/store/database.ts";
import { LEASE_MS } from "../../core/store/nodes.ts";
import { SCHEMA_VERSION } from "../../core/store/schema.ts";
import { sql } from "../../core/store/sql.ts";
import { openDatabase, Store } from "../../core/store/store.ts";
import { scratch } from "../support/cli.ts";
import { bytes, draft, INFO, NOW, OUT, terms } from "./rig.ts";

/** Two processes' views of one SQLite file, on a clock that moves only when it is told to. */
async function twoViews() {
  const folder = scratch();
  const time = { now: NOW };
  const realTime = { ...systemTime, now: () => time.now };
  const open = async () =>
    new Store(await openDatabase(folder.path("hlo.db"), 1000, realTime), { now: realTime.now, onHealth() {} });
  const [own, other] = [await open(), await open()];
  await own.nodes.beat("a", INFO);
  const beat = (ms = LEASE_MS / 4, info = INFO) => (time.now += ms, own.nodes.beat("a", info, false, true));
  return {
    own,
    other,
    time,
    folder,
    beat,
    async idle(beats: number) {
      while (beats-- > 0) await beat();
    },
    living: async () => (await other.nodes.list()).map(({ id }) => id),
    written: () => Deno.statSync(folder.path("hlo.db-wal")).size,
    pulses: () => [...Deno.readDirSync(folder.dir)].flatMap(({ name }) => name.split("-alive-")[1] ?? []).sort(),
    async [Symbol.asyncDispose]() {
      await Promise.all([own.close(), other.close()]);
      folder[Symbol.dispose]();
    },
  };
}

Deno.test("a node with no news writes nothing, keeps its queue, and loses it a lease after its last beat", async () => {
  await using it = await twoViews();
  await it.own.messages.add((changes) => changes.enqueue(OUT, changes.add(draft("M1"), bytes("M1")).id, "send"));
  await it.own.leases.claim(terms("a"));
  const before = it.written();
  await it.idle(40);
  it.time.now += LEASE_MS - 1;
  assert.deepEqual([await it.living(), await it.other.leases.claim(terms("b")), it.written()], [["a"], "busy", before]);
  it.time.now += 1;
  assert.deepEqual(await it.living(), []);
  assert.equal(typeof await it.other.leases.claim(terms("b")), "object");
});

Deno.test("a quiet node hears of a stop, a reload and an upgrade at its next beat, and tells its own news", async () => {
  await using it = await twoViews();
  await it.idle(8);
  await it.other.nodes.askToReload((await it.other.nodes.list())[0]);
  assert.deepEqual(await it.beat(), { stop: false, reloads: 1 });
  await it.other.nodes.askToStop("a");
  assert.deepEqual(await it.beat(), { stop: true, reloads: 1 });
  await it.beat(1, { ...INFO, pid: 2 });
  assert.equal((await it.other.nodes.list())[0].pid, 2);
  await it.beat();
  await it.other.database.write(sql(`PRAGMA user_version = ${SCHEMA_VERSION + 1}`)());
  await assert.rejects(it.beat(), OutdatedError);
});

Deno.test("a quiet node that has stalled gives the others one lease, and a clock that is set back costs it nothing", async () => {
  await using it = await twoViews();
  await it.own.messages.add((changes) => changes.enqueue(OUT, changes.add(draft("M1"), bytes("M1")).id, "send"));
  await it.idle(20);
  await it.other.nodes.beat("b", INFO);
  await it.other.leases.claim(terms("b"));
  await it.beat(60_000);
  assert.equal(await it.own.leases.claim(terms("a")), "busy");
  await it.idle(4);
  assert.equal(typeof await it.own.leases.claim(terms("a")), "object");
  await it.beat(-3_600_000);
  assert.deepEqual(await it.living(), ["a"]);
  await it.idle(8);
  assert.deepEqual(await it.living(), ["a"]);
});

Deno.test("a node's file goes when it leaves or another finds it dead, and without one it commits its beats", async () => {
  await using it = await twoViews();
  await it.idle(8);
  assert.deepEqual(it.pulses(), ["a"]);
  it.time.now += LEASE_MS;
  await it.other.nodes.beat("b", INFO);
  await it.other.nodes.beat("b", INFO, false, true);
  assert.deepEqual(it.pulses(), ["b"]);
  await it.other.nodes.leave("b");
  assert.deepEqual(it.pulses(), []);
  it.own.database.pulses!.give = () => false;
  await it.idle(8);
  assert.deepEqual([await it.living(), it.pulses()], [["a"], []]);
});

Deno.test("a slow commit is a stall for a quiet node too, so it does not take the committer for dead", async () => {
  await using it = await twoViews();
  await it.own.messages.add((changes) => changes.enqueue(OUT, changes.add(draft("M1"), bytes("M1")).id, "send"));
  await it.other.nodes.beat("b", INFO);
  await it.other.leases.claim(terms("b"));
  using slow = new DatabaseSync(it.folder.path("hlo.db"));
  slow.exec("BEGIN IMMEDIATE");
  const beating = it.idle(1).then(() => it.beat(0));
  for (let step = 0; step < 8; step++) await nextTurn(), it.time.now += LEASE_MS / 4;
  assert.deepEqual(it.pulses(), []);
  slow.exec("COMMIT");
  await beating;
  assert.equal(await it.own.leases.claim(terms("a")), "busy");
});
