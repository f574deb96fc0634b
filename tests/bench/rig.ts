// What the engine's benchmarks share: messages, a load, a peer that only answers, and ways to measure.
import { ROOT } from "../support/cli.ts";

const [BEFORE_ID, AFTER_ID] = Deno.readTextFileSync(`${ROOT}testdata/messages/oru_r01.hl7`).split("BETA-0001");
const encoder = new TextEncoder();
let made = 0;

/** The 1.3 KB sample, each time with a control id of its own, and a closing note whose text and length vary. */
export function nextMessage() {
  const note = `NTE|1||${(++made * 7919).toString(36).repeat(1 + made % 13)}\r`;
  return `${BEFORE_ID}B${String(made).padStart(9, "0")}${AFTER_ID}${note}`;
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

/** A peer that accepts everything and keeps nothing. `rate` times the next so many messages, and only then does it answer. */
export function sink() {
  const listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  let onMessage = () => {};
  let turn = Promise.withResolvers<void>();
  const serve = async (socket: Deno.TcpConn) => {
    socket.setNoDelay(true);
    const buffer = Buffer.alloc(1 << 16);
    while (await readFrame(socket, buffer) > 0) {
      const id = buffer.toString("latin1", 0, 300).split("|", 10)[9];
      await turn.promise;
      onMessage();
      await socket.write(encoder.encode(`\x0bMSH|^~\\&|||||||ACK|1|T|2.5\rMSA|AA|${id}\r\x1c\r`)).catch(() => {});
    }
    socket.close();
  };
  void (async () => {
    for await (const socket of listener) void serve(socket);
  })();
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
  return { address: `127.0.0.1:${listener.addr.port}`, rate, [Symbol.dispose]: () => listener.close() };
}

/** A process's peak memory, where the system tells it. */
export function peakMemory(pid: number) {
  if (Deno.build.os !== "linux") return "(memory is known on Linux only)";
  return `${Math.round(+/VmHWM:\s*(\d+)/.exec(Deno.readTextFileSync(`/proc/${pid}/status`))![1] / 1024)} MB`;
}

/** Runs two loads in alternating turns, and prints the median ratio of their rates. The first turns only warm both up. */
export async function race(
  title: string,
  other: string,
  ours: () => Promise<number>,
  theirs: () => Promise<number>,
  { warmUp = 1, rounds = 9 } = {},
) {
  const all = [];
  while (all.length < warmUp + rounds) all.push([await ours(), await theirs()]);
  const timed = all.slice(warmUp);
  console.log(`${title}: ${median(timed.map(([a, b]) => a / b)).toFixed(2)}x ${other}`);
  console.log(`  ${perSecond(median(timed.map(([a]) => a)))}, against ${perSecond(median(timed.map(([, b]) => b)))}`);
}
