// The latest messages of a whole trace, so that an application ack finds its message whichever connection it comes on.
// The rule is the engine's, with the addresses of the connections in place of its links.
import { isPositive } from "../../core/codec/ack.ts";
import {
  type AckReference,
  answersWhole,
  isFromPeer,
  isToSender,
  likeliest,
  type Matchable,
  membersOf,
  openMember,
} from "../../core/engine/rules/ack_matching.ts";
import type { ExpectedAcks } from "../../core/engine/rules/expected_acks.ts";
import type { ProfileRules } from "../../core/engine/rules/profiles.ts";
import type { Occurrence } from "./recent_control_ids.ts";

const MOST_OWED = 20_000;
const MOST_OTHERS = 10_000;
/** A device with a fixed control id must not make each of its acks cost a search of thousands. */
const MOST_WITH_ONE_ID = { owed: 1000, others: 64 };
// An id is a view of its message's text, which it keeps alive.
const MOST_BYTES = 128 * 1024 * 1024;

/** The `HOST:PORT` that a frame came from, and the one that it went to. The trace's own end has none. */
export interface Route {
  from?: string;
  to?: string;
}

/** A frame from a client, and what has become of it. */
export interface Exchange extends Matchable {
  connection: number;
  route: Route;
  frame: number;
  time: number;
  bytes: number;
  expectation: ExpectedAcks;
  occurrence: Occurrence;
  /** Whether it is an ack itself, and so is not counted. */
  isAck: boolean;
  /** Whether it passed between two other systems. Our own client and server report their application acks themselves. */
  isObserved: boolean;
  /** Whether its application ack was seen, which shows that the trace sees those of its parties. */
  hadApplicationAck?: boolean;
  /** What its acks amount to so far. */
  outcome?: "accepted" | "refused";
  /** Whether its lack of an application ack needs no note: a finding has told of it, or it has been sent again. */
  excused?: boolean;
  /** Tells its own connection that its ack has come on another. It would keep that alive, so it is set only while it waits. */
  onAnsweredElsewhere?(exchange: Exchange): void;
}

/** Where and when an ack came. */
export interface AckArrival {
  connection: number;
  route: Route;
  time: number;
  /** It came down a connection on which a client sends messages, so it can only be one that this client is owed. */
  isToClient?: boolean;
}

/** The message that an application ack answers. */
export interface Pairing {
  exchange: Exchange;
  /** Whether the message was still open to this ack. */
  awaited: boolean;
}

function hostOf(address: string | undefined): string | undefined {
  return address?.slice(0, address.lastIndexOf(":")).replace("[::1]", "127.0.0.1");
}

/** Two messages with the same parties differ only in their age. */
export function partiesOf(exchange: Exchange): string {
  const { route, sendingApplication, sendingFacility, receivingApplication, receivingFacility } = exchange;
  const names = [sendingApplication, sendingFacility, receivingApplication, receivingFacility];
  return [hostOf(route.from), route.to, ...names].join("\r");
}

function isOwed({ expectation }: Exchange): boolean {
  return expectation.awaitsPositiveAck;
}

export class Exchanges {
  readonly #profile: ProfileRules;
  /** Each has the oldest first. Those that are owed an application ack are kept apart, so that others push none out. */
  readonly #owed = new Set<Exchange>();
  readonly #others = new Set<Exchange>();
  readonly #byId = new Map<string, Set<Exchange>>();
  #bytes = 0;

  constructor(profile: ProfileRules) {
    this.#profile = profile;
  }

  add(exchange: Exchange): void {
    for (const id of exchange.expectation.ids) {
      const namesakes = this.#byId.get(id);
      const [oldest] = namesakes ?? [];
      if (namesakes && namesakes.size >= MOST_WITH_ONE_ID[isOwed(oldest) ? "owed" : "others"]) this.#forget(oldest);
      this.#byId.getOrInsertComputed(id, () => new Set()).add(exchange);
    }
    this.#bytes += exchange.bytes;
    (isOwed(exchange) ? this.#owed : this.#others).add(exchange);
    this.#trim();
  }

  /** To be called when a message has had an ack. */
  update(exchange: Exchange): void {
    if (isOwed(exchange) || !this.#owed.delete(exchange)) return;
    this.#others.add(exchange);
    this.#trim();
  }

  find(controlId: string, frame: number | undefined): Exchange | undefined {
    return this.#byId.get(controlId)?.values().find((exchange) => exchange.frame === frame);
  }

  /** Excuses the earlier copies of a message that has been sent again. One application ack may serve them all. */
  supersede(copy: Exchange, earlier: Occurrence): void {
    for (const exchange of this.#byId.get(copy.expectation.controlId) ?? []) {
      if (exchange.occurrence === earlier && partiesOf(exchange) === partiesOf(copy)) exchange.excused = true;
    }
  }

  /**
   * Finds the message of an ack on another connection. It is `ambiguous` if it could as well be another sender's. It is
   * for `another-host` if it fits but for where it goes: to a second address of the sender, or to a sender out of sight.
   */
  pair(
    reference: AckReference,
    { connection, route, isToClient }: AckArrival,
  ): Pairing | "ambiguous" | "another-host" | undefined {
    const { header, controlId } = reference;
    const byIdAlone = this.#profile.matchesAcksBy === "id";
    const isOpen = (exchange: Exchange): boolean =>
      exchange.expectation.awaitsApplication && (answersWhole(exchange, reference) || openMember(exchange, reference));
    const named = [...this.#byId.get(controlId) ?? []].filter((exchange) =>
      exchange.connection !== connection && (!isToClient || isOwed(exchange)) &&
      isToSender(exchange, header) && (byIdAlone || isFromPeer(exchange, header))
    );
    const ofHost = named.filter((exchange) => hostOf(exchange.route.from) === hostOf(route.to));
    if (ofHost.length === 0) {
      const perhapsAnswered = isToClient || !route.to ? [] : named.filter(isOpen);
      for (const exchange of perhapsAnswered) exchange.excused = true;
      return perhapsAnswered.length > 0 ? "another-host" : undefined;
    }
    const candidates = likeliest(ofHost, header, [
      (exchange) => route.from && hostOf(exchange.route.to) === hostOf(route.from),
    ]);
    const open = candidates.filter(isOpen);
    if (new Set((open.length > 0 ? open : candidates).map(partiesOf)).size > 1) {
      for (const exchange of open) exchange.excused = true;
      return "ambiguous";
    }
    const exchange = open.find(({ excused }) => !excused) ?? open[0] ?? candidates.at(-1);
    if (open.length > 0) this.#credit(exchange, reference);
    return exchange && { exchange, awaited: open.length > 0 };
  }

  /** Takes our own client's word that its last message of this id has had its application ack on a return link. */
  answeredOutOfSight(controlId: string): Exchange | undefined {
    const exchange = [...this.#byId.get(controlId) ?? []].at(-1);
    if (exchange) this.#complete(exchange);
    return exchange;
  }

  /**
   * The messages that lack only their application ack, oldest first. A trace of one port may miss a return link, so there
   * a message counts only if another between its parties has had that ack.
   */
  owed(seesEveryPort = false): Exchange[] {
    const inSight = new Set([...this.#others, ...this.#owed].filter((each) => each.hadApplicationAck).map(partiesOf));
    return [...this.#owed].filter(({ expectation, excused, isObserved }) =>
      isObserved && !excused && (expectation.answered || !expectation.expectsCommitAck)
    ).filter((exchange) => isOwed(exchange) && (seesEveryPort || inSight.has(partiesOf(exchange))));
  }

  #credit(exchange: Exchange, reference: AckReference): void {
    exchange.hadApplicationAck = true;
    for (const { controlId, code } of reference.answers) {
      const member = membersOf(exchange).get(controlId)?.find(({ status }) => !status);
      if (member) member.status = isPositive(code) ? "success" : "error";
    }
    if (!answersWhole(exchange, reference) && exchange.members!.some(({ status }) => !status)) return;
    this.#complete(exchange);
  }

  #complete(exchange: Exchange): void {
    exchange.expectation.endApplicationPhase();
    exchange.onAnsweredElsewhere?.(exchange);
    this.update(exchange);
  }

  #trim(): void {
    for (const [group, most] of [[this.#others, MOST_OTHERS], [this.#owed, MOST_OWED]] as const) {
      if (group.size <= most && this.#bytes <= MOST_BYTES) continue;
      // Many at once, since each search for a set's oldest steps over those that were removed before.
      for (const oldest of group) {
        if (group.size <= 1 || (group.size <= most * 0.9 && this.#bytes <= MOST_BYTES * 0.9)) break;
        this.#forget(oldest);
      }
    }
  }

  #forget(exchange: Exchange): void {
    if (!this.#owed.delete(exchange) && !this.#others.delete(exchange)) return;
    this.#bytes -= exchange.bytes;
    for (const id of exchange.expectation.ids) {
      const namesakes = this.#byId.get(id);
      if (namesakes?.delete(exchange) && namesakes.size === 0) this.#byId.delete(id);
    }
  }
}
