// Routes as a listener's built-in handler: what they make of each message of a stored frame, and the commit of that.
import { onAbort } from "../../base/clock.ts";
import { reasonOf } from "../../base/errors.ts";
import { isPositive, msaOf } from "../../codec/ack.ts";
import type { Message } from "../../codec/message.ts";
import { assertFramable } from "../../net/mllp/frames.ts";
import type { Changes } from "../../store/changes.ts";
import { StoreError } from "../../store/database.ts";
import type { MessageRecord } from "../../store/record.ts";
import { DEFAULT_QUEUE, SECOND_MS, type Settings } from "../config/settings.ts";
import { ask, type AskResult, resultOfAsk } from "../outbound/ask.ts";
import { enqueueCopy, type Outgoing, outgoing } from "../outbound/enqueue.ts";
import type { LoadedRoutes } from "../routes/route_loader.ts";
import { type Routed, type RoutedCopy, RouteError, routeMessage } from "../routes/route_message.ts";
import type { ListenerRoutes } from "../routes/route_set.ts";
import { isFromPeer } from "../rules/ack_matching.ts";
import { isAnsweredByMember, isHloExchange } from "../rules/ack_plan.ts";
import type { InboundFrame } from "../rules/admission.ts";
import { profileOf } from "../rules/profiles.ts";
import type { Runtime } from "../runtime/runtime.ts";
import { ackLink, startReply } from "./application_ack.ts";
import type { Failure } from "./call_handler.ts";
import type { KnownCopies } from "./known_copies.ts";
import { thrownAt } from "./thrown_at.ts";

const NO_ROUTE = "no route takes this message";

type ListedCopy = NonNullable<MessageRecord["copies"]>[number];

/** What routing needs to know of the frame in hand. */
export interface RoutingJob {
  record: MessageRecord;
  inbound: InboundFrame;
  /** Where else the frame's messages are stored, having been sent again. */
  repeats?: KnownCopies;
  isReprocess: boolean;
  abandon: AbortSignal;
}

/** One message of that frame, with its place there, and the message of ours that it was found to answer. */
export interface MemberToRoute {
  message: Message;
  at: number;
  ackTo?: number;
}

/** A copy as the store takes it. It throws if no peer could take it whole. */
export function storable({ route, link, message }: RoutedCopy, now: number, settings: Settings): Outgoing {
  try {
    const made = outgoing(message, link, now, settings);
    made.draft.queue = DEFAULT_QUEUE;
    made.draft.route = route;
    return made;
  } catch (cause) {
    throw new RouteError(`the route ${route} cannot send its copy to ${link.name}`, cause);
  }
}

/** Ends the edits' work on one message. `charset` is the one that its listener imposes. */
export function storableCopies(
  { routes, settings }: ListenerRoutes,
  { copies }: Routed,
  charset: string | undefined,
  now: number,
): Outgoing[] {
  for (const { edits } of routes) for (const edit of edits) edit.finish?.();
  return copies.map((copy) => {
    const made = storable(copy, now, settings);
    // The bytes are as the listener read them, whatever MSH-18 says.
    if (charset !== undefined) made.draft.charset = copy.message.charset;
    return made;
  });
}

function failureOf(error: unknown): Failure {
  if (error instanceof StoreError) throw error;
  const reason = reasonOf(error);
  if (!(error instanceof RouteError)) return { reason, summary: "it could not be routed" };
  const place = thrownAt((error.cause as Error | undefined)?.cause);
  return { reason, summary: `${error.summary}${place ? ` at ${place}` : ""}`, place };
}

/** The routing of one stored frame, all of it by one set of routes. */
export class Routing {
  readonly #runtime: Runtime;
  readonly #job: RoutingJob;
  #loading: Promise<LoadedRoutes> | undefined;
  readonly #listed = new Map<MessageRecord, Map<number | undefined, ListedCopy[]>>();
  /** By the place in the frame of each message that has been routed. */
  readonly #done = new Map<number, { copies: Outgoing[]; isUnrouted: boolean }>();

  constructor(runtime: Runtime, job: RoutingJob) {
    this.#runtime = runtime;
    this.#job = job;
  }

  /** Routes the message at this place of the frame. One that fails, or is refused, leaves no copy. */
  async route(
    listener: string,
    { message, at, ackTo }: MemberToRoute,
  ): Promise<{ reply?: Message; failure?: Failure }> {
    let loaded;
    try {
      loaded = await (this.#loading ??= this.#runtime.handlers.routes.routesOf(listener, this.#job.isReprocess));
    } catch (error) {
      return { failure: { reason: reasonOf(error), summary: reasonOf(error), unavailable: true } };
    }
    try {
      if (ackTo !== undefined || (message.segment("MSA") && await this.#answersOneOfOurs(message))) return {};
      return { reply: this.#replyOf(message, await this.#fanOut(loaded, message, at)) };
    } catch (error) {
      this.#done.get(at)?.copies.splice(0);
      return { failure: failureOf(error) };
    }
  }

  /** For the store's transaction. */
  commit(record: MessageRecord, changes: Changes): void {
    // Two reprocesses of one message may have run side by side.
    const made = new Set(record.copies?.map(({ member = 0, route, link }) => `${member}\r${route}\r${link}`));
    for (const [at, { copies, isUnrouted }] of this.#done) {
      for (const copy of copies) {
        if (made.has(`${at}\r${copy.draft.route}\r${copy.draft.link}`)) continue;
        enqueueCopy(record, copy, changes);
        if (record.members) record.copies!.at(-1)!.member = at;
      }
      if (record.members) record.members[at].unrouted = isUnrouted || undefined;
    }
    const isUnrouted = record.members?.some(({ unrouted }) => unrouted) ?? this.#done.get(0)?.isUnrouted;
    if (isUnrouted && !record.unrouted) changes.tally(record, "unrouted");
    record.unrouted = isUnrouted || undefined;
  }

  async #fanOut({ routes, approve }: LoadedRoutes, message: Message, at: number): Promise<AskResult> {
    const { record, inbound } = this.#job;
    const listed = [...this.#copiesOf(record, at), ...await this.#copiesOfRepeats(at)];
    const { controlId } = message.header;
    const earlier = listed.map((copy) => ({ controlId, ...copy }));
    const envelope = record.members && inbound.message;
    const routed = await this.#inTime(routeMessage(routes, { message, envelope, isMember: !!envelope, earlier }));
    const now = this.#runtime.clock.now();
    const copies = storableCopies(routes, routed, record.charset, now);
    if (routed.ask) storable(routed.ask, now, routes.settings);
    approve?.();
    const isUnrouted = routed.taken.length === 0 && !listed.some(({ route }) => route !== undefined);
    const result = isUnrouted && routes.refusesUnmatched
      ? { code: "AR" as const, text: NO_ROUTE }
      : await this.#answer(routed, listed.find(({ asked }) => asked));
    const accepts = isPositive("answer" in result ? msaOf(result.answer)!.code : result.code);
    this.#done.set(at, { copies: accepts ? copies : [], isUnrouted });
    return result;
  }

  /** The copies that the message at this place has had. A batch that was forwarded whole counts for each. */
  #copiesOf(record: MessageRecord, at: number): ListedCopy[] {
    const byMember = this.#listed.getOrInsertComputed(
      record,
      () => Map.groupBy(record.copies ?? [], ({ member }) => member),
    );
    return [...byMember.get(undefined) ?? [], ...byMember.get(at) ?? []];
  }

  /** A message that its sender sent again is still one message, so a reprocess does not repeat what its repeat got. */
  async #copiesOfRepeats(at: number): Promise<ListedCopy[]> {
    const { record, repeats, isReprocess } = this.#job;
    if (!isReprocess) return [];
    const found = repeats?.get(at)?.flatMap((repeat) => this.#copiesOf(repeat.record, repeat.at)) ?? [];
    for (let later: MessageRecord | undefined = record; later?.copiedAs !== undefined && !later.members;) {
      later = await this.#runtime.store.messages.record(later.copiedAs);
      if (later && !later.members) found.push(...this.#copiesOf(later, 0));
    }
    return found;
  }

  /** The answer to the message's one question, if it has one: asked now, or else as it was recorded. */
  async #answer({ ask: question }: Routed, asked: ListedCopy | undefined): Promise<AskResult> {
    const { record, inbound, isReprocess, abandon } = this.#job;
    if (!question && !asked) return { code: "AA" };
    const needsAnswer = inbound.units[0].plan.application === "AL";
    // The message had succeeded, and the record of its question may be purged by now.
    if (asked && record.repeated) return { code: "AA" };
    if (asked) return await resultOfAsk(this.#runtime, asked, needsAnswer);
    if (isReprocess) throw new RouteError(`the route ${question!.route} asks a link, which a reprocess never does`);
    return await ask(this.#runtime, record, question!, { needsAnswer, abandon });
  }

  /** The reply to build, unless the ack that follows from success will do. */
  #replyOf(message: Message, result: AskResult): Message | undefined {
    const { record, inbound } = this.#job;
    const { peerOptions, units } = inbound;
    const { settings, clock } = this.#runtime;
    const { code, text } = "answer" in result ? msaOf(result.answer)! : result;
    const profile = profileOf(peerOptions);
    const isHlo = isHloExchange(inbound.message.header, peerOptions);
    const isAwaited = isAnsweredByMember(inbound.message, peerOptions) || units[0].plan.application !== "NE";
    const hasWayBack = (): boolean =>
      profile.applicationAckOnSameConnection || ackLink(inbound, undefined, settings) !== undefined;
    // HLO sends whatever reply is built, asked for or not, and none by itself.
    if (isHlo && !(isAwaited && hasWayBack())) {
      if (isPositive(code)) return undefined;
      throw new RouteError("it was refused", text || code);
    }
    if (isPositive(code) && record.repeated) return undefined;
    if ("answer" in result) {
      // An edit may have given the question another id than the sender knows.
      const { answer } = result;
      const { controlId } = message.header;
      if (msaOf(answer)!.controlId !== controlId) answer.set("MSA-2", controlId);
      assertFramable(answer.toBytes(), settings.limits.frameBytes);
      return answer;
    }
    if (isPositive(code) && (!isHlo || profile.automaticApplicationAck)) return undefined;
    return startReply(message, inbound, { ...result, time: clock.now() });
  }

  /** An ack that comes late, twice or unasked is matched to nothing, and is still no message for a route. */
  async #answersOneOfOurs(message: Message): Promise<boolean> {
    const { controlId } = msaOf(message)!;
    const ours = controlId === "" ? undefined : await this.#runtime.store.messages.lastSentAs([controlId]);
    // A copy that is still queued has drawn no ack, so this one is for the message that the copy was made from.
    return ours?.get(controlId)?.some((sent) => sent.sentAt !== undefined && isFromPeer(sent, message.header)) ?? false;
  }

  /** A function that an edit calls has the time of any handler. */
  async #inTime(routing: Promise<Routed>): Promise<Routed> {
    const { clock, settings: { timeouts } } = this.#runtime;
    const overdue = Promise.withResolvers<never>();
    const stop = (): void => overdue.reject(new RouteError(`its routes did not end in ${timeouts.handler} s`));
    const cancel = clock.after(timeouts.handler * SECOND_MS, stop);
    const forget = onAbort(this.#job.abandon, stop);
    try {
      return await Promise.race([routing, overdue.promise]);
    } finally {
      cancel();
      forget();
    }
  }
}
