// The `routes` of a configuration: their keys, and the built-in handler that they give a listener.
import type { AnyListenerConfig, Config } from "./config.ts";
import type { KeyPath, Mistake } from "./mistakes.ts";

/** Which of a listener's messages go to which links, and how they are edited on the way. */
export interface RouteConfig {
  /** The name of a listener, or several. */
  from: string | string[];
  /** Conditions of `hlo filter`, all of which must hold. Without any, the route takes every message. */
  when?: string | string[];
  /** The conditions must hold for one and the same such segment. */
  each?: string;
  /** Edits of `hlo set`, in order: `"MSH-5=LAB"`, `{ remove: "Z*" }`, or `{ call: "./fix.ts#name" }`. */
  edit?: (string | Record<string, string>)[];
  /** The name of a link, or several. Each gets a copy on its queue. A route has either this or `ask`. */
  to?: string | string[];
  /** The name of a link that is sent the message at once, and whose answer the sender gets. */
  ask?: string;
}

const ROUTES_HANDLER = /^routes\((.+)\)$/s;

/** The values of a key that takes one or a list. */
export function listOf(value: string | string[] | undefined): string[] {
  return value === undefined ? [] : [value].flat();
}

/** The same, each with its own path. */
export function itemsOf(route: string, key: keyof RouteConfig, value?: string | string[]): [KeyPath, string][] {
  return listOf(value).map((item, at) => [["routes", route, key, ...Array.isArray(value) ? [at] : []], item]);
}

/** The links that a route sends to, or the one that it asks. */
export function linksOf({ ask, to }: RouteConfig): string[] {
  return listOf(ask ?? to);
}

/** The listener whose routes a handler's name stands for, if it does. */
export function routedListener(handler: string | undefined): string | undefined {
  return handler?.startsWith("routes(") ? ROUTES_HANDLER.exec(handler)?.[1] : undefined;
}

/**
 * The listeners, with the built-in handler on those that have routes. Its name holds the listener's, so two listeners
 * never have the same handler, and a process that lacks a listener's routes leaves its messages alone.
 */
export function withRoutes({ listeners = [], routes = {} }: Config): AnyListenerConfig[] {
  const routed = new Set(Object.values(routes).flatMap(({ from }) => from));
  return listeners.map((it) => routed.has(it.name!) ? { ...it, handler: `routes(${it.name})` } : it);
}

function* wrongNames(items: [KeyPath, string][], known: string[], where: string): Generator<Mistake> {
  const hint = known.length > 0 ? `The ${where} are ${known.join(", ")}.` : undefined;
  for (const [at, [path, name]] of items.entries()) {
    if (!known.includes(name)) yield { path, text: `names "${name}", which is not in ${where}`, hint };
    else if (items.findIndex(([, other]) => other === name) < at) yield { path, text: `names "${name}" twice` };
  }
}

function* unanswerable(name: string, { from, ask }: RouteConfig, { listeners, links }: Config): Generator<Mistake> {
  const path = ["routes", name, "ask"];
  const hint = "To queue a copy, write to in place of ask.";
  const folder = listeners?.find((listener) => listener.folder !== undefined && listOf(from).includes(listener.name!));
  if (folder) yield { path, text: `cannot take from the folder ${folder.name}, where nobody hears an answer`, hint };
  const link = links?.[ask!];
  if (link?.folder !== undefined) yield { path, text: `names the folder ${ask}, which gives no answer`, hint };
  if (link?.accept !== undefined) {
    yield { path, text: `names ${ask}, which has accept and so cannot be reached at once`, hint };
  }
  if (link?.singleConnection) {
    yield { path, text: `names ${ask}, which has singleConnection, and each ask needs a connection of its own`, hint };
  }
}

/** What is wrong between the routes, the listeners and the links. Conditions and edits are read later. */
export function* routeMistakes(config: Config): Generator<Mistake> {
  const { listeners = [], links = {}, routes = {} } = config;
  for (const [name, route] of Object.entries(routes)) {
    const { from, when, each, to, ask } = route;
    const key = (key: string, text: string): Mistake => ({ path: ["routes", name, key], text });
    yield* wrongNames(itemsOf(name, "from", from), listeners.flatMap(({ name }) => name ?? []), "listeners");
    yield* wrongNames(itemsOf(name, "to", to), Object.keys(links), "links");
    yield* wrongNames(itemsOf(name, "ask", ask), Object.keys(links), "links");
    if (listOf(from).length === 0) yield key("from", "names no listener");
    if (ask === undefined && listOf(to).length === 0) yield key("to", to ? "names no link" : "is missing");
    if (ask !== undefined && to !== undefined) yield key("ask", "cannot stand with to; give each a route of its own");
    if (ask !== undefined) yield* unanswerable(name, route, config);
    if (each !== undefined && listOf(when).length === 0) {
      yield {
        ...key("each", "works only with when"),
        hint: `For a message for each segment, edit with split: ${each}`,
      };
    }
  }
  for (const [at, { name, handler, unmatched }] of listeners.entries()) {
    const route = Object.keys(routes).find((route) => listOf(routes[route].from).includes(name!));
    if (route !== undefined && handler !== undefined) {
      yield {
        path: ["listeners", at, "handler"],
        text: `cannot stand with the route ${route}: a listener has routes or a handler, not both`,
        hint: "A route can call a function, with the edit call: ./file.ts#name",
      };
    }
    if (route === undefined && unmatched !== undefined) {
      yield { path: ["listeners", at, "unmatched"], text: "works only on a listener that a route takes from" };
    }
  }
}
