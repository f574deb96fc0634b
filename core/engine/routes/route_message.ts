// What a listener's routes make of one message. Nothing is stored or sent here, so `check` and `run` share it.
import { HloError, reasonOf } from "../../base/errors.ts";
import type { Scope } from "../../codec/condition.ts";
import { derivedControlId } from "../../codec/control_id.ts";
import type { Message } from "../../codec/message.ts";
import { applyEdits } from "../../edit/edit.ts";
import type { Link } from "../config/links.ts";
import { withLinesJoined } from "../rules/line_breaks.ts";
import type { CompiledRoute, ListenerRoutes } from "./route_set.ts";

/** A message to route. */
export interface RouteSource {
  message: Message;
  /** Holds the FHS and BHS that it stands under. */
  envelope?: Message;
  /** Whether it came in one frame with others. */
  isMember?: boolean;
  /** The copies that it has been given before. */
  earlier?: readonly { link: string; controlId: string; route?: string }[];
}

export interface RoutedCopy {
  route: string;
  link: Link;
  message: Message;
}

export interface Routed {
  /** The names of the routes that match. */
  taken: string[];
  /** For each other route, the condition that failed. */
  missed: { route: string; condition: string }[];
  /** To be queued, in this order. */
  copies: RoutedCopy[];
  /** To be sent first, unless that was done before. Only an answer that accepts lets the copies be queued. */
  ask?: RoutedCopy;
}

/** A message that cannot be routed. The error's text may quote a function's, and `summary` does not. */
export class RouteError extends HloError {
  readonly summary: string;

  constructor(summary: string, cause?: unknown) {
    super(cause === undefined ? summary : `${summary}: ${reasonOf(cause)}`, { cause, code: "route-failed" });
    this.summary = summary;
  }
}

/** The first condition that fails; with `each`, for the segment that comes nearest to meeting them all. */
function failedCondition(
  route: CompiledRoute,
  message: Message,
  envelope?: Message,
  scopes?: Scope[],
): string | undefined {
  if (scopes?.length === 0) return `each: ${route.each!.name}`;
  let furthest = 0;
  for (const scope of scopes ?? [undefined]) {
    const at = route.conditions.findIndex(({ holds }) => !holds(message, envelope, scope));
    if (at < 0) return undefined;
    furthest = Math.max(furthest, at);
  }
  return route.conditions[furthest].text;
}

async function edited({ name, edits }: CompiledRoute, message: Message): Promise<Message[]> {
  try {
    return await applyEdits(edits, message.clone());
  } catch (cause) {
    throw new RouteError(`an edit of the route ${name} failed`, cause);
  }
}

/** Keeps the control ids of one source's copies apart on each link, or a receiver would drop one as a duplicate. */
class ControlIdsByLink {
  readonly #used = new Map<string, Set<string>>();

  constructor(earlier: NonNullable<RouteSource["earlier"]>) {
    for (const { link, controlId } of earlier) this.#used.getOrInsert(link, new Set()).add(controlId);
  }

  /** The message, or if the link has had its id, a copy under a new one. `check` must arrive at the same id as `run`. */
  claim(link: string, message: Message): Message {
    const used = this.#used.getOrInsert(link, new Set());
    let { controlId } = message.header;
    if (used.has(controlId)) {
      const bytes = message.toBytes();
      for (let count = used.size; used.has(controlId); count++) controlId = derivedControlId(bytes, count);
      const { segment } = message.header;
      message = message.clone().set(segment === "MSH" ? "MSH-10" : `${segment}-11`, controlId);
    }
    used.add(controlId);
    return message;
  }
}

/** Throws a `RouteError` if any copy cannot be made, since either all are committed or none. */
export async function routeMessage({ routes }: ListenerRoutes, source: RouteSource): Promise<Routed> {
  const { envelope, isMember, earlier = [] } = source;
  const message = withLinesJoined(source.message);
  const routed: Routed = { taken: [], missed: [], copies: [] };
  const matching: CompiledRoute[] = [];
  for (const route of routes) {
    const condition = failedCondition(route, message, envelope, route.each && await route.each.scopesOf(message));
    if (condition !== undefined) routed.missed.push({ route: route.name, condition });
    else matching.push(route), routed.taken.push(route.name);
  }
  const asking = matching.filter(({ asks }) => asks);
  if (asking.length > 1) {
    const names = asking.map(({ name }) => name).join(" and ");
    throw new RouteError(`the routes ${names} each ask a link, and a message can have one answer`);
  }
  if (asking.length > 0 && isMember) throw new RouteError(`the route ${asking[0].name} cannot ask for part of a batch`);

  const ids = new ControlIdsByLink(earlier);
  // The question leaves first, so it has the first claim to its id.
  for (const route of new Set([...asking, ...matching])) {
    const links = route.links.filter(({ name }) => !earlier.some((it) => it.route === route.name && it.link === name));
    if (links.length === 0) continue;
    // With no edit, a copy has the very bytes that came.
    const made = route.edits.length === 0 ? [source.message] : await edited(route, message);
    if (route.asks && (made.length > 1 || made[0]?.isBatch)) {
      throw new RouteError(`the route ${route.name} can ask with one message, and its edits made several`);
    }
    for (const link of links) {
      for (const one of made) {
        const copy = { route: route.name, link, message: ids.claim(link.name, one) };
        if (route.asks) routed.ask = copy;
        else routed.copies.push(copy);
      }
    }
  }
  return routed;
}
