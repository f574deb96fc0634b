// Rate and memory as the backlog, the connections and the message grow.
// deno run -A tests/bench/scale.ts [the larger backlog, by default 1000000]
import { denoArgs, scratch, start } from "../support/cli.ts";
import { connections, load, median, nextMessage, peakMemory, perSecond, sink } from "./rig.ts";

const LARGE = Number(Deno.args[0] ?? 1_000_000);
const TIMED = 5000;
const ROUNDS = 5;

async function medianOf(measure: () => Promise<number>) {
  await measure();
  const values = [];
  while (values.length < ROUNDS) values.push(await measure());
  return median(values);
}

async function drain(backlog: number) {
  using folder = scratch();
  using peer = sink();
  const db = ["--db", folder.path("hlo.db")];
  const args = denoArgs(["send", "--to", peer.address, "--queue", "Q", ...db]);
  const queueing = new Deno.Command(Deno.execPath(), { args, stdin: "piped", stdout: "null" }).spawn();
  const stdin = queueing.stdin.getWriter();
  for (let done = 0; done < backlog; done += 1000) {
    await stdin.write(Buffer.from(Array.from({ length: 1000 }, nextMessage).join("")));
  }
  await stdin.close();
  await queueing.status;
  await using engine = start(["run", "--log-level", "warning", ...db]);
  const rate = await medianOf(() => peer.rate(TIMED));
  return { rate, text: `${backlog.toLocaleString("en")} queued: ${perSecond(rate)}, ${peakMemory(engine.pid)}` };
}

async function listening<T>(count: number, measure: (sockets: Deno.Conn[]) => Promise<T>) {
  using folder = scratch();
  await using listener = start(["listen", "--port", "0", "--quiet", "--db", folder.path("hlo.db")]);
  const sockets = await connections(await listener.port(), count);
  const result = await measure(sockets);
  for (const socket of sockets) socket.close();
  return { result, memory: peakMemory(listener.pid) };
}

const [small, large] = [await drain(LARGE / 10), await drain(LARGE)];
console.log(`draining a backlog ten times as long: ${(large.rate / small.rate).toFixed(2)}x the rate`);
console.log(`  ${small.text}; ${large.text}`);

const busy = (sockets: Deno.Conn[]) => medianOf(() => load(sockets, 4 * TIMED));
const [few, many] = [await listening(32, busy), await listening(1000, busy)];
console.log(`listen with 1,000 busy connections: ${(many.result / few.result).toFixed(2)}x the rate with 32`);
console.log(`  32: ${perSecond(few.result)}, ${few.memory}; 1,000: ${perSecond(many.result)}, ${many.memory}`);

function document(megabytes: number) {
  const body = `OBX|9|ED|PDF||^AP^PDF^Base64^${"QUJD".repeat(megabytes * 250_000)}\r`;
  return listening(1, (sockets) => medianOf(async () => 1000 / await load(sockets, 1, () => nextMessage() + body)));
}
const [three, thirty] = [await document(3), await document(30)];
console.log(`a message ten times as large: ${(thirty.result / three.result).toFixed(1)}x the time`);
console.log(
  `  3 MB: ${three.result.toFixed(0)} ms, ${three.memory}; 30 MB: ${thirty.result.toFixed(0)} ms, ${thirty.memory}`,
);
