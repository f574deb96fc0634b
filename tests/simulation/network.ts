// TCP in memory: ordered bytes that come late and in pieces, resets, stalls, and hosts that cannot be reached.
import { type Acceptor, addressOf, type Endpoint, type Transport } from "../../core/net/transport.ts";
import type { Random } from "./random.ts";
import type { Process, Timeline } from "./timeline.ts";

/** Sees each whole frame as a process reads or writes it. */
export interface Tap {
  read(socket: Socket, frame: string): void;
  wrote(socket: Socket, frame: string): void;
}

type Packet = Uint8Array | "end" | "reset";

/** Gathers bytes, and gives the frames that they complete. It shares no code with the engine's decoder. */
export function frameReader() {
  let text = "";
  return (bytes: Uint8Array) => {
    const frames = (text + Buffer.from(bytes).toString("latin1")).split("\x1c\r");
    text = frames.pop()!;
    return frames.map((frame) => frame.slice(frame.indexOf("\x0b") + 1));
  };
}

/** The longest that a packet takes while the network is slow. */
export const CONGESTED_MS = 300;

export class Socket implements Transport {
  readonly owner: Process;
  readonly address: string;
  readonly remote: Endpoint;
  other!: Socket;
  readonly #network: Network;
  readonly #inbox: Packet[] = [];
  readonly #framesRead = frameReader();
  readonly #framesWritten = frameReader();
  #wake: (() => void) | undefined;
  #lastArrival = 0;
  #state: "open" | "half-closed" | "closed" = "open";
  #wasReset = false;

  constructor(network: Network, owner: Process, local: Endpoint, remote: Endpoint) {
    this.#network = network;
    this.owner = owner;
    this.address = addressOf(local);
    this.remote = remote;
    owner.resources.add(this);
    network.sockets.add(this);
  }

  async read() {
    while (this.#inbox.length === 0 && this.#state !== "closed") await new Promise<void>((wake) => this.#wake = wake);
    const [packet] = this.#inbox;
    if (this.#state === "closed") throw new Deno.errors.BadResource("the socket is closed");
    if (packet === "reset") throw new Deno.errors.ConnectionReset("Connection reset by peer");
    if (packet === "end") return undefined;
    this.#inbox.shift();
    for (const frame of this.#framesRead(packet)) this.#network.tap.read(this, frame);
    return packet;
  }

  write(bytes: Uint8Array) {
    if (this.#state !== "open" || this.#wasReset) return Promise.reject(new Deno.errors.BrokenPipe("Broken pipe"));
    const { random, tap } = this.#network;
    const piece = bytes.slice(0, random.chance(0.1) ? random.between(1, bytes.length) : undefined);
    for (const frame of this.#framesWritten(piece)) tap.wrote(this, frame);
    this.#send(piece);
    return Promise.resolve(piece.length);
  }

  closeWrite() {
    if (this.#state === "open") {
      this.#send("end");
      this.#state = "half-closed";
    }
    return Promise.resolve();
  }

  /** As in TCP, closing over unread bytes resets the connection. */
  close() {
    if (this.#state === "closed") return;
    this.#send(this.#inbox[0] instanceof Uint8Array ? "reset" : "end");
    this.#state = "closed";
    this.owner.resources.delete(this);
    this.#network.sockets.delete(this);
    this.#notify();
  }

  /** Holds up what this end writes from now on. */
  stall(ms: number) {
    this.#lastArrival = Math.max(this.#lastArrival, this.#network.timeline.now + ms);
  }

  /** Resets both ends. What is on its way is lost. */
  cut() {
    for (const end of [this, this.other]) end.#arrive("reset");
  }

  #send(packet: Packet) {
    const { timeline, random } = this.#network;
    this.#lastArrival = Math.max(
      this.#lastArrival,
      timeline.now + random.between(1, timeline.now < this.#network.congestedUntil ? CONGESTED_MS : 8),
    );
    this.#network.inFlight++;
    timeline.after(this.#lastArrival - timeline.now, () => (this.#network.inFlight--, this.other.#arrive(packet)));
  }

  #arrive(packet: Packet) {
    if (this.#wasReset) return;
    if (this.#state === "closed") return void (packet instanceof Uint8Array && this.#send("reset"));
    this.#wasReset = packet === "reset";
    this.#inbox.push(packet);
    this.#notify();
  }

  #notify() {
    if (this.#wake) this.owner.after(0, this.#wake);
    this.#wake = undefined;
  }
}

export class Network {
  readonly timeline: Timeline;
  readonly random: Random;
  readonly tap: Tap;
  readonly sockets = new Set<Socket>();
  /** Hosts to which a connection gets no answer. */
  readonly unreachable = new Set<string>();
  congestedUntil = 0;
  /** How many packets are on their way. */
  inFlight = 0;
  /** Several processes may listen on one address, as behind a load balancer. */
  readonly #listeners = new Set<{ address: string; owner: Process; acceptor: Acceptor }>();
  #lastPort = 30_000;

  constructor(timeline: Timeline, random: Random, tap: Tap) {
    this.timeline = timeline;
    this.random = random;
    this.tap = tap;
  }

  /** The network as one process sees it. */
  of(owner: Process) {
    return {
      connect: (endpoint: Endpoint, signal: AbortSignal) => this.#connect(owner, endpoint, signal),
      listen: ({ port }: Endpoint, acceptor: Acceptor) => {
        const listener = { address: addressOf({ host: owner.host, port }), owner, acceptor };
        const opened = { port, close: () => void this.#listeners.delete(listener) };
        this.#listeners.add(listener);
        owner.resources.add(opened);
        return Promise.resolve(opened);
      },
    };
  }

  #connect(owner: Process, { host, port }: Endpoint, signal: AbortSignal) {
    return new Promise<Socket>((resolve, reject) => {
      if (signal.aborted) return reject(signal.reason);
      signal.addEventListener("abort", () => reject(signal.reason));
      owner.after(this.random.between(1, 8), () => {
        if (signal.aborted || this.unreachable.has(host)) return;
        const [here, there] = [{ host: owner.host, port: ++this.#lastPort }, { host, port }];
        const listeners = [...this.#listeners].filter(({ address }) => address === addressOf(there));
        if (listeners.length === 0) return reject(new Deno.errors.ConnectionRefused("Connection refused"));
        const listener = this.random.pick(listeners);
        const [near, far] = [new Socket(this, owner, here, there), new Socket(this, listener.owner, there, here)];
        [near.other, far.other] = [far, near];
        // The system accepts for a process that is paused.
        listener.owner.after(0, () => {
          if (this.#listeners.has(listener) && listener.acceptor.screen(here) === undefined) {
            listener.acceptor.accept(far);
          } else far.close();
        });
        resolve(near);
      });
    });
  }
}
