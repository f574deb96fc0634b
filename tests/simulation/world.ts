// The world of one run: sites whose nodes are real engines on a real store, in virtual time and on a network in memory.
import { existsSync } from "node:fs";
import { systemStatus } from "../../core/engine/admin/status.ts";
import { settingsOf } from "../../core/engine/config/settings.ts";
import { engineOn } from "../../core/engine/engine.ts";
import { openRuntime, type Runtime } from "../../core/engine/runtime/runtime.ts";
import { StoreError } from "../../core/store/database.ts";
import type { Config, Engine } from "../../mod.ts";
import { Disk } from "./disk.ts";
import { handlersOf } from "./handlers.ts";
import { Model } from "./model.ts";
import { Network } from "./network.ts";
import { Random } from "./random.ts";
import { addressOfLink, type Host, NODES_OF, someConfig } from "./sites.ts";
import { Process, Timeline } from "./timeline.ts";
import { environmentOf } from "../../core/engine/environment.ts";

const EPOCH_MS = Date.UTC(2030, 0, 15, 12);

export interface Node {
  process: Process;
  /** Absent while it starts. */
  engine?: Engine;
  config: Config;
  /** Whether its configuration has every link and listener. */
  whole: boolean;
  stopping?: boolean;
}

export class Site {
  readonly host: Host;
  readonly disk: Disk;
  readonly nodes: Node[] = [];
  /** An engine that is never started and never fails: the operator's commands, and the application that queues. */
  console!: Engine;
  /** How far the site's clock has been stepped. */
  offsetMs = 0;
  wasSetBack = false;
  readonly #world: World;
  readonly #path: string;
  #consoleRuntime!: Runtime;
  #starts = 0;

  constructor(world: World, host: Host, folder: string) {
    this.#world = world;
    this.host = host;
    this.disk = new Disk(world.random);
    this.#path = `${folder}/${host}.db`;
  }

  async open() {
    const config = someConfig(this.host, this.#world.random, { whole: true });
    this.#consoleRuntime = await this.#runtimeIn(this.#world.spawn(`${this.host}-console`, this.host), config, false);
    this.console = engineOn(this.#consoleRuntime);
    for (let place = 0; place < NODES_OF[this.host]; place++) await this.start(place, config, true);
  }

  /** What `hlo status` says. */
  status() {
    return systemStatus(this.#consoleRuntime);
  }

  /** Starts a new process in the place of one that has ended. */
  async start(place: number, config: Config, whole: boolean) {
    const { model } = this.#world;
    const process = this.#world.spawn(`${this.host}${++this.#starts}`, this.host);
    const node: Node = this.nodes[place] = { process, config, whole };
    model.tell(`${process.name} starts`);
    try {
      const engine = engineOn(await this.#runtimeIn(process, config, true));
      engine.on((event) => {
        if (event.event === "error") model.tell(`${process.name} cannot ${event.action}: ${event.reason}`);
        if (event.event === "sending") this.#world.onSending?.(this, node);
      });
      await engine.start();
      node.engine = engine;
    } catch (error) {
      if (!(error instanceof StoreError)) throw error;
      model.tell(`${process.name} cannot start`);
      process.kill();
    }
  }

  #runtimeIn(process: Process, config: Config, mayFail: boolean) {
    const { timeline, network } = this.#world;
    const time = {
      now: () => EPOCH_MS + timeline.now + this.offsetMs,
      elapsed: () => timeline.now,
      after: (ms: number, action: () => void) => process.after(ms, action),
      nextTurn: () => process.sleep(0),
    };
    const environment = environmentOf(settingsOf(config), time, {
      realTime: time,
      network: network.of(process),
    });
    return openRuntime(environment, {
      db: this.#path,
      node: process.name,
      handlers: handlersOf(process, this.#world),
      wrapDatabase: (database) => this.disk.attach(database, process, { mayFail }),
    });
  }
}

export class World {
  readonly timeline = new Timeline();
  readonly model = new Model(this.timeline);
  readonly random: Random;
  readonly network: Network;
  readonly sites: Site[];
  /** Set by a fault that waits for a message to be in flight. */
  onSending: ((site: Site, node: Node) => void) | undefined;
  // A file in memory, where there is one, spares each commit its sync.
  readonly #folder = Deno.makeTempDirSync({ prefix: "hlo-sim-", dir: existsSync("/dev/shm") ? "/dev/shm" : undefined });
  readonly #processes: Process[] = [];

  constructor(seed: number) {
    this.random = new Random(seed);
    this.network = new Network(this.timeline, this.random, this.model);
    this.sites = (Object.keys(NODES_OF) as Host[]).map((host) => new Site(this, host, this.#folder));
  }

  site(host: Host) {
    return this.sites.find((site) => site.host === host)!;
  }

  spawn(name: string, host: string) {
    this.#processes.push(new Process(this.timeline, name, host));
    return this.#processes.at(-1)!;
  }

  /** Shows the model every record of a site. It must see each before purge can take it. */
  async look({ host, console }: Site) {
    const found = [];
    for await (const record of console.search()) {
      const text = this.model.sightings.get(`${host} ${record.id}`)?.text ?? `${await console.message(record.id)}`;
      found.push({ record, text, to: addressOfLink(record.direction === "out" ? record.link : record.handler) });
    }
    this.model.see(host, found);
  }

  [Symbol.dispose]() {
    for (const process of this.#processes) process.kill();
    Deno.removeSync(this.#folder, { recursive: true });
  }
}
