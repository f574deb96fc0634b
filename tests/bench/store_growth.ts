// Whether the store's hot operations slow down as it fills. One peer always sends the same control id, one queue is
// deep, and PostgreSQL is tried with plans made for empty tables and again with fresh statistics.
// deno run -A tests/bench/store_growth.ts [messages of each kind, by default 100000]
import assert from "node:assert/strict";
import { bytes, draft, NOW, openStore, OUT, terms, type TestStore } from "../store/rig.ts";
import { scratch } from "../support/cli.ts";
import { ThrowawayPostgres } from "../support/postgres.ts";

const size = Number(Deno.args[0] ?? 100_000);
const AT_ONCE = 50;
const MOST_SLOWING = 4;
let serial = 0;

async function fill(store: TestStore, count: number) {
  for (let left = count; left > 0; left -= 500) {
    await store.enqueue(Array.from({ length: 500 }, () => `Q${serial++}`), OUT, { awaitsAck: true, dueAt: NOW + 1 });
    await store.messages.add((changes) => {
      for (let n = 0; n < 500; n++) {
        changes.add(draft("SAME", { direction: "in" }), bytes(`${serial}`), { sender: "WARD", digest: serial++ });
      }
    });
  }
}

/** Milliseconds for each operation, at its best. Writes share a commit, so that the disk does not hide their cost. */
async function measure(store: TestStore) {
  const all = (each: () => Promise<unknown>) => () => Promise.all(Array.from({ length: AT_ONCE }, each));
  let task = await store.take(terms("a"));
  const jobs = {
    "accept": all(() => store.arrive(`N${serial++}`, "new")),
    "accept, same id": all(() => store.arrive("SAME", `${serial}`, { digest: serial++ })),
    "accept an ack": all(() => store.arrive(`N${serial++}`, "ack", { answers: ["SAME", "Q0", "NONE"] })),
    "enqueue": all(() => store.enqueue([`Q${serial++}`])),
    "claim": all(() => store.leases.claim(terms("a", { wholePeer: true }))),
    "finish": async () => {
      // Each claim above has replaced the one before.
      const finished = await store.take(terms("a"));
      await all(async () => task = (await store.leases.finish(finished, terms("a"), () => "done"))!)();
    },
    "update": all(() => store.messages.update(task.record.id, (record, changes) => changes.save(record))),
    "list": all(() => store.queues.list()),
    "due": all(() => store.messages.due(NOW, 500)),
    "page": all(() => store.messages.page({}, serial, 1)),
    "purge": all(() => store.retention.remove([task.record.id])),
  };
  const best: Record<string, number> = {};
  for (const [name, job] of Object.entries(jobs)) {
    for (let round = 0; round < 10; round++) {
      const from = performance.now();
      await job();
      best[name] = Math.min(best[name] ?? Infinity, (performance.now() - from) / AT_ONCE);
    }
  }
  return best;
}

const table: Record<string, Record<string, number>> = {};
async function compare(title: string, store: TestStore, small: Record<string, number>) {
  for (const [name, ms] of Object.entries(await measure(store))) {
    (table[name] ??= {})[title] = +(ms / small[name]).toFixed(1);
  }
}

using folder = scratch();
await using postgres = await ThrowawayPostgres.start({ autovacuum: "off", shared_buffers: "256MB" });
for (const [title, location] of [["SQLite", folder.path("hlo.db")], ["PostgreSQL", postgres.url]]) {
  await using store = await openStore(location);
  const analyze = () => store.run("ANALYZE");
  if (title !== "SQLite") await analyze();
  await fill(store, 500);
  const small = await measure(store);
  await fill(store, size);
  await compare(title, store, small);
  if (title !== "SQLite") await analyze().then(() => compare(`${title}, analyzed`, store, small));
}
console.log(`time with ${2 * size} messages, as a multiple of the time with 1000`);
console.table(table);
assert.ok(Object.values(table).flatMap(Object.values).every((ratio) => ratio < MOST_SLOWING), "one of them grows");
