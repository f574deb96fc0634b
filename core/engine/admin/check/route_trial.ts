// Tries a listener's routes on messages, as `hlo run` would take each if it came alone and for the first time. Nothing
// is stored or sent.
import type { Clock } from "../../../base/clock.ts";
import { HloError } from "../../../base/errors.ts";
import type { Message } from "../../../codec/message.ts";
import type { Filter } from "../../../tools/query.ts";
import type { AnyListenerConfig } from "../../config/config.ts";
import type { Mistake } from "../../config/mistakes.ts";
import { listOf, routedListener } from "../../config/routes.ts";
import type { Settings } from "../../config/settings.ts";
import { storable } from "../../handlers/routing.ts";
import { readInboundFrame } from "../../inbound/intake.ts";
import { checkAgainstSpec } from "../../inbound/listener_spec.ts";
import { asSentTo } from "../../outbound/client.ts";
import { watchConditions } from "../../routes/path_warnings.ts";
import { type Routed, type RoutedCopy, RouteError, routeMessage } from "../../routes/route_message.ts";
import type { CompiledRoute, ListenerRoutes } from "../../routes/route_set.ts";
import { admit } from "../../rules/admission.ts";
import { excessOf } from "../../rules/frame_limits.ts";
import type { Handlers } from "../../runtime/handler_loader.ts";

/** Messages that fared alike, and the place of the first. */
interface Alike {
  count: number;
  first: string;
}

/** What became of all the messages that were tried. */
export interface TrialSummary {
  listener: string;
  messages: number;
  /** A route's `copies` are those for all its links. */
  routes: { name: string; taken: number; copies: number; links: string[] }[];
  /** How many messages no route took. */
  unrouted: number;
  /** For those messages: each condition that failed. */
  missed: (Alike & Routed["missed"][number])[];
  /** The messages that the listener itself would refuse, by the check that they failed. */
  refused: (Alike & { check: string; reason: string })[];
  /** How many messages would fail, or have a copy that would. */
  failed: number;
}

export interface TrialOptions {
  listener?: string;
  route?: string;
  clock: Clock;
  onWarning(warning: Mistake): void;
}

/** The listener that is named, or else the only one that can be meant. */
function listenerToTry({ listeners, routes }: Settings, { listener, route }: TrialOptions): AnyListenerConfig {
  if (routes.size === 0) throw new HloError("the configuration has no routes to try");
  if (route !== undefined && !routes.has(route)) {
    throw new HloError(`there is no route ${route}`, { hint: `The routes are ${[...routes.keys()].join(", ")}.` });
  }
  const from = route === undefined ? undefined : listOf(routes.get(route)!.from);
  const possible = listeners.filter(({ name, handler }) => from?.includes(name!) ?? routedListener(handler));
  const chosen = possible.filter(({ name }) => name === (listener ?? from?.[0] ?? name));
  if (chosen.length === 1) return chosen[0];
  const problem = listener === undefined
    ? "several listeners have routes"
    : `${route === undefined ? "no route takes" : `the route ${route} does not take`} from a listener ${listener}`;
  throw new HloError(problem, { hint: `Give --listener one of: ${possible.map(({ name }) => name).join(", ")}` });
}

/** Such a copy is made, and fails only when its link comes to send it. */
function assertConvertible({ route, link, message }: RoutedCopy): void {
  try {
    asSentTo(link, message).toBytes();
  } catch (cause) {
    throw new RouteError(`the copy of the route ${route} would fail on ${link.name}`, cause);
  }
}

export class RouteTrial {
  readonly listener: AnyListenerConfig;
  readonly #routes: ListenerRoutes;
  readonly #options: TrialOptions;
  readonly #summary: TrialSummary;
  /** They only warn, as `filter` does. */
  readonly #watchers: { route: CompiledRoute; watch: Filter }[];

  private constructor(listener: AnyListenerConfig, routes: ListenerRoutes, options: TrialOptions) {
    this.listener = listener;
    this.#routes = routes;
    this.#options = options;
    this.#summary = {
      listener: listener.name!,
      messages: 0,
      routes: routes.routes.map(({ name, links }) => ({
        name,
        taken: 0,
        copies: 0,
        links: links.map((it) => it.name),
      })),
      unrouted: 0,
      missed: [],
      refused: [],
      failed: 0,
    };
    this.#watchers = routes.routes.map((route) => ({
      route,
      watch: watchConditions(route.name, route.conditions.map(({ text }) => text), options.onWarning),
    }));
  }

  static async open(settings: Settings, handlers: Handlers, options: TrialOptions): Promise<RouteTrial> {
    const listener = listenerToTry(settings, options);
    handlers.routes.onWarning = options.onWarning;
    return new RouteTrial(listener, (await handlers.routes.routesOf(listener.name!)).routes, options);
  }

  /** Gives the copies of a message or a batch. `onFailure` is told of each message that would fail. */
  async take(
    { message, envelope }: { message: Message; envelope?: Message },
    place: string,
    onFailure: (error: unknown) => void,
  ): Promise<RoutedCopy[]> {
    const frame = await this.#admitted(message, place);
    const copies: RoutedCopy[] = [];
    for (const member of frame?.messages() ?? []) {
      const isMember = frame!.isBatch;
      try {
        const made = await this.#route(member, isMember ? frame : envelope, isMember, place);
        for (const copy of made) copies.push(copy);
        made.forEach(assertConvertible);
      } catch (error) {
        this.#summary.failed++;
        onFailure(error);
      }
    }
    return copies;
  }

  /** It also has the edits warn of what they have counted. */
  finish(): TrialSummary {
    for (const { edits } of this.#routes.routes) for (const edit of edits) edit.finish?.();
    return this.#summary;
  }

  /** The frame as the listener reads it, unless the listener refuses it. */
  async #admitted(message: Message, first: string): Promise<Message | undefined> {
    const { settings } = this.#routes;
    const { profile = settings.profile, ackMode, charset, acceptEmptyControlId } = this.listener;
    const count = [...message.messages()].length;
    this.#summary.messages += count;
    const refuse = (check: string, reason: string): undefined => {
      const { refused } = this.#summary;
      const alike = refused.find((it) => it.check === check);
      return void (alike ? alike.count += count : refused.push({ check, reason, count, first }));
    };
    const bytes = message.toBytes();
    const excess = excessOf(bytes, settings.limits);
    if (excess) return refuse("over-limit", excess);
    const inbound = readInboundFrame(
      bytes,
      { profile, ackMode, charset, acceptEmptyControlId },
      settings,
      this.listener,
    );
    if (typeof inbound === "string") return refuse("not-hl7", inbound);
    await checkAgainstSpec(inbound);
    const verdict = admit(inbound, { awaiting: [], known: [] }, "", settings);
    return verdict.kind === "refused" ? refuse(verdict.checks.at(-1)!.check, verdict.refusal.text) : inbound.message;
  }

  async #route(
    message: Message,
    envelope: Message | undefined,
    isMember: boolean,
    first: string,
  ): Promise<RoutedCopy[]> {
    const summary = this.#summary;
    for (const { route, watch } of this.#watchers) {
      for (const scope of await route.each?.scopesOf(message) ?? [undefined]) watch({ message, envelope }, scope);
    }
    const { taken, missed, ask, copies: queued } = await routeMessage(this.#routes, { message, envelope, isMember });
    const copies = ask ? [ask, ...queued] : queued;
    for (const copy of copies) storable(copy, this.#options.clock.now(), this.#routes.settings);
    for (const route of summary.routes.filter(({ name }) => taken.includes(name))) {
      route.taken++;
      route.copies += copies.filter((copy) => copy.route === route.name).length;
    }
    if (taken.length > 0) return copies;
    summary.unrouted++;
    for (const { route, condition } of missed) {
      const alike = summary.missed.find((it) => it.route === route && it.condition === condition);
      if (alike) alike.count++;
      else summary.missed.push({ route, condition, count: 1, first });
    }
    return [];
  }
}
