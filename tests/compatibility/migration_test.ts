// The "busy" samples hold a record in every state, and work on every kind of queue. Each was written by the release that
// introduced its format, by the same steps or by upgrading the one before, and is never changed. A record's control id says
// what was done to it.
import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import pg from "npm:pg@8.23.1";
import { DAY_MS } from "../../core/codec/date_time.ts";
import { type Handler, openEngine } from "../../mod.ts";
import { SCHEMA_VERSION } from "../../core/store/schema.ts";
import { openStore } from "../store/rig.ts";
import { eventually, TestClock } from "../support/clock.ts";
import { records, testEngine } from "../support/engine.ts";
import { hasPostgres } from "../support/postgres.ts";
import { ack, answers, field, mockPeer, sample } from "../support/wire.ts";
import { postgresSamples, type Samples, schemaOf, sqliteSamples } from "./stores.ts";

/** In the order of their ids. `ack` is the application ack of RETURNED, whose id the engine made up. */
const RECORDS = [
  "MISSING out error unanswered",
  "HANDLED in success handled",
  "FAILED in error failed",
  "TOLD in error refused",
  "UNTOLD in error failed",
  "PRODUCTION in error refused",
  "unreadable in error refused",
  "RETRIED in error superseded",
  "RETRIED in success handled",
  "AGAIN in pending waiting",
  "BATCH in error failed",
  "ACCEPTED out success accepted",
  "SENT out success sent",
  "DENIED out error refused",
  "BOUNCED out error refused",
  "UNANSWERED out error unanswered",
  "UNSENT out error unsent",
  "HELD out pending queued",
  "AWAITING out pending awaiting-ack",
  "BEHIND out pending queued",
  "CALLBACK out success accepted",
  "ANSWER in pending waiting",
  "RESENT out error unanswered",
  "RESENT out pending queued",
  "WITHDRAWN out error removed",
  "QUEUED1 out pending queued",
  "QUEUED2 out pending queued",
  "RETURNED in success handled",
  "ack out pending queued",
  "BEGUN in pending waiting",
  "REMOVED in error removed",
  "WAITING in pending waiting",
];
const nameOf = ({ controlId }: { controlId: string }) => controlId.length === 20 ? "ack" : controlId || "unreadable";

function sampleClock() {
  const clock = new TestClock();
  clock.advance(8 * DAY_MS + 60_000);
  return clock;
}

/** An engine on a sample, at the time when that was written, with a peer that accepts everything. */
async function opened(db: string) {
  const stack = new AsyncDisposableStack();
  const peer = stack.use(
    mockPeer((frame, wire) => wire.send(ack(field(frame, "MSH", 15) ? "CA" : "AA", field(frame, "MSH", 10)))),
  );
  const calls: string[] = [];
  const note: Handler = ({ header }, { reason, redelivered }) =>
    calls.push(`${header.controlId} ${reason}${redelivered ? " redelivered" : ""}`);
  const link = { host: "127.0.0.1", port: peer.port };
  const clock = sampleClock();
  const config = { links: { LAB: link, STRICT: link, CLINIC: link }, timeouts: { linger: 0.05 } };
  const site = stack.use(await testEngine({ db, clock, handlers: { note }, config }));
  const ticking = setInterval(() => clock.advance(10), 10);
  stack.defer(() => clearInterval(ticking));
  return { ...site, peer, calls, [Symbol.asyncDispose]: () => stack.disposeAsync() };
}

/** Samples from format 4 on also hold a batch that waits for the listener ADT. */
async function opensWhole(db: string, hasBatch: boolean) {
  await using site = await opened(db);
  const { engine } = site;
  const all = await site.records();
  assert.deepEqual(all.map((r) => `${nameOf(r)} ${r.direction} ${r.status} ${r.outcome}`), [
    ...RECORDS,
    ...hasBatch ? ["B1 in pending waiting"] : [],
  ]);
  for (const record of all.filter(({ controlId }) => controlId)) {
    const message = await engine.message(record.id);
    assert.deepEqual([message.header.controlId, message.toBytes().length], [record.controlId, record.size]);
  }
  assert.deepEqual([all[2].error, all[13].error], ["no such patient", "not today"]);
  assert.deepEqual((await engine.queueCounts()).queues.map((q) => `${q.kind} ${q.peer} ${q.name} ${q.depth}`), [
    "in LAB CALLS 2",
    ...hasBatch ? ["in NORTH ADT 1"] : [],
    "in NORTH note 3",
    "out CLINIC DEFAULT 1",
    "out LAB DEFAULT 3",
    "out STRICT DEFAULT 1",
    "seq  ORDERS 1",
  ]);

  // What nobody was told of stays, however long it is.
  site.clock.advance(30 * DAY_MS);
  await engine.purge();
  const kept = (await site.records({ status: "error" })).map(nameOf);
  for (const name of ["FAILED", "UNTOLD", "BATCH", "DENIED", "UNANSWERED", "UNSENT"]) {
    assert.ok(kept.includes(name), name);
  }
  for (const name of ["TOLD", "RETRIED", "REMOVED", "WITHDRAWN"]) assert.ok(!kept.includes(name), name);
}

/** The batch is counted, is known by its members, and goes to the handler that its listener has now. */
async function finishesItsBatch(db: string) {
  const calls: string[] = [];
  // Only after a failure is a member that comes again a duplicate.
  const renamed: Handler = ({ header }) => (calls.push(header.controlId), assert.notEqual(header.controlId, "SECOND"));
  await using site = await testEngine({ db, clock: sampleClock(), handlers: { renamed } });
  await using store = await openStore(db);
  assert.partialDeepStrictEqual(await store.feeds.list(0), [{ name: "ADT", recent: { messages: 1 } }]);
  assert.partialDeepStrictEqual(await store.alerts.list(), [{ code: "listener-silent", subject: "ADT" }]);
  const wire = await site.connect({ name: "ADT", handler: "renamed" });
  await site.engine.queues.start("ADT", "in");
  assert.deepEqual(answers(await wire.ask(sample({ id: "FIRST", acks: "AL|NE", body: "PID|1||FIRST\r" }))), [
    "CA FIRST",
  ]);
  await site.engine.idle();
  assert.deepEqual(calls, ["FIRST", "SECOND"]);
}

async function finishesItsWork(db: string, hasBatch: boolean) {
  if (hasBatch) await finishesItsBatch(db);
  await using site = await opened(db);
  const { engine, peer, calls } = site;
  const wire = await site.connect({ handler: "note" });
  const applicationAck = (id: string) =>
    wire.ask(
      sample({ id: `K${id}`, acks: "AL|NE", type: "ACK", parties: "LAB|SOUTH|WARD|NORTH", body: `MSA|AA|${id}\r` }),
    );
  assert.deepEqual(answers(await wire.ask(sample({ id: "HANDLED" }))), ["AA HANDLED"]);
  await engine.reprocess(RECORDS.indexOf("BATCH in error failed") + 1);
  await engine.start();
  await Promise.all([engine.queues.start("note", "in"), engine.queues.start("CALLS", "in")]);
  await Promise.all([engine.queues.start("DEFAULT"), engine.links.start("LAB"), engine.links.start("CLINIC")]);
  await applicationAck("AWAITING");
  await eventually(() => peer.ids().includes("BEHIND"));
  await applicationAck("BEHIND");
  await applicationAck("RESENT");
  await engine.idle();

  const sent = peer.ids().map((id) => nameOf({ controlId: id! }));
  assert.deepEqual(sent.filter((id) => id !== "HELD" && id !== "ack"), ["RESENT", "QUEUED1", "QUEUED2", "BEHIND"]);
  assert.deepEqual(sent.filter((id) => id === "HELD" || id === "ack").sort(), ["HELD", "ack"]);
  const isCallback = (call: string) => /-ack/.test(call);
  assert.deepEqual(calls.filter((call) => !isCallback(call)), [
    "BEGUN message redelivered",
    "WAITING message",
    "AGAIN reprocess",
    "BAD reprocess",
  ]);
  assert.deepEqual(calls.filter(isCallback).sort(), [
    "ANSWER application-ack",
    "CALLBACK commit-ack",
    "KAWAITING application-ack",
    "KBEHIND application-ack",
    "KRESENT application-ack",
  ]);
  assert.deepEqual([await site.states({ status: "pending" }), (await engine.queueCounts()).queues], [[], []]);
}

/** A connection as the first release holds one: it looked at the version as it opened the store, and never again. */
interface OldConnection extends AsyncDisposable {
  /** Gives a function that runs the statement and takes it back. */
  prepare(statement: string): () => Promise<unknown>;
}

function oldSqlite(path: string): OldConnection {
  const db = new DatabaseSync(path);
  return {
    prepare(statement) {
      const prepared = db.prepare(statement);
      return () => Promise.try(() => (db.exec("BEGIN"), prepared.run())).finally(() => db.exec("ROLLBACK"));
    },
    [Symbol.asyncDispose]: () => Promise.resolve(db.close()),
  };
}

async function oldPostgres(url: string): Promise<OldConnection> {
  const client = new pg.Client(url);
  await client.connect();
  await client.query(`SET search_path = ${schemaOf(url)}`);
  return {
    prepare: (statement) => () => client.query(`BEGIN; ${statement}`).finally(() => client.query("ROLLBACK")),
    [Symbol.asyncDispose]: () => client.end(),
  };
}

/** What the first release writes to store a message, complete one, claim a queue, purge, and take control ids. */
const OLD_WRITES = [
  `INSERT INTO messages (id, status, awaiting, record, direction, control_id, sender, digest, repeated, created_at)
   VALUES (99, 'pending', 0, '{}', 'in', 'LATE', '', 1, 0, 0)`,
  `UPDATE messages SET status = 'success' WHERE id = 26`,
  `UPDATE queues SET holder = 'old'`,
  `DELETE FROM entries WHERE message_id = 26`,
  `DELETE FROM messages WHERE id = 5`,
  `DELETE FROM queues WHERE depth = 0`,
  `DELETE FROM statistics WHERE length(period) = 13`,
  `INSERT INTO counters (name, value) VALUES ('old', 1)`,
];
// It would answer AA to a copy of what it found, by the old rule and without a write.
const OLD_DUPLICATE_LOOKUP = `SELECT id, digest, record FROM messages WHERE control_id = 'HANDLED'`;

async function fencesTheFirstRelease(db: string, old: OldConnection) {
  await using _ = old;
  const statements = [...OLD_WRITES, OLD_DUPLICATE_LOOKUP].map((text) => ({ text, run: old.prepare(text) }));
  for (const { run } of statements) await run();
  await using engine = await openEngine({ db });
  for (const { text, run } of statements) await assert.rejects(run, /upgrade|digest/, text);
  assert.equal((await records(engine)).length, RECORDS.length);
}

async function checkAll(t: Deno.TestContext, samples: Samples, connect: typeof oldPostgres | typeof oldSqlite) {
  await using _ = samples;
  for (let version = 1; version <= SCHEMA_VERSION; version++) {
    const name = `version_${version}_busy`;
    await t.step(
      `${name} opens whole, with its outcomes`,
      async () => await opensWhole(await samples.copy(name), version >= 4),
    );
    await t.step(
      `${name} finishes its work`,
      async () => await finishesItsWork(await samples.copy(name), version >= 4),
    );
  }
  await t.step("a connection that was open before the upgrade can change nothing after it", async () => {
    const db = await samples.copy("version_1_busy");
    await fencesTheFirstRelease(db, await connect(db));
  });
}

Deno.test("the sample stores, on SQLite", (t) => checkAll(t, sqliteSamples(), oldSqlite));

Deno.test(
  "the sample stores, on PostgreSQL",
  { ignore: !hasPostgres() },
  async (t) => await checkAll(t, await postgresSamples(), oldPostgres),
);

Deno.test("the newest sample has the tables of a new store, so its migration has not been edited since", async () => {
  await using samples = sqliteSamples();
  await using site = await testEngine();
  const tablesOf = (path: string) => {
    using db = new DatabaseSync(path);
    return db.prepare("SELECT sql FROM sqlite_schema ORDER BY name").all().map(({ sql }) =>
      `${sql}`.replace(/\s+/g, " ")
    );
  };
  const sampled = tablesOf(await samples.copy(`version_${SCHEMA_VERSION}_busy`));
  assert.deepEqual(sampled, tablesOf(site.db), "before the format's release, run tests/compatibility/make_samples.ts");
});
