// Holds the compiled routes of one configuration. A process without routes never loads the code of edits.
import { systemClock, within } from "../../base/clock.ts";
import { HloError } from "../../base/errors.ts";
import { interruptibleCaller } from "../../base/interruptible.ts";
import type { EditFunction } from "../../edit/call.ts";
import { keyName, type Mistake, refuseMistakes } from "../config/mistakes.ts";
import { listOf } from "../config/routes.ts";
import { SECOND_MS, type Settings } from "../config/settings.ts";
import type { ListenerRoutes, RouteSet } from "./route_set.ts";

/** A user's function, as the loader of handlers gives it. With `afresh` it reads a file that has changed. */
export type FunctionLoader = (name: string, afresh: boolean) => Promise<{ handler: unknown; approve?(): void }>;

interface Compiled {
  set: RouteSet;
  mistakes: Mistake[];
  /** What its `call` edits were given, by name. */
  functions: Map<string, Awaited<ReturnType<FunctionLoader>>>;
}

/** A listener's routes, as they are to be used for one message. */
export interface LoadedRoutes {
  routes: ListenerRoutes;
  /** If they call a changed file: makes them the routes for all messages. For when they have worked. */
  approve?(): void;
}

export class RouteLoader {
  /** Is told what edits warn of, once for each edit and cause. */
  onWarning: (warning: Mistake) => void = () => {};
  readonly #settings: Settings;
  readonly #loadFunction: FunctionLoader;
  readonly #listeners: Set<string>;
  readonly #warned = new Set<string>();
  #loading: Promise<Compiled> | undefined;
  #compiled: Compiled | undefined;

  constructor(settings: Settings, loadFunction: FunctionLoader) {
    this.#settings = { ...settings };
    this.#loadFunction = loadFunction;
    this.#listeners = new Set(settings.routes.values().flatMap(({ from }) => listOf(from)));
  }

  /** Whether a route takes from this listener. */
  has(listener: string | undefined): boolean {
    return listener !== undefined && this.#listeners.has(listener);
  }

  isLoaded(listener: string | undefined): boolean {
    return this.#compiled !== undefined && this.has(listener);
  }

  /** A listener's routes, if they have been read. */
  loadedFor(listener: string): ListenerRoutes | undefined {
    return this.#compiled?.set.get(listener);
  }

  /** Reads all the routes, and gives their mistakes. Once there are none, it never reads them again. */
  async mistakes(): Promise<Mistake[]> {
    if (this.#listeners.size === 0 || this.#compiled) return [];
    const compiled = await (this.#loading ??= this.#compile(false).finally(() => this.#loading = undefined));
    if (compiled.mistakes.length === 0) this.#compiled ??= compiled;
    return compiled.mistakes;
  }

  /** The same, but it throws a `ConfigError` for a mistake. */
  async load(): Promise<void> {
    refuseMistakes(this.#settings.source, await this.mistakes());
  }

  /** With `afresh`, functions are tried as their files are now, while other messages keep the last that worked. */
  async routesOf(listener: string, afresh = false): Promise<LoadedRoutes> {
    if (!this.has(listener)) throw new HloError(`cannot route the messages of ${listener}: no route takes from it`);
    if (!this.#compiled) await this.load();
    if (!afresh || !await this.#hasChangedFunction()) return { routes: this.#compiled!.set.get(listener)! };
    const fresh = await this.#compile(true);
    refuseMistakes(this.#settings.source, fresh.mistakes);
    const approve = (): void => {
      this.#compiled = fresh;
      for (const loaded of fresh.functions.values()) loaded.approve?.();
    };
    return { routes: fresh.set.get(listener)!, approve };
  }

  async #hasChangedFunction(): Promise<boolean> {
    for (const [name, { handler }] of this.#compiled!.functions) {
      if ((await this.#loadFunction(name, true)).handler !== handler) return true;
    }
    return false;
  }

  async #compile(afresh: boolean): Promise<Compiled> {
    const { compileRoutes } = await import("./compile.ts");
    const functions: Compiled["functions"] = new Map();
    const timeoutMs = this.#settings.timeouts.handler * SECOND_MS;
    const compiled = await compileRoutes(this.#settings, {
      loadFunction: async (name) => {
        const loaded = functions.get(name) ?? await within(systemClock, timeoutMs, this.#loadFunction(name, afresh));
        if (!loaded) throw new HloError(`${name} has not loaded in ${timeoutMs / SECOND_MS} s`);
        functions.set(name, loaded);
        const change = loaded.handler as EditFunction;
        return (message) => interruptibleCaller()(() => change(message), timeoutMs) as ReturnType<EditFunction>;
      },
      onWarning: (warning) => this.#warn(warning),
    });
    return { ...compiled, functions };
  }

  #warn({ path, text, hint }: Mistake): void {
    // A warning that counts goes on in other words each time.
    const key = `${keyName(path)} ${text.split(" ", 2)}`;
    if (this.#warned.has(key)) return;
    this.#warned.add(key);
    this.onWarning({ path, text: `may be wrong: ${text}`, hint });
  }
}
