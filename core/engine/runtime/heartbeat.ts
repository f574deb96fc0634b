// The heartbeat that tells the other processes on a store that this one is alive.
import type { RealTime } from "../../clock.ts";
import { LEASE_MS, type NodeInfo, type Nodes } from "../../store/nodes.ts";
import type { Store } from "../../store/store.ts";

// Leases go by real time, whatever clock is injected: they stand for a process being alive.
const BEAT_MS = LEASE_MS / 4;

/** This process as one of the store's nodes. While it beats, the queues that it holds stay its own. */
export class Heartbeat {
  readonly id: string;
  /** The addresses on which it listens. */
  readonly listeners: Set<string> = new Set();
  /** Whether it takes any queue, so that the other nodes leave it a share. */
  shares = false;
  readonly #nodes: Nodes;
  readonly #realTime: RealTime;
  readonly #info: Pick<NodeInfo, "role" | "startedAt">;
  readonly #stop = Promise.withResolvers<void>();
  #joined: Promise<void> | undefined;
  #cancelBeat: (() => void) | undefined;
  #left = false;

  constructor({ nodes, realTime }: Store, { id, role, startedAt }: { id?: string; role: string; startedAt: number }) {
    this.id = id ?? crypto.randomUUID();
    this.#realTime = realTime;
    this.#nodes = nodes;
    this.#info = { role, startedAt };
  }

  /** Resolves when `hlo stop` asks this node to end. */
  get stopRequested(): Promise<void> {
    return this.#stop.promise;
  }

  /** Starts to beat, unless it already does. It fails if the store cannot be written. */
  join(): Promise<void> {
    return this.#joined ??= this.beat().then(() => this.#schedule(), (error) => {
      this.#joined = undefined;
      throw error;
    });
  }

  async beat(): Promise<void> {
    const info = { ...this.#info, host: hostName(), pid: Deno.pid, listeners: [...this.listeners] };
    if (await this.#nodes.beat(this.id, info, this.shares)) this.#stop.resolve();
  }

  async leave(): Promise<void> {
    this.#left = true;
    this.#cancelBeat?.();
    // If the store fails, the lease runs out by itself.
    if (this.#joined) await this.#nodes.leave(this.id).catch(() => {});
  }

  #schedule(): void {
    if (this.#left) return;
    this.#cancelBeat = this.#realTime.after(BEAT_MS, () => this.beat().catch(() => {}).then(() => this.#schedule()));
  }
}

/** This machine's name, or nothing if Deno may not ask for it. */
export function hostName(): string {
  return Deno.permissions.querySync({ name: "sys", kind: "hostname" }).state === "granted" ? Deno.hostname() : "";
}
