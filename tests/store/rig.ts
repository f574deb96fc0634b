// Stores to test, and the shortest ways to put things in them.
import type { Changes, QueueKey } from "../../core/store/changes.ts";
import type { LeaseTerms, Task } from "../../core/store/leases.ts";
import type { Draft } from "../../core/store/record.ts";
import { sql } from "../../core/store/sql.ts";
import { openDatabase, Store } from "../../core/store/store.ts";

export const NOW = new Date(2030, 0, 15, 12, 30).getTime();
export const OUT: QueueKey = { kind: "out", peer: "LAB", name: "DEFAULT" };
export const INFO = { role: "run", host: "here", pid: 1, startedAt: NOW, listeners: [] };

export const bytes = (text: string) => new TextEncoder().encode(text);

export function draft(controlId: string, more: Partial<Draft> = {}): Draft {
  return {
    direction: "out",
    status: "pending",
    outcome: "queued",
    controlId,
    type: "ADT",
    event: "A08",
    sendingApplication: "WARD",
    sendingFacility: "NORTH",
    receivingApplication: "LAB",
    receivingFacility: "SOUTH",
    size: 1,
    createdAt: NOW,
    link: OUT.peer,
    queue: OUT.name,
    ...more,
  };
}

export function terms(node: string, more: Partial<LeaseTerms> = {}): LeaseTerms {
  return { node, queue: OUT, wants: () => true, ...more };
}

export async function openStore(location: string, lockMs = 10_000) {
  const time = { now: NOW };
  const health: unknown[] = [];
  const database = await openDatabase(location, lockMs);
  const store = new Store(database, { now: () => time.now, onHealth: (error) => health.push(error) });
  const add = (controlId: string, more?: Partial<Draft>) =>
    store.messages.add((changes) => changes.add(draft(controlId, more), bytes(controlId)));
  return Object.assign(store, {
    time,
    health,
    add,
    enqueue: (controlIds: string[], queue = OUT, more?: Partial<Draft>, handler?: string) =>
      store.messages.add((changes) =>
        controlIds.map((controlId) => {
          const { id } = changes.add(draft(controlId, more), bytes(controlId));
          changes.enqueue(queue, id, handler ? "message" : "send", handler);
          return id;
        })
      ),
    /** Stores an incoming message unless it has a twin, and gives what was known before. */
    arrive: (
      controlId: string,
      content: string,
      { sender = "WARD", digest = content.length, answers = [] as string[] } = {},
    ) => {
      const identity = { sender, digest };
      const hasSameContent = (stored: Uint8Array) => new TextDecoder().decode(stored) === content;
      return store.messages.accept({ controlId, identity, hasSameContent, answers }, (prior, changes: Changes) => ({
        ...prior,
        added: prior.twin ? undefined : changes.add(draft(controlId, { direction: "in" }), bytes(content), identity),
      }));
    },
    take: async (terms: LeaseTerms) => await store.leases.claim(terms) as Task,
    controlIds: async () => (await store.messages.page({}, 0, 1e6)).map((record) => record.controlId),
    /** Runs SQL as a write. */
    run: (text: string) => database.write(sql<Record<string, unknown>>(text)()),
    [Symbol.asyncDispose]: () => store.close(),
  });
}

export type TestStore = Awaited<ReturnType<typeof openStore>>;
