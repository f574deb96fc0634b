// Finding a handler by its name, and importing its file.
import { fileURLToPath, pathToFileURL } from "node:url";
import { infoOf } from "../../base/file_info.ts";
import { HloError, reasonOf } from "../../base/errors.ts";
import type { Handler } from "./handler_api.ts";
import { freshMark, importAfresh, importWithLibrary } from "./handler_library.ts";
import { fileOf, handlerName } from "../config/handler_name.ts";
import { keyName, type KeyPath } from "../config/mistakes.ts";
import { routedListener } from "../config/routes.ts";
import type { Settings } from "../config/settings.ts";
import { RouteLoader } from "../routes/route_loader.ts";

type Module = Record<string, unknown>;

/** The states of one file that have been imported. */
interface HandlerFile {
  /** By what tells one state from another. One that has failed is forgotten, so that it is tried again. */
  imports: Map<string, Promise<Module>>;
  /** Deno caches a module by its URL, failures too, so each import has a number of its own. */
  count: number;
  lastFailed?: boolean;
  /** The functions that live messages get, by their exported names. */
  serving: Module;
}

/** A handler that is ready to be called. */
export interface LoadedHandler {
  handler: Handler;
  /** If it comes from a changed file: makes that file the one for all messages. For when it has worked. */
  approve?(): void;
}

/** The code of the error for a file that cannot be parsed, or that imports one. */
export const UNPARSABLE = "handler-unparsable";

// Shared by all engines in the process, as Deno's own cache of modules is.
const FIRST_FILES = new Map<string, HandlerFile>();

function versionOf(path: string): string | undefined {
  const info = infoOf(path);
  return info && `${info.mtime?.getTime()}-${info.size}`;
}

/** Every handler that a configuration names, with its key. */
export function* declaredHandlers(settings: Settings): Generator<{ key: string; path: KeyPath; name: string }> {
  const owners: [KeyPath, object][] = [[[], { onAlert: settings.onAlert }]];
  for (const [at, listener] of settings.listeners.entries()) owners.push([["listeners", at], listener]);
  for (const [name, application] of settings.applications) {
    owners.push([["applications", name], application]);
    for (const [type, entry] of Object.entries(application.messages ?? {})) {
      owners.push([["applications", name, "messages", type], entry]);
    }
  }
  for (const [name, protocol] of settings.protocols) owners.push([["protocols", name], protocol]);
  for (const [above, owner] of owners) {
    for (const [key, name] of Object.entries(owner)) {
      const path = [...above, key];
      if (name === undefined || !/[hH]andler$|^on[A-Z]/.test(key)) continue;
      if (routedListener(name) === undefined) yield { key: keyName(path), path, name };
    }
  }
}

/** The handlers that this process can run. */
export class Handlers {
  /** The built-in handlers. Replace it to change the routes: a message in hand keeps those that it began with. */
  routes: RouteLoader;
  #registered: Map<string, Handler>;
  #files = FIRST_FILES;
  /** After a reload, what keeps its modules apart from the earlier ones. */
  #mark: string | undefined;
  readonly #ownFiles = new Set<string>();

  constructor(settings: Settings, registered: Record<string, Handler> = {}) {
    this.#registered = new Map(Object.entries(registered));
    this.routes = new RouteLoader(settings, (name, afresh) => this.load(name, afresh));
    for (const { name } of declaredHandlers(settings)) this.adopt(name);
  }

  /** The handlers of another configuration. They import every file anew, and leave these as they are. */
  renewed(settings: Settings): Handlers {
    const next = new Handlers(settings);
    [next.#registered, next.#files, next.#mark] = [this.#registered, new Map(), freshMark()];
    return next;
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
    return this.#registered.has(name) || this.#ownFiles.has(name) || this.routes.has(routedListener(name));
  }

  /** Whether there is a function or a file by that name here. */
  exists(name: string): boolean {
    const file = fileOf(name);
    return this.#registered.has(name) || this.routes.has(routedListener(name)) ||
      (file !== undefined && versionOf(file.path) !== undefined);
  }

  /** Whether `load` has its function at hand. */
  isLoaded(name: string): boolean {
    if (this.#registered.has(name) || this.routes.isLoaded(routedListener(name))) return true;
    const place = fileOf(name);
    return place !== undefined && this.#files.get(place.path)?.serving[place.exported] !== undefined;
  }

  /** The stored form of a callback's name. A file must exist now; a name may be another program's. */
  nameOf(callback: string): string {
    if (this.#registered.has(callback)) return callback;
    if (callback === "") throw new HloError("a handler's name is empty");
    const name = handlerName(callback);
    if (fileOf(name) && !this.exists(name)) throw new HloError(`cannot find the handler ${name}`);
    return name;
  }

  /** Loads a function or a listener's routes ahead of their first message. */
  prepare(name: string): Promise<object> {
    const listener = routedListener(name);
    return listener === undefined ? this.load(name) : this.routes.routesOf(listener);
  }

  /** A file is read once. With `afresh` its present state is tried, while other messages keep the last that worked. */
  async load(name: string, afresh = false): Promise<LoadedHandler> {
    const registered = this.#registered.get(name);
    if (registered) return { handler: registered };
    const place = fileOf(name);
    if (!place) throw new HloError(`cannot load the handler ${name}: no function is registered under that name`);
    const { path, exported } = place;
    const file = this.#files.getOrInsertComputed(
      path,
      () => ({ imports: new Map(), count: 0, serving: Object.create(null) }),
    );
    const serving = file.serving[exported] as Handler | undefined;
    if (serving && !afresh) return { handler: serving };
    try {
      const module = await importAsItIs(path, file, this.#mark);
      const handler = module[exported] as Handler;
      if (typeof handler !== "function") {
        throw new Error(
          exported === "default" ? "it has no default export that is a function" : "it has no such function",
        );
      }
      const functions = Object.fromEntries(Object.entries(module).filter(([, value]) => typeof value === "function"));
      if (serving) return { handler, approve: () => void Object.assign(file.serving, functions) };
      for (const key in functions) file.serving[key] ??= functions[key];
      return { handler };
    } catch (cause) {
      const code = isParseError(cause) ? UNPARSABLE : undefined;
      throw new HloError(`cannot load the handler ${name}: ${reasonOf(cause)}${placeOf(cause)}`, { cause, code });
    }
  }
}

/** Deno gives the place of a syntax error, or of an import that fails, on the last line of its message. */
function placeOf(error: unknown): string {
  const [, url, line] = /\n +at (file:[^?\s]+)\S*:(\d+):\d+\s*$/.exec(error instanceof Error ? error.message : "") ??
    [];
  return url === undefined ? "" : ` (at ${fileURLToPath(url)}:${line})`;
}

/** Only its words tell what Deno's parser or V8's found from a `SyntaxError` that the file's own code threw. */
function isParseError(error: unknown): boolean {
  if (error instanceof SyntaxError) return / at file:\S+:\d+:\d+$/.test(error.message);
  return error instanceof TypeError && /^SyntaxError: |could not be parsed/.test(error.message);
}

function importAsItIs(path: string, file: HandlerFile, mark: string | undefined): Promise<Module> {
  const version = versionOf(path);
  if (version === undefined) throw new Error("there is no such file");
  return file.imports.getOrInsertComputed(version, async () => {
    const url = pathToFileURL(path).href + (mark ?? "") + (file.count++ > 0 ? `?${file.count}` : "");
    const importing = file.lastFailed
      ? importAfresh(url)
      : mark
      ? importAfresh(url, mark)
      : importWithLibrary(url, path);
    file.lastFailed = false;
    try {
      return await importing;
    } catch (error) {
      file.imports.delete(version);
      file.lastFailed = true;
      throw error;
    }
  });
}
