// Peers on real sockets that share no code with the product. Text stands for bytes, one for one.
import net from "node:net";

export const framed = (text: string) => `\x0b${text}\x1c\r`;

export interface Sample {
  id?: string;
  /** MSH-15 and MSH-16, as in "AL|NE". */
  acks?: string;
  type?: string;
  /** MSH-3 to MSH-6. */
  parties?: string;
  time?: string;
  processingId?: string;
  version?: string;
  body?: string;
}

export function sample(options: Sample = {}) {
  const { id = "M1", acks, type = "ADT^A08", parties = "WARD|NORTH|LAB|SOUTH", time = "20300101120000" } = options;
  const { processingId = "T", version = "2.5", body = "PID|1||100001||TESTPATIENT^ALICE\r" } = options;
  return `MSH|^~\\&|${parties}|${time}||${type}|${id}|${processingId}|${version}${acks ? `|||${acks}` : ""}\r${body}`;
}

/** A batch whose members have these control ids. */
export function batchOf(ids: string[], options: Sample = {}) {
  const members = ids.map((id) => sample({ ...options, id, body: `PID|1||${id}\r` }));
  return `BHS|^~\\&|WARD|NORTH|LAB|SOUTH|20300101||||B1\r${members.join("")}BTS|${ids.length}\r`;
}

/** A field of the first such segment, as written. */
export function field(text: string, segment: string, number: number) {
  return text.split("\r").find((line) => line.startsWith(segment))?.split(
    "|",
  )[segment.endsWith("SH") || segment === "BHS" ? number - 1 : number];
}

/** Each MSA of a frame, as "AA M1". */
export function answers(text: string | undefined) {
  return [...text?.matchAll(/^MSA\|(\w*)\|([^|\r]*)/gm) ?? []].map(([, code, id]) => `${code} ${id}`);
}

export function ack(code: string, id: string | undefined, text = "") {
  return sample({ id: "K1", type: "ACK", parties: "LAB|SOUTH|WARD|NORTH", body: `MSA|${code}|${id}|${text}\r` });
}

export class Wire {
  readonly socket: Deno.TcpConn;
  #text = "";

  constructor(socket: Deno.TcpConn) {
    this.socket = socket;
    socket.setNoDelay(true);
  }

  static async to(port: number) {
    return new Wire(await Deno.connect({ hostname: "127.0.0.1", port }));
  }

  async write(text: string) {
    const bytes = Buffer.from(text, "latin1");
    for (let at = 0; at < bytes.length;) at += await this.socket.write(bytes.subarray(at));
  }

  send(text: string) {
    return this.write(framed(text));
  }

  /** The next frame's content, or undefined when the connection has ended. */
  async next() {
    const buffer = Buffer.allocUnsafe(1 << 16);
    let end;
    while ((end = this.#text.indexOf("\x1c\r")) < 0) {
      const count = await this.socket.read(buffer).catch(() => null);
      if (count === null) return undefined;
      this.#text += buffer.toString("latin1", 0, count);
    }
    const frame = this.#text.slice(this.#text.indexOf("\x0b") + 1, end);
    this.#text = this.#text.slice(end + 2);
    return frame;
  }

  async ask(text: string) {
    await this.send(text);
    return await this.next();
  }

  close() {
    this.socket[Symbol.dispose]();
  }

  [Symbol.dispose]() {
    this.close();
  }
}

/** A server that does what the script says with each frame. By default it answers AA. */
export function mockPeer(
  script: (frame: string, wire: Wire, count: number) => unknown = (frame, wire) =>
    wire.send(ack("AA", field(frame, "MSH", 10))),
  port = freePort(),
) {
  const listener = Deno.listen({ hostname: "127.0.0.1", port });
  const wires: Wire[] = [];
  const frames: string[] = [];
  const serve = async (wire: Wire) => {
    try {
      for (let frame; (frame = await wire.next()) !== undefined;) await script(frame, wire, frames.push(frame));
    } catch (error) {
      // The other side may be gone before an answer is written.
      if (!(error instanceof Error) || !/BrokenPipe|ConnectionReset|BadResource|Interrupted/.test(error.name)) {
        throw error;
      }
    }
    wire.close();
  };
  const done = (async () => {
    const serving = [];
    for await (const socket of listener) serving.push(serve(wires[wires.push(new Wire(socket)) - 1]));
    await Promise.all(serving);
  })();
  return {
    port: listener.addr.port,
    address: `127.0.0.1:${listener.addr.port}`,
    frames,
    wires,
    ids: () => frames.map((frame) => field(frame, "MSH", 10)),
    async [Symbol.asyncDispose]() {
      listener.close();
      for (const wire of wires) wire.close();
      await done;
    },
  };
}

interface BoundSocket {
  getsockname(address: { port?: number }): void;
  close(): void;
}

const reserved: BoundSocket[] = [];
addEventListener("unload", () => reserved.forEach((socket) => socket.close()));

/**
 * Reserves a loopback port until the test file ends, with a socket that is bound and does not listen. The system gives
 * the port to nobody else, and refuses connections to it. A server that is told its number, in any process, may listen
 * on it, and the port is still held when that server has gone.
 */
export function freePort() {
  // No public call binds without listening.
  const { _createServerHandle } = net as unknown as { _createServerHandle(...place: unknown[]): BoundSocket };
  const socket = _createServerHandle("127.0.0.1", 0, 4);
  const address: { port?: number } = {};
  socket.getsockname(address);
  // Only Linux lets a server listen beside the bound socket.
  if (Deno.build.os === "linux") reserved.push(socket);
  else socket.close();
  return address.port!;
}
