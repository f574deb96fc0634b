// Finding a handler by its name, and importing its file.
import { pathToFileURL } from "node:url";
import { HloError, reasonOf } from "../../codec/errors.ts";
import type { Handler } from "./handler_api.ts";
import { fileOf, handlerName } from "../config/handler_name.ts";
import type { Settings } from "../config/settings.ts";

interface Loaded {
  module: Promise<Record<string, unknown>>;
  /** Tells one state of the file from another. */
  version: string | undefined;
}

// Shared by all engines in the process, as Deno's own cache of modules is.
const modules = new Map<string, Loaded>();

function versionOf(path: string): string | undefined {
  try {
    const { mtime, size } = Deno.statSync(path);
    return `${mtime?.getTime()}-${size}`;
  } catch {
    return undefined;
  }
}

/** Every handler that a configuration names, with its key. */
export function* declaredHandlers(settings: Settings): Generator<{ key: string; name: string }> {
  const owners: [string, object][] = settings.listeners.map((listener, index) => [`listeners[${index}]`, listener]);
  for (const [name, application] of settings.applications) {
    owners.push([`applications.${name}`, application]);
    for (const [type, entry] of Object.entries(application.messages ?? {})) {
      owners.push([`applications.${name}.messages.${type}`, entry]);
    }
  }
  for (const [name, protocol] of settings.protocols) owners.push([`protocols.${name}`, protocol]);
  for (const [path, owner] of owners) {
    for (const [key, name] of Object.entries(owner)) {
      if (name !== undefined && /[hH]andler$|^on[A-Z]/.test(key)) yield { key: `${path}.${key}`, name };
    }
  }
}

/** The handlers that this process can run. */
export class Handlers {
  readonly #registered: Map<string, Handler>;
  readonly #ownFiles = new Set<string>();
  readonly #failedFiles = new Set<string>();

  constructor(settings: Settings, registered: Record<string, Handler> = {}) {
    this.#registered = new Map(Object.entries(registered));
    for (const { name } of declaredHandlers(settings)) this.adopt(name);
  }

  register(name: string, handler: Handler): void {
    this.#registered.set(name, handler);
  }

  /** Makes a handler in a file this process's own. */
  adopt(name: string): void {
    if (!this.#ownFiles.has(name) && fileOf(name)) this.#ownFiles.add(name);
  }

  /** Whether this process registered the handler, or was configured with it. */
  owns(name: string): boolean {
    return this.#registered.has(name) || this.#ownFiles.has(name);
  }

  /** Whether there is a function or a file by that name here. */
  exists(name: string): boolean {
    const file = fileOf(name);
    return this.#registered.has(name) || (file !== undefined && versionOf(file.path) !== undefined);
  }

  /** The stored form of a callback's name. A file must exist now; a name may be another program's. */
  nameOf(callback: string): string {
    if (this.#registered.has(callback)) return callback;
    if (callback === "") throw new HloError("a handler's name is empty");
    const name = handlerName(callback);
    if (fileOf(name) && !this.exists(name)) throw new HloError(`cannot find the handler ${name}`);
    return name;
  }

  /** A file is read once; again only if it has changed and `afresh` is set, or it failed to load. */
  async load(name: string, afresh = false): Promise<Handler> {
    const registered = this.#registered.get(name);
    if (registered) return registered;
    const file = fileOf(name);
    if (!file) throw new HloError(`cannot load the handler ${name}: no function is registered under that name`);
    try {
      const handler = (await this.#import(file.path, afresh))[file.exported];
      if (typeof handler === "function") return handler as Handler;
      throw new Error(
        file.exported === "default" ? "it has no default export that is a function" : "it has no such function",
      );
    } catch (cause) {
      this.#failedFiles.add(file.path);
      throw new HloError(`cannot load the handler ${name}: ${reasonOf(cause)}`, { cause });
    }
  }

  #import(path: string, afresh: boolean): Promise<Record<string, unknown>> {
    const loaded = modules.get(path);
    const failed = this.#failedFiles.delete(path);
    if (loaded && !afresh && !failed) return loaded.module;
    const version = versionOf(path);
    if (version === undefined) throw new Error("there is no such file");
    if (loaded?.version === version) return loaded.module;
    // Deno caches a module by its URL, failures too.
    const module = import(pathToFileURL(path).href + (loaded ? `?${version}` : ""));
    modules.set(path, { module, version });
    return module;
  }
}
