// What ought to have happened, judged only by what a user can see: frames on the wire, calls of handlers, and records.
import type { HandlerContext, MessageRecord } from "../../mod.ts";
import { answers, field } from "../support/wire.ts";
import type { Socket, Tap } from "./network.ts";
import type { Timeline } from "./timeline.ts";

const MOST_STORY_LINES = 40;
const LONGEST_LINGER_MS = 1000;

/** What a message's handler does. It misbehaves the first `times` that it is called, and then works. */
export interface Trouble {
  kind: "throws" | "refuses" | "is slow" | "times out" | "crashes";
  times: number;
}

export interface Call {
  /** Rises with each call in the run. */
  turn: number;
  recordId: number;
  redelivered: boolean;
  signal: AbortSignal;
  result?: "done" | "failed";
  threw?: boolean;
}

/** One message, or one member of a batch, on its way to one address. */
export interface Item {
  name: string;
  to: string;
  /** Items of one lane must reach their handlers in the order in which they were made. */
  lane?: string;
  /** Whether its sender hears what the handler made of it. */
  asksApplicationAck: boolean;
  asksNoAck?: boolean;
  trouble?: Trouble;
  /** Its handler sends it on to this link. */
  relayTo?: string;
  /** A query, which is answered afresh each time that it comes. */
  repeatable?: boolean;
  calls: Call[];
  writtenAt?: number;
  read?: boolean;
  acknowledged?: boolean;
  /** It was given up, resent or removed before its turn at the handler. */
  outOfTurn?: boolean;
}

/** A record as it was last seen. Looks at the stores are numbered. */
export interface Sighting {
  host: string;
  record: MessageRecord;
  /** The address that an outgoing record is for, or that an incoming one was handled for. */
  to?: string;
  text: string;
  firstLook: number;
  goneAtLook?: number;
  /** The engine gave up on it, since its process kept dying. None of its calls counted. */
  setAside?: boolean;
}

export interface Violation {
  invariant: "handled" | "success" | "order" | "held" | "once" | "parent" | "health" | "drained" | "idle" | "running";
  text: string;
  story: string[];
}

/** One step of the run. A line without names is a fault, or something else that concerns every message. */
interface Line {
  at: number;
  text: string;
  names?: string[];
}

function messagesOf(frame: string) {
  return frame.split(/(?<=^|\r)(?=MSH)/).filter((text) => text.startsWith("MSH") && !text.includes("\rMSA|"));
}

/** A message carries its name in NTE-3. A device repeats its content, so its messages go by their time. */
export function namesIn(frame: string) {
  return messagesOf(frame).map((text) => field(text, "NTE", 3) ?? `d${field(text, "MSH", 7)!.slice(-4)}`);
}

export class Model implements Tap {
  readonly items = new Map<string, Item>();
  readonly sightings = new Map<string, Sighting>();
  readonly violations: Violation[] = [];
  readonly history: Line[] = [];
  frames = 0;
  calls = 0;
  #looks = 0;
  readonly #timeline: Timeline;
  readonly #blindSpots: { from: number; until: number }[] = [];
  /** Each frame that was read, behind the address that read it. */
  readonly #read = new Set<string>();
  readonly #unanswered = new WeakMap<Socket, { controlId?: string; code: string; item: Item }[]>();

  constructor(timeline: Timeline) {
    this.#timeline = timeline;
  }

  tell(text: string, names?: string[]) {
    this.history.push({ at: this.#timeline.now, names, text });
  }

  story(chosen: (line: Line) => boolean = () => true) {
    return this.history.filter(chosen).map(({ at, text }) => `${(at / 1000).toFixed(3).padStart(8)} s  ${text}`);
  }

  /** Notes that, from just before now and for so long, a sender could not learn or record that its peer had hung up. */
  blind(ms = 0) {
    this.#blindSpots.push({ from: this.#timeline.now - LONGEST_LINGER_MS, until: this.#timeline.now + ms });
  }

  expect(item: Omit<Item, "calls">) {
    this.items.set(`${item.name} ${item.to}`, { ...item, calls: [] });
  }

  itemsOf({ text, to }: Pick<Sighting, "text" | "to">) {
    return namesIn(text).flatMap((name) => this.items.get(`${name} ${to}`) ?? []);
  }

  read(socket: Socket, frame: string) {
    const names = namesIn(frame);
    this.#read.add(`${socket.address} ${frame}`);
    if (names.length > 0) this.tell(`${socket.owner.name} reads ${names} on ${socket.address}`, names);
    for (const text of messagesOf(frame)) {
      const item = this.#itemAt(namesIn(text)[0], socket.address);
      if (!item) continue;
      item.read = true;
      const code = field(text, "MSH", 15) ? "CA" : "AA";
      this.#unanswered.getOrInsert(socket, []).push({ controlId: field(text, "MSH", 10), code, item });
    }
  }

  wrote(socket: Socket, frame: string) {
    this.frames++;
    const names = namesIn(frame);
    if (names.length > 0) this.tell(`${socket.owner.name} writes ${names} to ${socket.other.owner.name}`, names);
    for (const item of this.itemsOf({ text: frame, to: socket.other.address })) item.writtenAt = this.#timeline.now;
    for (const answer of answers(frame)) {
      const asked = this.#unanswered.get(socket)?.findLast(({ controlId }) => answer.endsWith(` ${controlId}`));
      if (!asked) continue;
      this.tell(`${socket.owner.name} answers ${asked.item.name} with ${answer}`, [asked.item.name]);
      if (answer.startsWith(asked.code)) asked.item.acknowledged = true;
    }
  }

  /** Notes that the handler of an address was called, and gives the item with its call. */
  called(process: string, address: string, name: string, { record, redelivered, reason, signal }: HandlerContext) {
    const item = this.#itemAt(name, address);
    const call: Call = { turn: ++this.calls, recordId: record.id, redelivered, signal };
    const how = `record ${record.id}, ${reason}${redelivered ? ", redelivered" : ""}`;
    this.tell(`${process} calls the handler of ${address} with ${name} (${how})`, [name]);
    item?.calls.push(call);
    if (item && record.holdOnFailure) this.#checkHeld(item, record.id);
    return { item, call };
  }

  /** Takes in all the records that a site has now. */
  see(host: string, found: Pick<Sighting, "record" | "text" | "to">[]) {
    const look = ++this.#looks;
    for (const now of found) {
      const { id, error = "", outcome } = now.record;
      const seen = Object.assign(this.sightings.getOrInsert(`${host} ${id}`, { ...now, host, firstLook: look }), now);
      seen.setAside ||= error.includes("died inside its handler");
      // A message that was given up may still be on its way, behind later ones.
      if (outcome === "unanswered") {
        for (const item of this.itemsOf(seen)) item.outOfTurn ||= item.calls.length === 0;
      }
    }
    const there = new Set(found.map(({ record }) => record.id));
    for (const seen of this.sightings.values()) {
      if (seen.host === host && !there.has(seen.record.id)) seen.goneAtLook ??= look;
    }
  }

  /** Notes a violation, with what happened to the named messages and the faults of that time. */
  fail(invariant: Violation["invariant"], text: string, names: string[] = []) {
    const concerns = (line: Line) => line.names?.some((name) => names.includes(name));
    // While the messages only waited on their first queue, little could happen to them.
    const own = this.history.filter(concerns);
    const from = (own.find(({ text }) => !text.includes(" queues ")) ?? own[0])?.at ?? 0;
    const until = own.at(-1)?.at ?? Infinity;
    const story = this.story((line) => concerns(line) || (!line.names && line.at >= from && line.at <= until));
    const excess = story.length - MOST_STORY_LINES;
    if (excess > 0) story.splice(MOST_STORY_LINES / 2, excess, `(${excess} more lines)`);
    this.violations.push({ invariant, text, story });
  }

  /** Checks the invariants about messages. The queues must have drained, and the stores have had a last look. */
  judge() {
    const items = [...this.items.values()];
    const sightings = [...this.sightings.values()];
    for (const item of items) this.#checkHandled(item, sightings);
    for (const sighting of sightings) this.#checkSuccess(sighting, sightings);
    for (const [lane, all] of Map.groupBy(items, ({ lane }) => lane)) if (lane) this.#checkOrder(all);
    for (const item of items) if (!item.repeatable) this.#checkOnce(item, sightings);
    for (const sighting of sightings) this.#checkParent(sighting);
  }

  #itemAt(name: string, address: string) {
    const item = this.items.get(`${name} ${address}`);
    if (!item) this.fail("success", `${name} went to ${address}, which it was not addressed to`, [name]);
    return item;
  }

  /** All that was acknowledged was handled by its own destination, or is visible as an error. */
  #checkHandled(item: Item, sightings: Sighting[]) {
    if (!item.acknowledged || isHandled(item)) return;
    const visible = sightings.some((seen) =>
      seen.record.direction === "in" && seen.record.status === "error" && this.itemsOf(seen).includes(item) &&
      // An error may be purged once its sender has been told.
      (seen.goneAtLook === undefined || item.asksApplicationAck)
    );
    if (!visible) {
      this.fail("handled", `${item.to} acknowledged ${item.name}, never handled it, and shows no error`, [item.name]);
    }
  }

  /** All that is `success` reached the peer that it was addressed to, and was handled there if the ack said so. */
  #checkSuccess(seen: Sighting, sightings: Sighting[]) {
    const { host, record, to, text } = seen;
    if (record.direction !== "out" || record.status !== "success" || to === undefined) return;
    const claim = `record ${record.id} of ${host} is a success, but ${to}`;
    const items = this.itemsOf(seen);
    if (items.length === 0 && !this.#read.has(`${to} ${text}`)) this.fail("success", `${claim} never read it`);
    for (const item of items) {
      if (
        item.asksNoAck &&
        this.#blindSpots.some(({ from, until }) => from <= item.writtenAt! && item.writtenAt! <= until)
      ) continue;
      if (!item.read) this.fail("success", `${claim} never read ${item.name}`, [item.name]);
      else if (item.asksApplicationAck && !isHandled(item) && !this.#hasSpareAck(seen, sightings)) {
        this.fail("success", `${claim} never handled ${item.name}`, [item.name]);
      }
    }
  }

  /** An ack names only a control id. If another message with that id was taken twice, its second ack fits this one. */
  #hasSpareAck({ record: ours, to, text }: Sighting, sightings: Sighting[]) {
    const others = sightings.filter((seen) =>
      seen.record.direction === "in" && seen.to === to && seen.text !== text && isOfSameId(seen.record, ours)
    );
    return new Set(others.map(({ text }) => text)).size < others.length;
  }

  /** Each queue kept its order. */
  #checkOrder(lane: Item[]) {
    const called = lane.filter(({ calls, outOfTurn }) => calls.length > 0 && !outOfTurn);
    for (const [at, item] of called.entries()) {
      const before = called[at - 1];
      if (before && before.calls[0].turn > item.calls[0].turn) {
        this.fail("order", `${item.name} overtook ${before.name} in ${item.lane}`, [before.name, item.name]);
      }
    }
  }

  /** No member of a held batch passes an earlier one whose handler has done nothing but throw. */
  #checkHeld(item: Item, recordId: number) {
    for (const earlier of this.items.values()) {
      if (earlier === item) break;
      const isOfBatch = earlier.to === item.to && earlier.calls.some((call) => call.recordId === recordId);
      if (isOfBatch && earlier.calls.every(({ threw }) => threw)) {
        this.fail("held", `${item.name} passed ${earlier.name}, at which its batch is held`, [earlier.name, item.name]);
      }
    }
  }

  /** What was relayed names the message that its handler was given, and what was resent names the one that it repeats. */
  #checkParent({ host, record, text }: Sighting) {
    const names = namesIn(text);
    const isRelayed = host === "lab" && record.direction === "out" && names.length > 0;
    if (!isRelayed && record.resendOf === undefined) return;
    const parent = this.sightings.get(`${host} ${record.parent}`);
    const isSource = parent && names.every((name) => namesIn(parent.text).includes(name)) &&
      (record.resendOf === undefined ? parent.record.direction === "in" : parent.record.resentAs?.includes(record.id));
    if (!isSource) {
      this.fail("parent", `record ${record.id} of ${host} is a copy, with the parent ${record.parent}`, names);
    }
  }

  /** Nothing was handled twice unless marked as redelivered. Each failure earns a message one more call. */
  #checkOnce(item: Item, sightings: Sighting[]) {
    const unmarked = item.calls.filter(({ redelivered }) => !redelivered);
    const host = item.to.split(":")[0];
    const failures = item.calls.filter(({ result, signal, recordId }) =>
      result === "failed" || signal.aborted || this.sightings.get(`${host} ${recordId}`)?.setAside
    );
    const copies = [...new Set(item.calls.map(({ recordId }) => recordId))].sort((a, b) => a - b)
      .map((id) => this.sightings.get(`${host} ${id}`)!);
    const unknowable = copies.slice(1).filter((copy, at) =>
      !isKnowableCopy(copy, copies[at], sightings) ||
      (failures.length > 0 && isSecondRemedy(item, copy, copies.slice(0, at + 1)))
    );
    if (unmarked.length > 1 + failures.length + unknowable.length) {
      this.fail("once", `${item.to} handled ${item.name} again, and not as redelivered`, [item.name]);
    }
  }
}

function isHandled({ calls }: Item) {
  return calls.some(({ result, signal }) => result === "done" && !signal.aborted);
}

function isOfSameId(a: MessageRecord, b: MessageRecord) {
  return a.controlId === b.controlId && a.sendingApplication === b.sendingApplication;
}

/** A failure that is remedied twice is handled twice, if the sender's copy has a new control id. */
function isSecondRemedy({ name }: Item, copy: Sighting, earlier: Sighting[]) {
  const idIn = ({ text }: Sighting) => field(messagesOf(text)[namesIn(text).indexOf(name)], "MSH", 10);
  return earlier.some((other) => idIn(other) !== idIn(copy));
}

/** A receiver cannot know a copy if it has purged the first, or if other content has come under the id since. */
function isKnowableCopy(copy: Sighting, first: Sighting, sightings: Sighting[]) {
  if ((first.goneAtLook ?? Infinity) <= copy.firstLook) return false;
  // Members are known by their own ids, which no batch reuses here.
  if (copy.record.members) return true;
  return !sightings.some(({ host, record, text }) =>
    host === copy.host && record.direction === "in" && record.id > first.record.id && record.id < copy.record.id &&
    isOfSameId(record, copy.record) && text !== copy.text
  );
}
