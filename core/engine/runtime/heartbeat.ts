// The heartbeat that tells the other processes on a store that this one is alive.
import { linkNameOf } from "../../store/record.ts";
import type { Worker } from "node:worker_threads";
import { type RealTime, within } from "../../base/clock.ts";
import { threadFile } from "../../base/own_code.ts";
import { OutdatedError } from "../../store/database.ts";
import {
  LEASE_MS,
  type NodeInfo,
  type Nodes,
  type OpenFeed,
  type Problem,
  type ReloadAnswer,
  type ReloadOutcome,
} from "../../store/nodes.ts";
import type { Store } from "../../store/store.ts";
import { configDigest } from "../config/load_settings.ts";
import type { ConfigSource } from "../config/settings.ts";
import type { StandbyOrders } from "./standby_thread.ts";

// Leases go by real time, whatever clock is injected: they stand for a process being alive.
const BEAT_MS = LEASE_MS / 4;
const THREAD_FILE = threadFile("core/engine/runtime/standby_thread.ts");
const THREAD_ANSWER_MS = 3000;
// V8 would reserve 512 MiB for the thread's compiled code, and end the process if a cap on memory leaves no such room.
const THREAD_LIMITS = { codeRangeSizeMb: 16 };

export interface HeartbeatOptions extends Pick<NodeInfo, "role" | "startedAt"> {
  id?: string;
  /** The link of each open connection that has one. */
  linkConnections?: ReadonlyMap<number, string>;
  configSource?: ConfigSource;
  /** How a second thread reaches the store. Without it, a process that is busy for a whole lease seems dead. */
  standby?: Omit<StandbyOrders, "node" | "pulse" | "pulseMs">;
}

interface StandbyThread {
  worker: Worker;
  pulse: Int32Array;
  ready: Promise<unknown>;
  left: Promise<unknown>;
}

/** This process as one of the store's nodes. While it beats, the queues that it holds stay its own. */
export class Heartbeat {
  readonly id: string;
  /** The addresses on which it listens. */
  readonly listeners: Set<string> = new Set();
  /** Each says how one of its open listeners stands. */
  readonly openListeners: Set<() => OpenFeed> = new Set();
  /** Whether it has loaded an `onAlert`. */
  alerts = false;
  /** Whether it takes any queue, so that the other nodes leave it a share. */
  shares = false;
  /** Is called for `hlo reload`, one call at a time. A request waits until there is one. It must not throw. */
  onReload: (() => Promise<ReloadOutcome>) | undefined;
  readonly #problems = new Map<string, Problem>();
  readonly #nodes: Nodes;
  readonly #realTime: RealTime;
  readonly #options: HeartbeatOptions;
  #configSource: ConfigSource | undefined;
  #config: NodeInfo["config"];
  #reloadAnswer: ReloadAnswer | undefined;
  #isReloading = false;
  readonly #stop = Promise.withResolvers<void>();
  #joined: Promise<void> | undefined;
  #cancelBeat: (() => void) | undefined;
  #thread: StandbyThread | undefined;
  #left = false;

  constructor({ nodes, realTime }: Store, options: HeartbeatOptions) {
    this.id = options.id ?? crypto.randomUUID();
    this.#realTime = realTime;
    this.#nodes = nodes;
    this.#options = options;
    this.#configSource = options.configSource;
  }

  /** Says that the node now runs another configuration. */
  reportConfig(source: ConfigSource | undefined): void {
    [this.#configSource, this.#config] = [source, undefined];
  }

  /** Resolves when `hlo stop` asks this node to end, or a later release has upgraded the store. */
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

  /**
   * Says why a handler cannot be loaded or, with no reason, that it now can. From the next beat on, `status`, the
   * metrics and `onAlert` know. The reason must hold no patient data.
   */
  reportHandler(handler: string, whyUnloadable?: string): void {
    this.reportProblem("handler-unloadable", handler, whyUnloadable);
  }

  /** The same for any problem that only this node can know of. With no text, it has ended. */
  reportProblem(code: string, subject: string, text?: string): void {
    if (text === undefined) this.#problems.delete(`${code} ${subject}`);
    else this.#problems.set(`${code} ${subject}`, { code, subject, text });
  }

  /** What this node says of itself now. */
  info(): NodeInfo {
    const { role, startedAt, linkConnections } = this.#options;
    const configSource = this.#configSource;
    this.#config ??= configSource && { file: configSource.file, digest: configDigest(configSource.config) };
    const links = [...Map.groupBy(linkConnections?.values() ?? [], linkNameOf)]
      .map(([name, { length }]): OpenFeed => ({ kind: "link", name, connections: length }));
    return {
      role,
      startedAt,
      host: hostName(),
      pid: Deno.pid,
      listeners: [...this.listeners],
      problems: [...this.#problems.values()],
      feeds: [...[...this.openListeners].map((describe) => describe()), ...links],
      config: this.#config,
      alerts: this.alerts,
      reload: this.#reloadAnswer,
    };
  }

  async beat(routine = false): Promise<void> {
    try {
      const { stop, reloads } = await this.#nodes.beat(this.id, this.info(), this.shares, routine);
      if (stop) this.#stop.resolve();
      else if (reloads > (this.#reloadAnswer?.request ?? 0)) void this.#reload(reloads);
    } catch (error) {
      if (error instanceof OutdatedError) this.#stop.resolve();
      throw error;
    }
  }

  /** Resolves when the node would stay alive through users' code that does not give the event loop back for a while. */
  readyForLongWork(): Promise<unknown> | undefined {
    const { standby } = this.#options;
    if (!standby || !this.#joined || this.#left || !THREAD_FILE) return undefined;
    return (this.#thread ??= this.#startThread(THREAD_FILE, standby)).ready;
  }

  async leave(): Promise<void> {
    this.#left = true;
    this.#cancelBeat?.();
    if (this.#thread) await this.#stopThread(this.#thread);
    // If the store fails, the lease runs out by itself.
    if (this.#joined) await this.#nodes.leave(this.id).catch(() => {});
  }

  async #reload(request: number): Promise<void> {
    if (!this.onReload || this.#isReloading) return;
    this.#isReloading = true;
    this.#reloadAnswer = { request, ...await this.onReload() };
    this.#isReloading = false;
    if (!this.#left) await this.beat().catch(() => {});
  }

  #startThread(file: URL, standby: NonNullable<HeartbeatOptions["standby"]>): StandbyThread {
    const pulse = new Int32Array(new SharedArrayBuffer(4));
    const { Worker } = process.getBuiltinModule("node:worker_threads");
    const worker = new Worker(file, { resourceLimits: THREAD_LIMITS });
    const says = (word: string): Promise<unknown> =>
      new Promise((resolve) => {
        worker.on("message", (said) => said === word && resolve(said));
        // Without the thread, the worst that happens is a redelivery.
        worker.on("error", resolve);
      });
    worker.postMessage({ ...standby, node: this.id, pulse, pulseMs: BEAT_MS } satisfies StandbyOrders);
    return { worker, pulse, ready: within(this.#realTime, THREAD_ANSWER_MS, says("ready")), left: says("left") };
  }

  /** `terminate` resolves before the thread's files are closed, and until they are, Windows lets nobody move the store. */
  async #stopThread({ worker, left }: StandbyThread): Promise<void> {
    worker.postMessage("leave");
    await within(this.#realTime, THREAD_ANSWER_MS, left);
    worker.terminate();
  }

  #schedule(): void {
    if (this.#left) return;
    if (this.#thread) Atomics.add(this.#thread.pulse, 0, 1);
    this.#cancelBeat = this.#realTime.after(
      BEAT_MS,
      () => this.beat(true).catch(() => {}).then(() => this.#schedule()),
    );
  }
}

/** This machine's name, or nothing if Deno may not ask for it. */
function hostName(): string {
  return Deno.permissions.querySync({ name: "sys", kind: "hostname" }).state === "granted" ? Deno.hostname() : "";
}

/** Where either name is unknown, it is taken for this one. */
export function isOnOtherMachine({ host }: Pick<NodeInfo, "host">): boolean {
  return host !== "" && ![host, ""].includes(hostName());
}
