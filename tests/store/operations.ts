// Every operation of the store. Each case gets a new store and its location, and runs on both databases.
import assert from "node:assert/strict";
import type { Changes } from "../../core/store/changes.ts";
import { StoreError } from "../../core/store/database.ts";
import { OutdatedError } from "../../core/store/database.ts";
import { LeaseLostError, type Task } from "../../core/store/leases.ts";
import { UNTIL_STARTED } from "../../core/store/queues.ts";
import { eventually } from "../support/clock.ts";
import { bytes, draft, INFO, NOW, openStore, OUT, terms, type TestStore } from "./rig.ts";

const DAY = 86_400_000;
const done = () => "done" as const;
const ids = (records: { id: number }[]) => records.map(({ id }) => id);
const age = (store: TestStore, node: string, ms: number) =>
  store.run(`UPDATE nodes SET seen_at = seen_at - ${ms} WHERE id LIKE '${node}'`);
const join = (store: TestStore, ...nodes: string[]) =>
  Promise.all(nodes.map((node) => store.nodes.beat(node, INFO).then(({ stop }) => stop)));

export const OPERATIONS: Record<string, (store: TestStore, location: string) => Promise<void>> = {
  async "a record, its bytes and its reply come back as they went in"(store) {
    const content = Uint8Array.from({ length: 256 }, (_, at) => at);
    const record = await store.messages.add((changes) => {
      const record = changes.add(draft("M1", { error: "é\0\ud800'; --" }), content.subarray(0));
      changes.keepReply(record.id, bytes("old"));
      changes.keepReply(record.id, content.subarray(10, 20));
      changes.add(draft("M2"), new Uint8Array());
      return record;
    });
    assert.deepEqual(await store.messages.record(1), record);
    assert.deepEqual(await store.messages.content(1), content);
    assert.deepEqual(await store.messages.reply(1), content.slice(10, 20));
    assert.deepEqual(await store.messages.content(2), new Uint8Array());
    assert.equal((await store.messages.newest()).id, 2);
    for (const absent of [3, 1.2, NaN, Infinity, 1e30]) assert.equal(await store.messages.record(absent), undefined);
    assert.equal(await store.messages.reply(2), undefined);
  },

  async "a peer's text may be long, hold NUL or look like SQL"(store) {
    const long = Array.from({ length: 500 }, () => crypto.randomUUID()).join("");
    for (const text of [long, `${long}x`, "a\0b", "a\0c", "\ud800", "$1 {now} '%"]) {
      assert.equal((await store.arrive(text, "one", { sender: text })).first, undefined);
      assert.equal((await store.arrive(text, "one", { sender: text })).twin?.controlId, text);
      assert.equal((await store.messages.page({ controlId: text }, 0, 9)).length, 1);
      await store.enqueue(["M"], { kind: "in", peer: text, name: text });
    }
    assert.equal((await store.queues.list()).length, 6);
  },

  async "accept finds the first copy and the newest twin"(store) {
    const seen = async (...args: Parameters<TestStore["arrive"]>) => {
      const { first, twin } = await store.arrive(...args);
      return [first?.id, twin?.id];
    };
    assert.deepEqual(await seen("A", "one"), [undefined, undefined]);
    assert.deepEqual(await seen("A", "two"), [1, undefined]);
    assert.deepEqual(await seen("A", "three"), [1, undefined]);
    assert.deepEqual(await seen("A", "one"), [1, 1]);
    assert.deepEqual(await seen("A", "two"), [1, 2]);
    assert.deepEqual(await seen("A", "one", { sender: "OTHER" }), [undefined, undefined]);
    await store.messages.add((changes) => changes.add(draft("A"), bytes("one"), { sender: "WARD", digest: 3 }));
    assert.deepEqual(await seen("A", "one"), [1, 5]);
    await store.run("DELETE FROM messages WHERE id = 1");
    assert.deepEqual(await seen("A", "two"), [2, 2]);
    assert.deepEqual(await seen("A", "ten"), [2, undefined]);
  },

  async "messages that share a commit find each other, and only under their whole key"(store) {
    await store.arrive("OLD-01", "one");
    const priors = await Promise.all([
      store.arrive("A-01", "one"),
      store.arrive("A-01", "one"),
      store.arrive("A-01", "two"),
      store.arrive("A-01", "two"),
      store.arrive("B-01", "one"),
      store.arrive("A-01", "one", { sender: "OTHER" }),
      store.arrive("OLD-01", "one"),
      store.add("OUT", { awaitsAck: true }).then(() => undefined),
      store.arrive("C", "ack", { answers: ["OUT"] }),
    ]);
    const none = undefined;
    assert.deepEqual(priors.map((prior) => prior?.first?.id), [none, 2, 2, 2, none, none, 1, none, none]);
    assert.deepEqual(priors.map((prior) => prior?.twin?.id), [none, 2, none, 3, none, none, 1, none, none]);
    assert.deepEqual(ids(priors[8]!.awaiting), [6]);
    assert.deepEqual(ids(await store.run("SELECT id FROM messages WHERE repeated = 1") as { id: number }[]), [3]);
  },

  async "accept finds what an ack may answer, but not what is queued and has not been handed out"(store) {
    await store.add("X", { awaitsAck: true });
    await store.enqueue(["X", "X"], OUT, { awaitsAck: true });
    await store.add("B", { awaitsAck: true, members: [{ controlId: "X" }, { controlId: "Y" }] });
    await store.add("B", { members: [{ controlId: "Y" }] });
    for (const [sender, content] of [["B", "1"], ["C", "2"], ["B", "3"], ["A", "4"], ["B", "5"]]) {
      await store.arrive("IN", content, { sender });
    }
    assert.deepEqual(ids((await store.arrive("J", "early ack", { answers: ["X"] })).awaiting), [1, 4]);
    await store.take(terms("A"));
    const prior = await store.arrive("K", "ack", { answers: ["X", "Y", "IN", "NONE"] });
    assert.deepEqual(ids(prior.awaiting), [1, 2, 4, 4]);
    assert.equal(prior.awaiting[2], prior.awaiting[3]);
    assert.deepEqual(ids(prior.known), [3, 5, 10]);
  },

  async "update, page and due"(store) {
    await store.enqueue(["A"], OUT, { dueAt: NOW + 5 });
    await store.add("B", { direction: "in", status: "error", createdAt: NOW + 10, sequenceDueAt: NOW + 2.25 });
    await store.add("A");
    const page = async (search = {}, after = 0, limit = 9) => ids(await store.messages.page(search, after, limit));
    assert.deepEqual([await page(), await page({}, 1, 1), await page({ controlId: "A" }, 1)], [[1, 2, 3], [2], [3]]);
    for (const search of [{ direction: "in" }, { status: "error" }, { since: NOW + 0.5 }]) {
      assert.deepEqual(await page(search), [2]);
    }
    assert.deepEqual(await page({ since: -Infinity, until: NOW + 9.9 }), [1, 3]);
    assert.deepEqual([await store.messages.due(NOW, 9), await store.messages.due(NOW + 5, 9)], [[], [2, 1]]);
    const settle = (id: number) =>
      store.messages.update(id, (record, changes, queued) => {
        changes.save(Object.assign(record, { status: "success", dueAt: undefined }));
        changes.dequeue(id);
        return queued;
      });
    assert.deepEqual([await settle(1), await settle(1), await settle(9)], [true, false, undefined]);
    assert.deepEqual(await page({ status: "success" }), [1]);
    assert.deepEqual([await store.messages.due(NOW + 5, 9), await store.queues.list()], [[2], []]);
  },

  async "an operation that throws leaves nothing, and its neighbours commit in order"(store) {
    await store.enqueue(["held"]);
    const task = await store.take(terms("a"));
    const results = await Promise.allSettled([
      store.add("A"),
      store.leases.finish(task, terms("a"), (_, changes) => {
        changes.add(draft("never"), bytes(""));
        throw new RangeError("mine");
      }),
      store.arrive("B", "b"),
      store.leases.finish(task, terms("b"), done),
      store.arrive("B", "b"),
    ]);
    const reasons = results.map((result) => result.status === "rejected" && result.reason.constructor);
    assert.deepEqual(reasons, [false, RangeError, false, LeaseLostError, false]);
    assert.deepEqual([await store.controlIds(), store.health], [["held", "A", "B"], []]);
  },

  async "a commit that fails takes its whole group, is told once, and so is recovery"(store) {
    await store.run("ALTER TABLE contents RENAME TO away");
    for (let round = 0; round < 2; round++) {
      await Promise.all(
        [store.counters.reserve("n", 1), store.add("A")].map((write) => assert.rejects(write, StoreError)),
      );
    }
    await store.run("ALTER TABLE away RENAME TO contents");
    assert.equal(await store.counters.reserve("n", 1), 1);
    assert.deepEqual(store.health.map((error) => error instanceof StoreError), [true, false]);
    assert.deepEqual(await store.controlIds(), []);
  },

  async "close commits what waits, and then refuses"(store, location) {
    const added = store.add("A");
    await store.close();
    assert.equal((await added).id, 1);
    await assert.rejects(store.add("B"), /is closed/);
    await assert.rejects(store.messages.newest(), /is closed/);
    await using again = await openStore(location);
    assert.deepEqual(await again.controlIds(), ["A"]);
  },

  async "two writers store each message once, without gaps, and never share a number or a turn"(store, location) {
    await using other = await openStore(location);
    const blocks: number[] = [];
    const turns = await Promise.all([store, other].map(async (each) => {
      for (let n = 0; n < 30; n++) {
        await each.arrive(`M${n}`, "same");
        blocks.push(await each.counters.reserve("n", 10));
      }
      return await each.counters.claimTurn("chore", 1000);
    }));
    assert.deepEqual(await store.controlIds(), Array.from({ length: 30 }, (_, n) => `M${n}`));
    assert.equal((await other.messages.newest()).id, 30);
    assert.deepEqual(blocks.sort((a, b) => a - b), Array.from({ length: 60 }, (_, n) => 10 * n + 1));
    assert.deepEqual(turns.sort(), [false, true]);
    store.time.now += 1000;
    assert.equal(await store.counters.claimTurn("chore", 1000), true);
    assert.equal(await store.counters.reserve("n", 2, 1e11), 1e11 + 1);
  },

  async "watch hears this process and another"(store, location) {
    await using other = await openStore(location);
    const heard = { queues: 0, records: 0 };
    const unwatch = store.watch("queues", () => heard.queues++);
    store.watch("records", () => heard.records++);
    await eventually(() => heard.queues && heard.records);
    heard.queues = 0;
    await other.enqueue(["A"]);
    await eventually(() => heard.queues);
    heard.records = 0;
    await other.messages.update(1, (record, changes) => changes.save(Object.assign(record, { sentAt: NOW })));
    await eventually(() => heard.records);
    heard.queues = 0;
    await store.enqueue(["B"]);
    assert.ok(heard.queues > 0);
    unwatch();
    heard.queues = 0;
    await store.enqueue(["C"]);
    assert.equal(heard.queues, 0);
  },

  async "a record's watcher hears of that record alone"(store) {
    await store.enqueue(["A", "B"]);
    const heard: number[] = [];
    const unwatch = [1, 2].map((id) => store.messages.watch(id, () => heard.push(id)));
    const save = (id: number) => store.messages.update(id, (record, changes) => changes.save(record));
    // The start of watching wakes everyone once.
    await eventually(() => heard.length >= 2);
    heard.length = 0;
    await save(2);
    await store.messages.add((changes) => changes.amend(1, () => {}));
    unwatch[1]();
    await save(2);
    assert.deepEqual(heard, [2, 1]);
  },

  async "a watched record is as its last writer left it, in this process or another"(store, location) {
    await using other = await openStore(location);
    let heard = 0;
    store.messages.watch(1, () => heard++);
    await eventually(() => heard);
    await store.add("A");
    const write = (writer: TestStore, text: string) =>
      writer.messages.update(1, (record, changes) => {
        changes.save(Object.assign(record, { error: text }));
        changes.keepReply(1, bytes(text));
      });
    for (const [text, writer] of Object.entries({ ours: store, theirs: other, again: store })) {
      heard = 0;
      await write(writer, text);
      await eventually(() => heard);
      assert.deepEqual([(await store.messages.watched(1))!.error, await store.messages.reply(1)], [text, bytes(text)]);
    }
  },

  async "a claim that answers an offer shares the commit that enqueues"(store) {
    await join(store, "a");
    const claims: Promise<Task>[] = [];
    store.leases.onOffer((queue) => claims.push(store.take(terms("a", { queue }))) > 0);
    let commits = 0;
    const write = store.database.write.bind(store.database);
    store.database.write = (...args) => (commits++, write(...args));
    await store.enqueue(["A"], OUT, {}, "handler");
    const task = await claims[0];
    assert.deepEqual([task.record.controlId, task.redelivered, commits], ["A", false, 1]);
    assert.equal((await store.take(terms("a"))).redelivered, true);
  },

  async "tasks that finish in one commit see what those before them changed"(store) {
    await join(store, "a");
    const [one, two] = ["ONE", "TWO"].map((name) => terms("a", { queue: { ...OUT, name } }));
    await store.enqueue(["A", "B", "C", "D", "E"], one.queue);
    await store.enqueue(["V", "W", "X", "Y", "Z"], two.queue);
    let tasks = [await store.take(one), await store.take(two)];
    /** Gives the error that the second task's record had when its turn came. */
    const finishBoth = async (change: (changes: Changes) => void) => {
      let seen;
      tasks = await Promise.all([
        store.leases.finish(tasks[0], one, (_, changes) => (change(changes), "done")),
        store.leases.finish(tasks[1], two, ({ error }) => (seen = error, "done")),
      ]) as Task[];
      return seen;
    };
    const mark = (id: number) => (changes: Changes) => changes.amend(id, (record) => record.error = "marked");
    assert.equal(await finishBoth(mark(6)), "marked");
    await finishBoth(mark(8));
    assert.deepEqual([tasks[1].record.controlId, tasks[1].record.error], ["X", "marked"]);
    await finishBoth((changes) => changes.dequeue(9));
    assert.equal(tasks[1].record.controlId, "Z");
    const finishing = () =>
      store.leases.finish(tasks[0], one, (_, changes) => (changes.add(draft("ONCE"), bytes("")), "done"));
    await Promise.all([finishing(), finishing()]);
    assert.deepEqual((await store.controlIds()).slice(10), ["ONCE"]);
  },

  async "a queue is worked in order, and a repeated finish does not skip a message"(store) {
    assert.equal(await store.leases.claim(terms("a")), undefined);
    await join(store, "a");
    await store.enqueue(["A", "B", "C"]);
    const first = await store.take(terms("a"));
    assert.deepEqual([first.record.controlId, first.content, first.redelivered], ["A", bytes("A"), false]);
    const [{ depth, holder, head }] = await store.queues.list();
    assert.deepEqual([depth, holder, head], [3, "a", {
      id: 1,
      purpose: "send",
      handler: undefined,
      listener: undefined,
      queuedAt: NOW,
    }]);
    await store.leases.finish(first, terms("a"), done);
    const second = await store.leases.finish(first, terms("a"), () => assert.fail("decided twice"));
    assert.equal(second?.record.controlId, "B");
    assert.equal(await store.leases.finish(second, terms("a", { wants: () => false }), done), undefined);
    assert.deepEqual((await store.queues.list()).map(({ depth, holder }) => [depth, holder]), [[1, undefined]]);
  },

  async "a node that lost its hold commits nothing, and the next one knows of the first start"(store) {
    await store.enqueue(["A", "B"], OUT, {}, "handler");
    await join(store, "a", "b");
    const stale = await store.take(terms("a"));
    assert.equal(await store.leases.claim(terms("b")), "busy");
    await age(store, "a", 2000);
    const task = await store.take(terms("b"));
    assert.deepEqual([task.record.controlId, task.handler, task.redelivered], ["A", "handler", true]);
    await join(store, "a");
    await assert.rejects(store.leases.finish(stale, terms("a"), () => assert.fail("decided")), LeaseLostError);
    await store.leases.release(stale, terms("a"));
    assert.deepEqual((await store.queues.list()).map(({ depth, holder }) => [depth, holder]), [[2, "b"]]);
    await store.nodes.leave("b");
    assert.equal((await store.take(terms("a"))).record.controlId, "A");
  },

  async "an old claim commits nothing, though its node holds the queue again or a new queue has been made"(store) {
    await store.enqueue(["A"]);
    await join(store, "a", "b");
    const stale = await store.take(terms("a"));
    const refused = () => assert.rejects(store.leases.finish(stale, terms("a"), done), LeaseLostError);
    await age(store, "a", 2000);
    await store.leases.release(await store.take(terms("b")), terms("b"));
    const again = await store.take(terms("a"));
    await refused();
    await store.leases.finish(again, terms("a"), done);
    await store.retention.forgetEmptyQueues();
    const queue = { ...OUT, peer: "OTHER" };
    await store.enqueue(["B"], queue);
    assert.notEqual((await store.take(terms("a", { queue }))).queueId, stale.queueId);
    await refused();
  },

  async "a node that died before the clock was set back loses its queue, and a pause ends"(store) {
    await store.enqueue(["A"]);
    await join(store, "a");
    await store.leases.finish(
      await store.take(terms("a")),
      terms("a"),
      () => ({ pauseUntil: NOW + 30_000, reason: "" }),
    );
    store.time.now -= 3_600_000;
    await store.take(terms("a"));
    await store.run("UPDATE nodes SET seen_at = seen_at + 3600000");
    await join(store, "b");
    assert.deepEqual((await store.nodes.list()).map(({ id }) => id), ["b"]);
    assert.equal((await store.take(terms("b"))).record.controlId, "A");
  },

  async "nothing is written once a later release has upgraded the store"(store) {
    const isFile = !store.database.name.startsWith("postgres");
    // On PostgreSQL the commit that raises the version must state it too.
    if (!isFile) await store.run("DO $$ BEGIN UPDATE hlo_store SET version = 99; SET LOCAL hlo.format = '99'; END $$");
    else await store.run("PRAGMA user_version = 99");
    await assert.rejects(store.add("A"), OutdatedError);
    await assert.rejects(store.nodes.beat("a", INFO), OutdatedError);
    assert.deepEqual(await store.controlIds(), []);
  },

  async "when nobody could beat, holds stand for one more lease and no longer"(store) {
    await store.enqueue(["A"]);
    await join(store, "a", "b");
    await store.take(terms("a"));
    await age(store, "%", 60_000);
    assert.equal(await store.leases.claim(terms("b")), "busy");
    await join(store, "b");
    assert.equal(await store.leases.claim(terms("b")), "busy");
    await store.run("UPDATE nodes SET resumed_at = resumed_at - 1500");
    assert.equal((await store.take(terms("b"))).record.controlId, "A");
  },

  async "a queue is kept for the node whose connection is open, until it hands over or leaves"(store) {
    await join(store, "a", "b");
    await store.nodes.beat("a", INFO, true);
    const keeping = terms("a", { keepMs: 60_000 });
    const other = { ...OUT, name: "OTHER" };
    await store.enqueue(["O"], other);
    for (const end of [() => store.leases.handOver(OUT, "a"), () => store.nodes.leave("a")]) {
      await store.enqueue(["A"]);
      await store.leases.finish(await store.take(keeping), keeping, done);
      assert.deepEqual([await store.nodes.loadsBeside("b"), await store.nodes.loadsBeside("a")], [[1], []]);
      await store.retention.forgetEmptyQueues();
      await store.enqueue(["B"]);
      assert.equal((await store.queues.list())[0].keeper, "a");
      assert.equal(await store.leases.claim(terms("b")), "busy");
      assert.equal(await store.leases.claim(terms("b", { queue: other, wholePeer: true })), "busy");
      await end();
      await store.leases.finish(await store.take(terms("b")), terms("b"), done);
    }
  },

  async "a holder gives way to a borrower, and a whole peer has one holder"(store) {
    const other = { ...OUT, name: "OTHER" };
    await Promise.all([join(store, "a", "b"), store.enqueue(["A", "B"]), store.enqueue(["C"], other)]);
    const task = await store.take(terms("a"));
    assert.equal(await store.leases.claim(terms("b", { queue: other, wholePeer: true })), "busy");
    assert.equal(await store.leases.claim(terms("b", { borrow: true })), "busy");
    assert.equal((await store.queues.list())[0].borrower, "b");
    assert.equal(await store.leases.finish(task, terms("a", { keepMs: 60_000 }), done), undefined);
    assert.equal(await store.leases.claim(terms("a")), undefined);
    assert.equal((await store.take(terms("b", { borrow: true }))).record.controlId, "B");
  },

  async "pauses, stops and drop"(store) {
    const queue = { ...OUT, peer: "LAB@5000" };
    const mine = terms("a", { queue });
    await store.enqueue(["A", "B", "C"], queue);
    await store.leases.finish(await store.take(mine), mine, () => ({ pauseUntil: UNTIL_STARTED, reason: "refused" }));
    const [{ held, pauseReason }] = await store.queues.list();
    assert.deepEqual([held, pauseReason, await store.leases.claim(mine)], [true, "refused", undefined]);
    await store.queues.resume(queue);
    for (const stop of [{ kind: "out", name: "DEFAULT" }, { kind: "link", name: "LAB" }] as const) {
      await Promise.all([store.queues.setStopped(stop, true), store.queues.setStopped(stop, true)]);
      assert.deepEqual((await store.queues.stops()).map((row) => ({ ...row })), [stop]);
      assert.deepEqual([(await store.queues.list())[0].stopped, await store.leases.claim(mine)], [true, undefined]);
      await store.queues.setStopped(stop, false);
    }
    await store.queues.setStopped({ kind: "link", name: "LA" }, true);
    const dropped: string[] = [];
    assert.equal(await store.queues.drop(queue, 2, (record) => void dropped.push(record.controlId)), 2);
    assert.deepEqual([dropped, (await store.take(mine)).record.controlId], [["A", "B"], "C"]);
  },

  async "a sequence queue passes on one message for each release"(store) {
    await store.enqueue(["A", "B"], { kind: "seq", peer: "", name: "S" });
    const state = async () => (await store.queues.list()).map((q) => [q.kind, q.depth, q.awaiting, q.awaited].join());
    const release = (id: number) => store.messages.add((changes) => changes.release("S", id));
    await release(2);
    assert.deepEqual(await state(), ["out,1,,", "seq,1,1,queued"]);
    await release(1);
    assert.deepEqual(await state(), ["out,2,,", "seq,0,2,queued"]);
    await release(2);
    assert.deepEqual(await state(), ["out,2,,"]);
  },

  async "outages keep their start, and sort by their bytes"(store) {
    await Promise.all([store.queues.beginOutage("a", "one"), store.queues.beginOutage("B", "one")]);
    store.time.now++;
    await store.queues.beginOutage("a", "two");
    assert.deepEqual((await store.queues.outages()).map(Object.values), [["B", NOW, "one"], ["a", NOW, "two"]]);
    assert.deepEqual([await store.queues.endOutage("a"), await store.queues.endOutage("a")], [true, false]);
  },

  async "nodes are listed while they beat, and hear that they are to stop"(store) {
    await join(store, "a", "b", "c");
    await Promise.all([store.nodes.askToStop("a"), store.nodes.leave("b")]);
    await age(store, "c", 2000);
    assert.deepEqual(await store.nodes.list(), [{ id: "a", ...INFO, stopping: true }]);
    assert.deepEqual(await join(store, "a", "c"), [true, false]);
  },

  async "retention takes only what is complete, and its ids are not used again"(store) {
    const old = { status: "success", purgeAt: NOW } as const;
    await store.add("pending", { purgeAt: NOW });
    await store.enqueue(["queued"], OUT, old);
    await store.add("young", { ...old, purgeAt: NOW + 1 });
    await store.add("old", { ...old, members: [{ controlId: "M" }] });
    assert.deepEqual(await store.retention.expired(NOW, 0, 3), { ids: [], lastId: 3 });
    assert.deepEqual(await store.retention.expired(NOW, 3, 3), { ids: [4], lastId: 4 });
    assert.equal(await store.retention.expired(NOW, 4, 3), undefined);
    assert.equal(await store.retention.remove([1, 2, 3, 4]), 1);
    assert.deepEqual([await store.messages.content(4), await store.run("SELECT * FROM members")], [undefined, []]);
    assert.equal((await store.add("new")).id, 5);
    await store.queues.drop(OUT, 1, () => {});
    await store.retention.forgetEmptyQueues();
    assert.deepEqual(await store.run("SELECT * FROM queues"), []);
  },

  async "a large message goes through, and its space comes back"(store) {
    const content = new Uint8Array((4 << 20) + 1);
    for (let at = 0; at < content.length; at += 65536) crypto.getRandomValues(content.subarray(at, at + 65536));
    await store.messages.add((changes) => changes.add(draft("A", { status: "success", purgeAt: NOW }), content));
    assert.equal(Buffer.compare((await store.messages.content(1))!, content), 0);
    await store.messages.add((changes) => changes.enqueue(OUT, 1, "send"));
    const task = await store.take(terms("a"));
    assert.equal(Buffer.compare(task.content, content), 0);
    await store.leases.finish(task, terms("a"), done);
    assert.ok(await store.database.sizeBytes() > content.length);
    await store.retention.remove([1]);
    await eventually(() => store.database.reclaim().then(async () => await store.database.sizeBytes() < 1 << 20));
  },

  async "statistics add up, and fold into days and months"(store) {
    for (const at of [NOW - 40 * DAY, NOW - 3 * DAY, NOW - 3 * DAY + 3_600_000, NOW, NOW]) {
      store.time.now = at;
      await store.messages.add((changes) => {
        const record = changes.add(draft("A"), bytes(""));
        for (const tally of ["messages", "messages", "errors", "commitAcks"] as const) changes.tally(record, tally);
      });
    }
    const list = async (...args: Parameters<typeof store.statistics.list>) =>
      (await store.statistics.list(...args)).map(({ period, messages }) => `${period}=${messages}`);
    assert.deepEqual(await list("hour", { since: NOW - 4 * DAY, until: NOW - DAY }), [
      "2030-01-12 12=2",
      "2030-01-12 13=2",
    ]);
    await store.statistics.fold(NOW - 2 * DAY, NOW - 30 * DAY);
    assert.deepEqual(await list("hour"), ["2030-01-15 12=4"]);
    assert.deepEqual(await list("day"), ["2030-01-12=4", "2030-01-15=4"]);
    const kind = { direction: "out", sendingApplication: "WARD", receivingApplication: "LAB", type: "ADT^A08" };
    assert.deepEqual(await store.statistics.list("month"), [
      { period: "2029-12", ...kind, messages: 2, errors: 1, commitAcks: 1 },
      { period: "2030-01", ...kind, messages: 8, errors: 4, commitAcks: 4 },
    ]);
  },

  async "the totals of feeds are no part of the statistics, and each outlasts the other's purge"(store) {
    await store.messages.add((changes) => {
      for (const link of ["LAB", "lab.example:2575"]) {
        changes.tally(changes.add({ ...draft("A"), link }, bytes("")), "messages");
      }
    });
    const totals = async () => (await store.feeds.list(0)).map(({ name, total }) => `${name}=${total.messages}`);
    await store.statistics.fold(NOW + 40 * DAY, NOW + 40 * DAY);
    assert.deepEqual(await totals(), ["LAB=1", "lab.example:2575=1"]);
    await store.feeds.forget(NOW + DAY, NOW + DAY);
    assert.deepEqual(await totals(), ["LAB=1"]);
    assert.partialDeepStrictEqual(await store.statistics.list("month"), [{ period: "2030-01", messages: 2 }]);
    assert.equal((await store.statistics.list("month")).length, 1);
  },

  async "subscriptions, their recipients and their keys"({ subscriptions }) {
    assert.deepEqual([await subscriptions.create("WARD", "one"), await subscriptions.create("WARD", "two")], [1, 2]);
    const [one, two] = await subscriptions.list();
    assert.deepEqual(await subscriptions.list(2), [{ id: 2, owner: "WARD", description: "two" }]);
    const [lab, xray] = [{ application: "LAB", link: "L" }, { application: "XRAY", link: "X", via: "HUB" }];
    await Promise.all([lab, xray, lab].map((who) => subscriptions.add(1, who)));
    assert.deepEqual([await subscriptions.end(1, lab), await subscriptions.end(1, lab)], [true, false]);
    assert.deepEqual(await subscriptions.subscribers(1), [{ ...lab, addedAt: NOW, endedAt: NOW }, {
      ...xray,
      addedAt: NOW,
    }]);
    assert.deepEqual([await subscriptions.index(one, ["k"]), await subscriptions.index(two, ["k"])], [1, 1]);
    assert.deepEqual([await subscriptions.find("WARD", ["k"]), await subscriptions.find("LAB", ["k"])], [1, undefined]);
  },
};
