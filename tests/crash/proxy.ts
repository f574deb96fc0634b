// The network between two engines. It shares no code with them, notes every frame, and can cut and stall connections.
import { setTimeout as delay } from "node:timers/promises";
import { Wire } from "../support/wire.ts";

/** Numbers from 0 up to 1 that a seed repeats. */
export function seeded(seed: number) {
  let state = (Math.abs(seed) * 7919 + 104_729) % 2_147_483_646 + 1;
  return () => (state = state * 48_271 % 2_147_483_647) / 2_147_483_647;
}

export interface Faults {
  random(): number;
  /** The share of frames that meet a fault. */
  rate: number;
  longestStallMs: number;
}

export class Proxy {
  /** Without faults it is a patient network: a connection waits until the server is there. */
  faults: Faults | undefined;
  cuts = 0;
  stalls = 0;
  readonly #listener: Deno.TcpListener;
  readonly #target: number;
  readonly #see: (frame: string, from: "client" | "server") => void;
  readonly #wires = new Set<Wire>();
  readonly #closed = new AbortController();
  readonly #done: Promise<unknown>;

  constructor(target: number, see: (frame: string, from: "client" | "server") => void) {
    const listener = this.#listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
    this.#target = target;
    this.#see = see;
    this.#done = (async () => {
      const joined = [];
      for await (const socket of listener) joined.push(this.#join(new Wire(socket)).catch(() => {}));
      await Promise.all(joined);
    })();
  }

  get port() {
    return this.#listener.addr.port;
  }

  async [Symbol.asyncDispose]() {
    this.#closed.abort();
    this.#listener.close();
    for (const wire of this.#wires) wire.close();
    await this.#done;
  }

  async #join(accepted: Wire) {
    using client = accepted;
    let reached;
    while (!(reached = await Wire.to(this.#target).catch(() => undefined))) {
      if (this.faults) return;
      await delay(20, undefined, this.#closed);
    }
    using server = reached;
    if (this.#closed.signal.aborted) return;
    this.#wires.add(client).add(server);
    await Promise.allSettled([this.#pump(client, server, "client"), this.#pump(server, client, "server")]);
    this.#wires.delete(client);
    this.#wires.delete(server);
  }

  async #pump(source: Wire, sink: Wire, from: "client" | "server") {
    using _ = sink;
    for (let frame; (frame = await source.next()) !== undefined;) {
      this.#see(frame, from);
      const bytes = `\x0b${frame}\x1c\r`;
      const { faults } = this;
      if (!faults || faults.random() >= faults.rate) {
        await sink.write(bytes);
        continue;
      }
      // Before the frame, inside it, or behind it.
      const at = Math.max(0, Math.round((faults.random() * 2 - 0.5) * bytes.length));
      await sink.write(bytes.slice(0, at));
      if (faults.random() < 0.6) return void this.cuts++;
      // The rest may arrive long after its sender has given up, and has sent it again on another connection.
      this.stalls++;
      await delay(faults.random() * faults.longestStallMs, undefined, this.#closed);
      await sink.write(bytes.slice(at));
    }
  }
}
