// A route with a condition and an edit to one MLLP link, in original mode, until the receiver has the message.
// deno run -A tests/bench/route.ts [rounds, by default 15]
import { setTimeout as delay } from "node:timers/promises";
import { scratch, start } from "../support/cli.ts";
import { connections, load, loading, nextMessage, perSecond, race, relay } from "./rig.ts";

const rounds = Number(Deno.args[0] ?? 15);
using folder = scratch();
await using plain = start(["listen", "--port", "0", "--quiet", "--db", folder.path("plain.db")]);
await using route = await relay();
const unhandled = await connections(await plain.port(), 32);
const senders = await connections(route.port, 4);
// V8 goes on compiling for many thousands of messages, and an engine runs for days.
await load(unhandled, 1000 * rounds);
await route.rate(senders, 300 * rounds);

const from = (title: string, sockets: Deno.Conn[]) =>
  race(`a route, ${title}`, "listen on one connection", [
    { pid: route.pid, turn: (count) => route.rate(sockets, count) },
    loading(plain, [unhandled[0]]),
  ], { count: 250, rounds });
await from("four senders", senders);
const rate = await from("one sender", [senders[0]]) / 2;

// A message that is held up by the one before it counts from when it was due, so a stall shows in all that it delays.
const count = 150 * rounds;
const starts = new Map<string, number>();
const arrivals = await route.deliver(count, async () => {
  for (let sent = 0, due = performance.now(); sent < count; sent++, due += 1000 / rate) {
    const earlyMs = due - performance.now();
    if (earlyMs > 0) await delay(earlyMs);
    const message = nextMessage();
    starts.set(message.split("|", 10)[9], earlyMs > 0 ? performance.now() : due);
    await load([senders[0]], 1, () => message);
  }
});
const delays = [...starts].map(([id, start]) => arrivals.get(id)! - start).sort((a, b) => a - b);
const percentile = (share: number) => `${delays[Math.floor(count * share)].toFixed(1)} ms`;
console.log(`a route's delay at half its top rate (${perSecond(rate)}), from the sender to the receiver`);
console.log(`  median ${percentile(0.5)}, 99th percentile ${percentile(0.99)}`);
