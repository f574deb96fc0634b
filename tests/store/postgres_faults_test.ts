import assert from "node:assert/strict";
import { setTimeout as delay } from "node:timers/promises";
import { inspect } from "node:util";
import pg from "npm:pg@8.23.1";
import { search } from "../../core/engine/admin/search.ts";
import { MOST_LOCKS } from "../../core/store/commit/locks.ts";
import { StoreError } from "../../core/store/database.ts";
import { LEASE_MS } from "../../core/store/nodes.ts";
import { addressOf } from "../../core/store/postgres/address.ts";
import { LOCK_CLASS } from "../../core/store/postgres/guard.ts";
import { hlo, ROOT } from "../support/cli.ts";
import { eventually } from "../support/clock.ts";
import { testEngine } from "../support/engine.ts";
import { canStartPostgres, PASSWORD, query, ThrowawayPostgres } from "../support/postgres.ts";
import { answers, freePort, sample } from "../support/wire.ts";
import { relay, type Rule } from "./relay.ts";
import { draft, INFO, openStore, OUT, terms, type TestStore } from "./rig.ts";

const pass: Rule = ({ forward }) => forward();
const schemaOf = (url: string) => new URL(url).searchParams.get("schema");
const addLarge = (store: TestStore, size: number) =>
  store.messages.add((changes) =>
    changes.enqueue(OUT, changes.add(draft("LARGE"), new Uint8Array(size).fill(65)).id, "send")
  );

/** Two stores on one schema, the first behind a relay. */
async function pair(server: ThrowawayPostgres, lockMs?: number) {
  const url = server.fresh();
  const stack = new AsyncDisposableStack();
  const network = await relay(url);
  const near = stack.use(await openStore(url));
  const far = stack.use(await openStore(network.url, lockMs));
  stack.use(network);
  return { url, network, far, near, [Symbol.asyncDispose]: () => stack.disposeAsync() };
}

/** These share a server and mostly wait, so they run together. */
const TOGETHER: Record<string, (server: ThrowawayPostgres) => Promise<void>> = {
  async "a commit whose request or answer is lost is made exactly once"(server) {
    await using rig = await pair(server);
    for (const lost of ["request", "answer"]) {
      rig.network.rule = ({ bytes, forward, cut }) => {
        if (!bytes.includes(lost)) return forward();
        rig.network.rule = pass;
        if (lost === "answer") forward();
        cut();
      };
      await rig.far.enqueue([lost]);
      assert.equal(rig.network.rule, pass);
    }
    assert.deepEqual([await rig.near.controlIds(), rig.far.health], [["request", "answer"], []]);
  },

  async "while a long write runs, neither a purge nor the check of a lost commit holds up other writes"(server) {
    await using rig = await pair(server, 60_000);
    await Promise.all([rig.near.add("WARM"), rig.far.add("WARM")]);
    // As an upload does, it shares the store's lock for long. It is no writer of ours, so no guard ends it.
    const holder = new pg.Client(rig.url);
    await holder.connect();
    await holder.query(`SELECT pg_advisory_lock_shared(${LOCK_CLASS}, ${addressOf(rig.url).key})`);
    let purged = false;
    const purging = rig.near.retention.forgetEmptyQueues().then(() => purged = true);
    try {
      rig.network.rule = ({ bytes, forward, cut }) => {
        forward();
        if (bytes.includes("DOUBT")) rig.network.rule = pass, cut();
      };
      await rig.far.add("DOUBT");
      for (const id of ["A", "B"]) await Promise.all([rig.near.add(id), rig.far.add(id)]);
      assert.deepEqual([purged, rig.near.health, rig.far.health], [false, [], []]);
    } finally {
      await holder.end();
    }
    await purging;
    assert.deepEqual(await rig.near.controlIds(), ["WARM", "WARM", "DOUBT", "A", "A", "B", "B"]);
  },

  async "a commit that cannot be looked up is said to be in doubt"(server) {
    await using rig = await pair(server, 1500);
    rig.network.rule = ({ bytes, forward, cut }) => {
      forward();
      if (bytes.includes("DOUBT")) rig.network.rule = ({ cut }) => cut(), cut();
    };
    await assert.rejects(rig.far.add("DOUBT"), { name: "StoreError", message: /may or may not have been made/ });
    rig.network.rule = pass;
    await rig.far.add("NEXT");
    assert.deepEqual(await rig.near.controlIds(), ["DOUBT", "NEXT"]);
  },

  ...Object.fromEntries(
    Object.entries({
      "between two round trips": (bytes: Buffer) => bytes.subarray(0, 0),
      "half-way through a round trip": (bytes: Buffer) => bytes.subarray(0, bytes.indexOf("STALL")),
    }).map(([when, part]) => [`a node that stops ${when} does not keep its queue`, async (server) => {
      await using rig = await pair(server, 60_000);
      const [stalled, resumed] = [Promise.withResolvers<void>(), Promise.withResolvers<void>()];
      rig.network.rule = async ({ bytes, forward }) => {
        if (!bytes.includes("STALL")) return forward();
        const sent = part(bytes);
        forward(sent);
        rig.network.rule = ({ forward }) => resumed.promise.then(() => forward());
        stalled.resolve();
        await resumed.promise;
        forward(bytes.subarray(sent.length));
      };
      const late = rig.far.enqueue(["STALL"]);
      await stalled.promise;
      await rig.near.enqueue(["OTHER"]).finally(resumed.resolve);
      await late;
      assert.deepEqual(await rig.near.controlIds(), ["OTHER", "STALL"]);
    }]),
  ),

  async "a message that takes longer than a lease to upload keeps its queue"(server) {
    await using rig = await pair(server);
    const begun = Promise.withResolvers<void>();
    rig.network.rule = async ({ bytes, forward }) => {
      forward();
      if (bytes.length < 10_000) return;
      begun.resolve();
      await delay(bytes.length / 1e6 * 1.4 * LEASE_MS);
    };
    await Promise.all([addLarge(rig.far, 1e6), begun.promise.then(() => rig.near.enqueue(["OTHER"]))]);
    assert.deepEqual(await rig.near.controlIds(), ["LARGE", "OTHER"]);
  },

  async "an upload holds up no other queue, sender or beat, and nobody who follows the ids passes it"(server) {
    await using rig = await pair(server);
    const [begun, resumed] = [Promise.withResolvers<void>(), Promise.withResolvers<void>()];
    rig.network.rule = async ({ bytes, forward }) => {
      forward();
      if (bytes.length < 10_000) return;
      begun.resolve();
      await resumed.promise;
    };
    const large = addLarge(rig.far, 1e6);
    await begun.promise;
    const queue = { ...OUT, name: "OTHER" };
    for (const store of [rig.near, rig.far]) {
      await store.nodes.beat("a", INFO);
      await rig.near.enqueue(["SENT"], queue);
      await store.leases.finish(await store.take(terms("a", { queue })), terms("a", { queue }), () => "done");
      await store.arrive("TAKEN", "same");
    }
    assert.deepEqual(await rig.near.controlIds(), ["SENT", "TAKEN", "SENT"]);
    const following = async () =>
      (await Array.fromAsync(search({ store: rig.near }, { afterId: 0 }))).map((r) => r.controlId);
    assert.deepEqual(await following(), []);
    const followed = following();
    resumed.resolve();
    await large;
    assert.deepEqual(await followed, ["LARGE", "SENT", "TAKEN", "SENT"]);
  },

  async "a user who is allowed too few connections shares them"(server) {
    await query(server.adminUrl, `CREATE USER few PASSWORD '${PASSWORD}' IN ROLE hlo`);
    await using store = await openStore(server.fresh().replace("//hlo:", "//few:"));
    await query(server.adminUrl, "ALTER USER few CONNECTION LIMIT 2");
    await Promise.all([store.add("A"), store.nodes.beat("a", INFO)]);
    assert.deepEqual([await store.controlIds(), (await store.nodes.list()).length, store.health], [["A"], 1, []]);
  },

  async "a record that changes just before its lock is taken is read again"(server) {
    await using rig = await pair(server);
    await rig.near.arrive("TWIN", "same");
    rig.network.rule = async ({ bytes, forward }) => {
      if (bytes.includes('["record 1"]')) {
        rig.network.rule = pass;
        await rig.near.messages.update(1, (record, changes) => changes.save({ ...record, error: "changed" }));
      }
      forward();
    };
    assert.equal((await rig.far.arrive("TWIN", "same")).twin?.error, "changed");
  },

  async "a slow commit keeps its queue, which another schema does not share"(server) {
    await using rig = await pair(server);
    await using apart = await openStore(server.fresh());
    await rig.near.run(`CREATE FUNCTION slow() RETURNS trigger LANGUAGE plpgsql
      AS 'BEGIN PERFORM pg_sleep(${1.4 * LEASE_MS / 1000}); RETURN NULL; END'`);
    await rig.near.run(`CREATE CONSTRAINT TRIGGER slow AFTER INSERT ON messages INITIALLY DEFERRED
      FOR EACH ROW WHEN (NEW.control_id = 'SLOW') EXECUTE FUNCTION slow()`);
    const order: string[] = [];
    const add = (store: TestStore, id: string) => store.enqueue([id]).then(() => order.push(id));
    const slow = add(rig.far, "SLOW");
    await eventually(async () =>
      (await query(rig.url, "SELECT FROM pg_stat_activity WHERE wait_event = 'PgSleep'"))[0]
    );
    await Promise.all([slow, add(rig.near, "OTHER"), add(apart, "APART")]);
    assert.deepEqual([order[0], await rig.near.controlIds()], ["APART", ["SLOW", "OTHER"]]);
  },

  async "a connection that died in silence costs no commit"(server) {
    await using rig = await pair(server, 1500);
    await rig.far.add("A");
    rig.network.rule = () => rig.network.rule = pass;
    await rig.far.add("B");
    assert.deepEqual([await rig.far.controlIds(), rig.far.health], [["A", "B"], []]);
  },

  async "a further connection that is kept waiting, as by a full pooler, holds up no write"(server) {
    const url = server.fresh();
    using network = await relay(url);
    await using store = await openStore(`${network.url}&sslmode=disable&connect_timeout=600`);
    await store.add("A");
    // Only a login names the user.
    network.rule = ({ bytes, forward }) => bytes.includes("user\0hlo\0") ? network.rule = pass : forward();
    await Promise.all([store.add("B"), store.nodes.beat("a", INFO)]);
    assert.deepEqual([await store.controlIds(), store.health], [["A", "B"], []]);
  },

  async "changes to many records reach a queue in the order of asking"(server) {
    await using rig = await pair(server);
    const ids = await rig.near.enqueue(Array(MOST_LOCKS + 1).fill("M"));
    await Promise.all([rig.far.add("A"), rig.far.nodes.beat("a", INFO)]);
    // The first change is the slowest.
    rig.network.rule = async ({ bytes, forward }) => {
      if (bytes.includes(`"record ${ids[0]}"`)) await delay(300);
      forward();
    };
    const callbacks = { ...OUT, kind: "in" as const };
    await Promise.all(
      ids.map((id) => rig.far.messages.update(id, (_, changes) => changes.enqueue(callbacks, id, "failure", "tell"))),
    );
    assert.deepEqual((await rig.near.queues.entries(callbacks)).map(({ id }) => id), ids);
  },

  async "accepting takes two round trips, and so does queueing any number"(server) {
    await using rig = await pair(server);
    const sync = Buffer.from("S\0\0\0\x04");
    let trips = 0;
    rig.network.rule = ({ bytes, up, forward }) => {
      // A slow machine would also show the guard's.
      if (up && bytes.subarray(-5).equals(sync) && /TRIP|\D1500\0/.test(bytes.toString("latin1"))) trips++;
      forward();
    };
    await rig.far.arrive("TRIP", "a");
    await rig.far.enqueue(Array(20).fill("TRIP"));
    assert.equal(trips, 4);
  },

  async "ids go on where the rows end, in a copy that has lost its sequences"(server) {
    await using rig = await pair(server);
    await rig.near.enqueue(["A"]);
    await rig.near.run("SELECT setval('message_ids', 1, false), setval('queue_ids', 1, false)");
    assert.deepEqual(await rig.far.enqueue(["B"], { ...OUT, name: "OTHER" }), [2]);
  },

  async "the store's user can still write after an administrator has upgraded it"(server) {
    await query(server.adminUrl, "CREATE DATABASE upgraded OWNER hlo");
    const url = server.url.replace(/hlo$/, "upgraded");
    await query(url, Deno.readTextFileSync(`${ROOT}testdata/stores/version_1_busy.sql`));
    await (await openStore(server.adminUrl.replace(/\w+$/, "upgraded"))).close();
    await using store = await openStore(url);
    assert.deepEqual(await store.enqueue(["A"], { ...OUT, name: "OTHER" }), [33]);
  },

  async "nodes that start together make one schema"(server) {
    const url = server.fresh();
    const stores = await Promise.all([1, 2, 3, 4].map(() => openStore(url)));
    await Promise.all(stores.map((store) => store.add("A").then(() => store.close())));
    assert.deepEqual(await query(url, `SELECT count(*)::int FROM ${schemaOf(url)}.messages`), [{ count: 4 }]);
  },

  async "a newer store, another program's tables and a narrow encoding are refused"(server) {
    const [newer, foreign] = [server.fresh(), server.fresh()];
    await (await openStore(newer)).close();
    await query(newer, `UPDATE ${schemaOf(newer)}.hlo_store SET version = 99`);
    await assert.rejects(openStore(newer), /its format is version 99/);
    await query(foreign, `CREATE SCHEMA ${schemaOf(foreign)} CREATE TABLE invoices ()`);
    await assert.rejects(openStore(foreign), /holds another program's tables/);
    await query(server.adminUrl, "CREATE DATABASE narrow OWNER hlo ENCODING 'LATIN1' TEMPLATE template0");
    await assert.rejects(openStore(server.url.replace(/hlo$/, "narrow")), /encoding is LATIN1/);
  },

  async "a user needs no more than a schema, and commits wait for the disk whatever the server's default"(server) {
    const url = server.url.replace(/hlo$/, "postgres");
    await assert.rejects(openStore(url), { name: "StoreError", hint: /must own the store's schema/ });
    await query(server.adminUrl, "CREATE SCHEMA hlo AUTHORIZATION hlo; CREATE TABLE public.messages ()");
    await using store = await openStore(url);
    assert.equal((await store.add("A")).id, 1);
    assert.deepEqual(await query(url, "SHOW synchronous_commit"), [{ synchronous_commit: "off" }]);
    assert.deepEqual(await store.run("SELECT current_setting('synchronous_commit') AS value"), [{ value: "on" }]);
    await assert.rejects(store.database.backup("copy.db"), /pg_dump/);
  },

  async "PGPASSWORD is used, and never shown"(server) {
    const args = ["messages", "--db", server.fresh().replace(`:${PASSWORD}`, "")];
    const [right, wrong] = await Promise.all(
      [PASSWORD, "hunter2"].map((PGPASSWORD) => hlo(args, { env: { PGPASSWORD } })),
    );
    assert.deepEqual([right.code, wrong.code], [0, 2]);
    assert.match(wrong.stderr, /^error: .*authentication failed.*\n {2}Check the user and the password.*\n$/);
    assert.doesNotMatch(wrong.stderr, /hunter2/);
  },

  async "no name or error holds a password"(server) {
    const host = `127.0.0.1:${server.port}`;
    await using store = await openStore(`postgresql://${host}/hlo?user=hlo&password=${PASSWORD}`);
    assert.equal(store.database.name, `postgres://hlo@${host}/hlo`);
    for (
      const url of [
        `postgres://hlo:hunter2@${host}/hlo`,
        `postgres://hlo:hunter2@127.0.0.1:${freePort()}/hlo`,
        `postgres://hlo:a@hunter2@${host}/hlo`,
        `postgres://hlo:%hunter2%ff@${host}/hlo`,
        `postgres://hlo%3Ahunter2@${host}/hlo`,
        ...["/", "?", "#"].map((mark) => `postgres://127.0.0.1:${server.port}${mark}hunter2@${host}/hlo`),
        ...["?", "&", ";", " ", "?user=hlo?", "?schema=a;", "?options=-x "].map((mark) =>
          `postgres://hlo@${host}/hlo${mark}password=hunter2`
        ),
        `postgres://hlo:hunter2@${host}/hlo?sslrootcert=/dev/null/absent`,
        `postgres://hlo:hunter2@${host}/hlo?sslmode=require`,
        `postgres://hlo:hunter2@[::1/hlo`,
        `postgres://hlo:hunter2`,
        `postgres:/hlo:hunter2@${host}/hlo`,
        `jdbc:postgresql://${host}/hlo?password=hunter2`,
        `host=127.0.0.1 password=hunter2`,
      ]
    ) {
      await assert.rejects(
        openStore(url),
        (error) => error instanceof StoreError && !/hunter2/.test(inspect(error)),
        url,
      );
    }
  },
};

Deno.test({ name: "PostgreSQL under faults", ignore: !canStartPostgres() }, async (t) => {
  await using server = await ThrowawayPostgres.start({ synchronous_commit: "off" });
  const together = { sanitizeOps: false, sanitizeResources: false, sanitizeExit: false };
  await Promise.all(
    Object.entries(TOGETHER).map(([name, test]) => t.step({ name, ...together, fn: () => test(server) })),
  );

  await t.step("while the server is away nothing is acknowledged, and an idle store never notices", async () => {
    await using rig = await testEngine({ db: server.fresh() });
    const { port } = await rig.engine.listen({ port: 0 });
    const ask = async (id: string) => answers(await (await rig.dial(port)).ask(sample({ id, acks: "AL|NE" })));
    const url = server.fresh();
    await using store = await openStore(url);
    await using other = await openStore(url);
    let heard = 0;
    store.watch("queues", () => heard++);
    await eventually(() => heard === 1);
    await store.add("A");
    await server.stop("crash");
    assert.deepEqual([await ask("M1"), await ask("M2")], [[], []]);
    await server.resume();
    assert.deepEqual([await ask("M2"), await rig.states()], [["CA M2"], ["M2 success"]]);
    assert.deepEqual([rig.told("store-failed").length, rig.told("store-recovered").length], [1, 1]);
    await store.add("B");
    assert.deepEqual([await store.controlIds(), store.health], [["A", "B"], []]);
    await eventually(() => heard === 2);
    await other.enqueue(["C"]);
    await eventually(() => heard === 3);
  });

  await t.step("a frozen server is an error and no hang, said once, and so is its return", async () => {
    const url = server.fresh();
    await (await openStore(url)).close();
    await using store = await openStore(url, 100);
    await store.add("A");
    await server.freeze();
    const failure = { name: "StoreError", message: /no answer in/ };
    await Promise.all(
      [store.add("B"), store.add("C"), store.queues.list()].map((each) => assert.rejects(each, failure)),
    )
      .finally(() => server.thaw());
    await eventually(() => store.add("D").catch(() => {}));
    assert.deepEqual([await store.controlIds(), store.health.map(Boolean)], [["A", "D"], [true, false]]);
  });
});
