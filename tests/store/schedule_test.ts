import assert from "node:assert/strict";
import { nextTurn } from "../../core/base/clock.ts";
import { Schedule, type Scheduled } from "../../core/store/commit/schedule.ts";
import { TestClock } from "../support/clock.ts";

const CAUSES: Record<string, Scheduled["cause"]> = { arrives: "arrival", delivered: "delivery" };

/** A schedule whose commits last until they are ended. A write is named by its first word; the others are its locks. */
function rig(mostRunning: number) {
  const clock = new TestClock();
  const realTime = { now: () => clock.now(), elapsed: () => clock.now(), after: clock.after.bind(clock), nextTurn };
  const running = new Map<string, (deliveries?: number) => void>();
  const schedule = new Schedule<Scheduled & { name: string }>(
    realTime,
    mostRunning,
    (group) => new Promise((resolve) => running.set(group.map(({ name }) => name).join(""), resolve)),
  );
  const settle = async () => (await nextTurn(), await nextTurn(), [...running.keys()]);
  const ask = (write: string) => {
    const [name, ...locks] = write.split(" ");
    schedule.add({ name, needs: locks[0] === "alone" ? undefined : { locks }, cause: CAUSES[locks[0]] });
  };
  return {
    add: (...writes: string[]) => (writes.forEach(ask), settle()),
    /** What runs before the event loop has turned. */
    started: async (write: string) => (ask(write), await null, await null, [...running.keys()]),
    end: (group: string, deliveries?: number) => (running.get(group)!(deliveries), running.delete(group), settle()),
    wait: (ms: number) => (clock.advance(ms), settle()),
  };
}

Deno.test("a write passes an earlier one only if they share no lock, and never one that runs alone", async () => {
  const { add, end } = rig(2);
  assert.deepEqual(await add("a X"), ["a"]);
  assert.deepEqual(await add("b X Y", "c Y", "d Z", "e alone", "f W"), ["a", "d"]);
  assert.deepEqual(await end("d"), ["a"]);
  assert.deepEqual(await end("a"), ["bcef"]);
  assert.deepEqual(await add("g V"), ["bcef"]);
  assert.deepEqual(await end("bcef"), ["g"]);
});

Deno.test("a commit waits for the senders of the last, until they are back or for as long as that took", async () => {
  const { add, end, wait } = rig(1);
  const commitInTwoMs = async (group: string) => (await wait(2), await end(group));
  assert.deepEqual(await add("a arrives", "b arrives", "c arrives"), ["abc"]);
  await commitInTwoMs("abc");
  assert.deepEqual([await add("d arrives"), await add("e arrives", "f arrives")], [[], ["def"]]);
  await commitInTwoMs("def");
  assert.deepEqual([await add("g arrives", "h arrives"), await wait(1), await wait(1)], [[], [], ["gh"]]);
  await commitInTwoMs("gh");
  assert.deepEqual([await add("i arrives"), await add("j other")], [[], ["ij"]]);
  await commitInTwoMs("ij");
  assert.deepEqual(await add("k arrives"), ["k"]);
});

Deno.test("a commit also waits for the receivers of the last, and records their answers behind the arrivals", async () => {
  const { add, end, wait } = rig(1);
  assert.deepEqual(await add("a arrives"), ["a"]);
  await wait(2), await end("a", 1);
  assert.deepEqual([await add("b delivered"), await add("c arrives")], [[], ["cb"]]);
  await wait(2), await end("cb", 1);
  assert.deepEqual([await add("d arrives"), await wait(2)], [[], ["d"]]);
  await wait(2), await end("d");
  assert.deepEqual(await add("e delivered", "f other", "g arrives"), ["efg"]);
});

Deno.test("a lone sender's commit starts at once, but not for so long that others and timers get no turn", async () => {
  const { add, end, wait, started } = rig(1);
  await add("a arrives"), await end("a");
  assert.deepEqual(await started("b arrives"), ["b"]);
  await end("b"), await wait(11);
  assert.deepEqual([await started("c arrives"), await add("d arrives")], [[], ["cd"]]);
  await end("cd");
  assert.deepEqual(await started("e arrives"), []);
  await add();
});
