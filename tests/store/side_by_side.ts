// Three stores on one PostgreSQL schema fight over a few records, keys and queues. What they leave must be what they
// would have left by taking turns.
import assert from "node:assert/strict";
import { setTimeout as delay } from "node:timers/promises";
import { search } from "../../core/engine/admin/search.ts";
import type { Changes, QueueKey } from "../../core/store/changes.ts";
import type { MessageRecord } from "../../core/store/record.ts";
import { sequenceKey } from "../../core/store/sequence_queue.ts";
import { Random } from "../simulation/random.ts";
import { bytes, draft, INFO, openStore, OUT, terms, type TestStore } from "./rig.ts";

const QUEUES: QueueKey[] = ["X", "Y", "Z"].map((name) => ({ ...OUT, name }));
const SHARED = ["S1", "S2", "S3"];
const CALLERS = 4;

export async function sideBySide(url: string, seed: number, steps = 25) {
  await using stack = new AsyncDisposableStack();
  const stores: TestStore[] = [];
  while (stores.length < 3) stores.push(stack.use(await openStore(url)));
  const [first] = stores;
  const random = new Random(seed);
  // The shared records count their changes in `refusals`.
  const raise = (record: MessageRecord) => void (record.refusals = (record.refusals ?? 0) + 1);
  const put = (changes: Changes, name: string, queue: QueueKey) => {
    const record = changes.add(draft(name, { queue: queue.kind === "seq" ? "X" : queue.name }), bytes(""));
    changes.enqueue(queue, record.id, "send");
    changes.tally(record, "messages");
    return record.id;
  };
  for (const name of SHARED) await first.add(name, { awaitsAck: true });
  await first.arrive("TWIN", "");
  let raised = 0;
  let arrivals = 0;
  const queued: number[] = [];
  const worked: number[] = [];

  const arrive = (store: TestStore, controlId: string, answers: string[]) => {
    const identity = { sender: "WARD", digest: 0 };
    return store.messages.accept({ controlId, identity, hasSameContent: () => true, answers }, (related, changes) => {
      const changed = related.twin?.controlId === "TWIN" ? [related.twin] : related.awaiting;
      for (const record of changed) raise(record), changes.save(record);
      if (!related.twin) changes.add(draft(controlId, { direction: "in" }), bytes(""), identity);
      return changed.length;
    });
  };
  const work = async (store: TestStore, node: string, queue: QueueKey) => {
    const own = terms(node, { queue });
    for (let task = await store.leases.claim(own); task && task !== "busy";) {
      const { id } = task.record;
      task = await store.leases.finish(task, own, (record, changes) => {
        raise(record);
        changes.save(record);
        changes.release("ORDERS", id);
        return "done";
      });
      worked.push(id);
    }
  };
  /** Each gives how many changes it made to the shared records. */
  const actions: ((store: TestStore) => Promise<number | undefined>)[] = [
    (store) =>
      store.messages.update(random.between(1, 4), (record, changes) => (raise(record), changes.save(record), 1)),
    (store) => {
      const ids = [random.between(1, 4), random.between(1, 4)];
      return store.messages.add((changes) => ids.map((id) => changes.amend(id, raise)).length);
    },
    (store) => arrive(store, "TWIN", []),
    async () => {
      const controlId = `K${arrivals++}`;
      await Promise.all(stores.map((store) => arrive(store, controlId, [])));
      return 0;
    },
    async () => {
      const count = (changes: Changes) => {
        for (const event of random.pick([SHARED, SHARED.toReversed()])) {
          changes.tally({ id: 0, ...draft("", { event }) }, "errors");
        }
      };
      await Promise.all(stores.map((store) => store.messages.add(count)));
      return 0;
    },
    (store) => arrive(store, `A${arrivals++}`, [random.pick(SHARED)]),
    async (store) => {
      const queues = [random.pick(QUEUES), random.pick([...QUEUES, sequenceKey("ORDERS")])];
      queued.push(...await store.messages.add((changes) => queues.map((queue) => put(changes, "Q", queue))));
      return 0;
    },
    async (store) => {
      // This can foresee neither its id nor its queue.
      const queue = random.pick(QUEUES);
      queued.push((await store.messages.update(random.between(1, 4), (_, changes) => put(changes, "LATE", queue)))!);
      return 0;
    },
  ];

  let running = true;
  const followed: number[] = [];
  const follow = async () => {
    for await (const { id } of search({ store: first }, { afterId: followed.at(-1) ?? 0 })) followed.push(id);
  };
  const meanwhile = async (job: () => Promise<void>) => {
    while (running) await job();
  };
  const beat = (store: TestStore, at: number) => store.nodes.beat(`n${at}`, INFO).then(() => delay(50));
  await Promise.all(stores.map(beat));
  const background = Promise.all([
    ...stores.map((store, at) => meanwhile(() => beat(store, at))),
    meanwhile(follow),
    ...stores.map((store, at) => meanwhile(() => work(store, `n${at}`, random.pick(QUEUES)))),
  ]);
  const callers = stores.flatMap((store) =>
    Array.from({ length: CALLERS }, async () => {
      for (let step = 0; step < steps; step++) {
        const count = await random.pick(actions)(store);
        raised += count!;
      }
    })
  );
  await Promise.all([background, Promise.all(callers).finally(() => running = false)]);
  for (const queue of QUEUES) await work(first, "n0", queue);
  await follow();

  const all = await first.messages.page({}, 0, 1e6);
  const rising = (ids: number[]) => ids.toSorted((a, b) => a - b);
  assert.equal(all.slice(0, 4).reduce((sum, { refusals = 0 }) => sum + refusals, 0), raised);
  const keys = all.filter(({ direction }) => direction === "in").map(({ controlId }) => controlId);
  assert.deepEqual(keys, [...new Set(keys)]);
  assert.deepEqual(rising(worked), rising(queued));
  assert.deepEqual(all.filter(({ id, refusals }) => queued.includes(id) && refusals !== 1), []);
  assert.deepEqual(await first.run("SELECT name FROM queues WHERE depth <> 0 OR awaiting IS NOT NULL"), []);
  assert.equal((await first.statistics.list("month")).reduce((sum, row) => sum + row.messages, 0), queued.length);
  assert.deepEqual(followed, all.map(({ id }) => id));
  assert.deepEqual(stores.flatMap(({ health }) => health), []);
}
