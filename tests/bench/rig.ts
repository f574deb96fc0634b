// What the engine's benchmarks share: messages, a load, a peer that only answers, and ways to measure.
import { scratch, start } from "../support/cli.ts";
import { fixtures } from "./commands.ts";

const SAMPLES = fixtures("ORU^R01").map((text) => /^((?:[^|]*\|){9})[^|]*(.*?)\s*$/s.exec(text)!);
const encoder = new TextEncoder();
let made = 0;

/** One of 1,000 different ORUs, each time with a control id of its own, and a closing note whose length varies. */
export function nextMessage() {
  const [, beforeId, afterId] = SAMPLES[++made % SAMPLES.length];
  const note = `NTE|1||${(made * 7919).toString(36).repeat(1 + made % 53)}`;
  return `${beforeId}B${String(made).padStart(9, "0")}${afterId}\r${note}\r`;
}

export const median = (values: number[]) => values.toSorted((a, b) => a - b)[values.length >> 1];
export const perSecond = (rate: number) => `${Math.round(rate).toLocaleString("en")}/s`;

async function writeAll(socket: Deno.Conn, bytes: Uint8Array) {
  for (let at = 0; at < bytes.length;) at += await socket.write(bytes.subarray(at));
}

/** Reads to the end of a frame, where only one is on its way. Gives its length in the buffer, or 0 at the end. */
async function readFrame(socket: Deno.Conn, buffer: Uint8Array) {
  let length = 0;
  while (buffer[length - 2] !== 0x1c) {
    const count = await socket.read(buffer.subarray(length)).catch(() => null);
    if (count === null) return 0;
    length += count;
  }
  return length;
}

export async function connections(port: number, count: number) {
  const sockets = [];
  while (sockets.length < count) sockets.push(await Deno.connect({ hostname: "127.0.0.1", port }));
  for (const socket of sockets) socket.setNoDelay(true);
  return sockets;
}

/** Messages a second, where each connection waits for its ack before it sends again. */
export async function load(sockets: Deno.Conn[], total: number, next = nextMessage) {
  let left = total;
  const start = performance.now();
  await Promise.all(sockets.map(async (socket) => {
    const buffer = Buffer.alloc(1024);
    while (left-- > 0) {
      await writeAll(socket, encoder.encode(`\x0b${next()}\x1c\r`));
      const length = await readFrame(socket, buffer);
      if (!buffer.toString("latin1", 0, length).includes("\rMSA|AA|")) throw new Error("a message was not accepted");
    }
  }));
  return total / (performance.now() - start) * 1000;
}

/** A peer that accepts everything and keeps nothing. It tells `onMessage` of each control id, and then answers. */
export function receiver(onMessage: (controlId: string) => unknown) {
  const listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const serve = async (socket: Deno.TcpConn) => {
    socket.setNoDelay(true);
    const buffer = Buffer.alloc(1 << 16);
    while (await readFrame(socket, buffer) > 0) {
      const id = buffer.toString("latin1", 0, 300).split("|", 10)[9];
      await onMessage(id);
      await socket.write(encoder.encode(`\x0bMSH|^~\\&|||||||ACK|1|T|2.5\rMSA|AA|${id}\r\x1c\r`)).catch(() => {});
    }
    socket.close();
  };
  void (async () => {
    for await (const socket of listener) void serve(socket);
  })();
  return { port: listener.addr.port, [Symbol.dispose]: () => listener.close() };
}

/** A receiver whose `rate` times the next so many messages. Only then does it answer. */
export function sink() {
  let onMessage = () => {};
  let turn = Promise.withResolvers<void>();
  const peer = receiver(() => turn.promise.then(() => onMessage()));
  const rate = (count: number) =>
    new Promise<number>((resolve) => {
      let start = 0;
      let seen = 0;
      onMessage = () => {
        start ||= performance.now();
        if (seen++ !== count) return;
        resolve(count / (performance.now() - start) * 1000);
        turn = Promise.withResolvers();
      };
      turn.resolve();
    });
  return { ...peer, address: `127.0.0.1:${peer.port}`, rate };
}

/** `hlo run` with a route that has a condition and an edit, from one listener to one MLLP link. */
export async function relay(db?: string) {
  const folder = scratch();
  const arrivals = new Map<string, number>();
  let onArrival = () => {};
  const peer = receiver((id) => (arrivals.set(id, performance.now()), onArrival()));
  const config = folder.write(
    "hlo.json",
    JSON.stringify({
      listeners: [{ name: "IN", port: 0 }],
      links: { LAB: { host: "127.0.0.1", port: peer.port } },
      routes: { results: { from: "IN", when: ["MSH-9.1=ORU"], edit: ["MSH-5=LAB"], to: "LAB" } },
    }),
  );
  const engine = start(["run", "--config", config, "--log-level", "warning", "--db", db ?? folder.path("hlo.db")]);
  /** Calls `send`, and gives the time at which each of its `count` messages reached the receiver, by control id. */
  const deliver = async (count: number, send: () => Promise<unknown>) => {
    arrivals.clear();
    const all = new Promise<void>((resolve) => onArrival = () => arrivals.size === count && resolve());
    await Promise.all([send(), all]);
    return arrivals;
  };
  return {
    pid: engine.pid,
    port: await engine.port(),
    deliver,
    /** Messages a second, until the receiver has the last. */
    async rate(sockets: Deno.Conn[], count: number) {
      const start = performance.now();
      await deliver(count, () => load(sockets, count));
      return count / (performance.now() - start) * 1000;
    },
    async [Symbol.asyncDispose]() {
      await engine.kill();
      peer[Symbol.dispose]();
      folder[Symbol.dispose]();
    },
  };
}

/** What a process has used so far: processor time, and bytes that it has written or sent to the disk. Linux only. */
export function usage(pid: number) {
  if (Deno.build.os !== "linux") return { cpuMs: NaN, written: NaN, toDisk: NaN };
  const read = (file: string) => Deno.readTextFileSync(`/proc/${pid}/${file}`);
  const [user, system] = read("stat").split(") ")[1].split(" ").slice(11);
  const bytes = (name: string) => Number(new RegExp(`^${name}: (\\d+)`, "m").exec(read("io"))![1]);
  return { cpuMs: (+user + +system) * 10, written: bytes("wchar"), toDisk: bytes("write_bytes") };
}

/** A process's peak memory, where the system tells it. */
export function peakMemory(pid: number) {
  if (Deno.build.os !== "linux") return "(memory is known on Linux only)";
  return `${Math.round(+/VmHWM:\s*(\d+)/.exec(Deno.readTextFileSync(`/proc/${pid}/status`))![1] / 1024)} MB`;
}

/** One side of a race: the process that does the work, and a turn of so many messages, which gives its rate. */
export interface Runner {
  pid?: number;
  turn(count: number): Promise<number>;
}

/** Runs two loads in alternating turns, and prints the median ratio of their rates. The first turns only warm both up. */
export async function race(
  title: string,
  other: string,
  runners: [ours: Runner, theirs: Runner],
  { count = 0, warmUp = 1, rounds = 9 },
) {
  const round = async () => [await runners[0].turn(count), await runners[1].turn(count)];
  for (let done = 0; done < warmUp; done++) await round();
  const before = runners.map(({ pid }) => pid === undefined ? undefined : usage(pid));
  const timed: number[][] = [];
  while (timed.length < rounds) timed.push(await round());
  const rates = runners.map((_, at) => median(timed.map((round) => round[at])));
  const [ours, theirs] = runners.map(({ pid }, at) => {
    if (!before[at] || Deno.build.os !== "linux") return perSecond(rates[at]);
    const each = (key: "cpuMs" | "written") => (usage(pid!)[key] - before[at]![key]) / rounds / count;
    const cost = `${each("cpuMs").toFixed(2)} ms of processor and ${(each("written") / 1000).toFixed(1)} KB each`;
    return `${perSecond(rates[at])} (${cost})`;
  });
  console.log(`${title}: ${median(timed.map(([a, b]) => a / b)).toFixed(2)}x ${other}`);
  console.log(`  ${ours}, against ${theirs}`);
  return rates[0];
}

/** A server that `sockets` are connected to, as one side of a race. */
export function loading({ pid }: { pid: number }, sockets: Deno.Conn[]): Runner {
  return { pid, turn: (count) => load(sockets, count) };
}
