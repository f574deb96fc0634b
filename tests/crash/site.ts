// One installation: a store, a configuration, and a real `hlo` process that can be killed, starved and started again.
import { DatabaseSync } from "node:sqlite";
import { type Config, type MessageFilter, openEngine } from "../../mod.ts";
import { denoArgs, scratch } from "../support/cli.ts";
import { eventually } from "../support/clock.ts";
import { records } from "../support/engine.ts";

export interface SiteOptions {
  /** `run` by default. */
  command?: string[];
  /** Another site's store, to share. */
  db?: string;
  denoFlags?: string[];
  /** Options of `prlimit` to run under. */
  caps?: string[];
}

export class Site {
  readonly folder = scratch();
  readonly db: string;
  /** Standard error, of this life or the last. */
  log = "";
  /** How each life ended that nobody killed, and each error that was logged. */
  readonly troubles: string[] = [];
  readonly #options: SiteOptions;
  #child: Deno.ChildProcess | undefined;
  #ended: Promise<void> | undefined;

  constructor(config: Config, options: SiteOptions = {}) {
    this.#options = options;
    this.db = options.db ?? this.folder.path("hlo.db");
    this.folder.write("hlo.json", JSON.stringify(config));
  }

  get pid() {
    return this.#child!.pid;
  }

  start() {
    const { command = ["run"], denoFlags = [], caps } = this.#options;
    const deno = denoArgs([...command, "--db", this.db, "--config", "hlo.json"]).toSpliced(1, 0, ...denoFlags);
    const child = this.#child = new Deno.Command("sh", {
      // With SIGXFSZ ignored, a write past the limit on file size fails as one to a full disk does.
      args: ["-c", `trap '' XFSZ; exec "$@"`, "sh", ...caps ? ["prlimit", ...caps] : [], Deno.execPath(), ...deno],
      cwd: this.folder.dir,
      env: { NO_COLOR: "1" },
      stdin: "null",
      stdout: "null",
      stderr: "piped",
    }).spawn();
    this.log = "";
    this.#ended = (async () => {
      for await (const text of child.stderr.pipeThrough(new TextDecoderStream())) this.log += text;
      const { code } = await child.status;
      if (this.#child === child) this.troubles.push(`it ended by itself with ${code}: ${this.log.slice(-300)}`);
      this.troubles.push(...this.log.match(/^(\S+ )?error\b.*|^.*uncaught.*/gm) ?? []);
    })();
    return this;
  }

  said(pattern: RegExp) {
    return eventually(() => pattern.exec(this.log), `hlo says ${pattern}`).catch((error) => {
      throw new Error(`${error.message}; it said: ${this.log.slice(-500)}`);
    });
  }

  async port() {
    return Number((await this.said(/listening on \S+:(\d+)/))[1]);
  }

  async kill() {
    const child = this.#child;
    this.#child = undefined;
    try {
      child?.kill("SIGKILL");
    } catch {
      this.#child = child;
    }
    await this.#ended;
  }

  /** Holds the store's write lock until the result is disposed of. */
  async lock(): Promise<Disposable> {
    const db = new DatabaseSync(this.db);
    await eventually(() => {
      try {
        return db.exec("BEGIN IMMEDIATE"), true;
      } catch {
        return false;
      }
    }, "the store's lock is free");
    return { [Symbol.dispose]: () => db.close() };
  }

  /** Makes the process's writes to files fail past `bytes`, until the result is disposed of. */
  fillDisk(bytes = 0): Disposable {
    const limit = (soft: number | string) => {
      const { success } = new Deno.Command("prlimit", { args: [`--pid=${this.pid}`, `--fsize=${soft}:`] }).outputSync();
      if (!success) throw new Error("prlimit failed");
    };
    limit(bytes);
    return { [Symbol.dispose]: () => limit("unlimited") };
  }

  async records(filter?: MessageFilter) {
    await using engine = await openEngine({ db: this.db });
    return await records(engine, filter);
  }

  async [Symbol.asyncDispose]() {
    await this.kill();
    this.folder[Symbol.dispose]();
  }
}
