// Storing an incoming frame: one commit checks it, stores it, queues it for its handler and records what it acknowledges.
import { type AckCode, acknowledge, controlIdOf, isApplicationCode } from "../../codec/ack.ts";
import { reasonOf } from "../../codec/errors.ts";
import { type Message, parse } from "../../codec/message.ts";
import type { Changes, Identity } from "../../store/changes.ts";
import type { Prior, Probe } from "../../store/messages.ts";
import type { MessageRecord } from "../../store/record.ts";
import type { Settings } from "../config/settings.ts";
import { completeIncoming } from "../handlers/application_ack.ts";
import { type AckMatch, applyApplicationAck, merged } from "../rules/ack_matching.ts";
import { isHloExchange, type PeerOptions } from "../rules/ack_plan.ts";
import {
  admit,
  type Arrival,
  arrivalOf,
  type Assignment,
  NO_CONTROL_ID,
  overruled,
  type Verdict,
} from "../rules/admission.ts";
import { digestOf, isSameContent, senderOf } from "../rules/duplicates.ts";
import { BLANK } from "../rules/hlo_headers.ts";
import { immediateAck } from "../rules/immediate_ack.ts";
import { profileOf } from "../rules/profiles.ts";
import { ackRecord, callbackQueue, draftOf, fail, note, refusalText, sharePurge } from "../rules/record_state.ts";
import type { ChosenAck } from "../runtime/hooks.ts";
import type { Runtime } from "../runtime/runtime.ts";

/** Where a frame came from. */
export interface Origin {
  peer: string;
  host: string;
}

/** What became of a frame. It exists only once that is on disk. */
export interface Receipt {
  verdict: Verdict;
  /** The message's record; for a duplicate, the first copy's. */
  record?: MessageRecord;
  /** To write at once. */
  first?: Message;
  /** The application ack, where no handler had to run first. */
  second?: Message;
  warnings: { code: string; text: string }[];
}

/** Reads a frame as a listener does, or says why it is not HL7. */
export function readArrival(
  bytes: Uint8Array,
  peerOptions: PeerOptions,
  settings: Settings,
  handler?: string,
): Arrival | string {
  try {
    const message = parse(bytes, { charset: peerOptions.charset });
    const { segment } = message.header;
    if (profileOf(peerOptions).strictHeader && (message.segment("FHS") || message.raw(`${segment}-2`).length < 2)) {
      return "it does not start with an MSH or BHS that HLO reads";
    }
    // A member with a broken header must fail here, and not inside the commit.
    if (message.isBatch) Array.from(message.messages());
    return arrivalOf(message, peerOptions, settings, handler);
  } catch (error) {
    return reasonOf(error);
  }
}

function probeOf({ message, peerOptions, units, portions }: Arrival): Probe {
  const { header, isBatch } = message;
  const bytes = message.toBytes();
  const first = units[0]?.message.header ?? header;
  const controlId = header.controlId || first.controlId;
  const answers = portions.filter(({ claim }) => claim).map(({ claim }) => claim!.controlId);
  return {
    controlId,
    identity: controlId
      ? { sender: senderOf(first, peerOptions.profile), digest: digestOf(bytes, isBatch) }
      : undefined,
    hasSameContent: (stored) => isSameContent(stored, bytes, isBatch),
    answers: answers.length > 1 ? [...new Set(answers)] : answers,
  };
}

/** The verdict that a frame would get now. Nothing is stored. */
export function preview(
  { store, settings }: Pick<Runtime, "store" | "settings">,
  arrival: Arrival,
  origin: Origin,
): Promise<Verdict> {
  return store.messages.accept(probeOf(arrival), (prior) => admit(arrival, prior, origin.host, settings));
}

/** Gives a record its handler and queue, and says whether it has a handler to wait for. */
export function assignHandlers(record: MessageRecord, arrival: Arrival, assignments: Assignment[]): boolean {
  const lead = assignments.find(({ handler }) => handler !== undefined);
  record.handler = lead?.handler;
  record.queue = lead?.queue;
  const whole = arrival.portions[0]?.message === arrival.message;
  record.members?.forEach((member, at) => member.handler = whole ? undefined : assignments[at].handler);
  return lead !== undefined;
}

/** One frame's transaction. */
class Admittance {
  readonly #arrival: Arrival;
  readonly #origin: Origin;
  readonly #identity: Identity | undefined;
  readonly #changes: Changes;
  readonly #settings: Settings;

  constructor(arrival: Arrival, origin: Origin, identity: Identity | undefined, changes: Changes, settings: Settings) {
    this.#arrival = arrival;
    this.#origin = origin;
    this.#identity = identity;
    this.#changes = changes;
    this.#settings = settings;
  }

  carryOut(verdict: Verdict, prior: Prior, chosen: ChosenAck | undefined, ackId: string | undefined): Receipt {
    const arrival = this.#arrival;
    const changes = this.#changes;
    const profile = profileOf(arrival.peerOptions);
    const warnings: Receipt["warnings"] = arrival.message.warnings.slice();
    const reused = prior.first && !prior.twin
      ? `its control id came before, with other content, in message ${prior.first.id}`
      : "";
    if (reused) warnings.push({ code: "duplicate-id", text: reused });
    // Where the id alone makes a duplicate, a refused message has duplicates too, and they must hear the refusal.
    const repeatsCommitAck = profile.duplicatesBy === "id";
    const earlier = verdict.kind === "duplicate" && repeatsCommitAck ? verdict.of.commitAck : undefined;
    const { code, text } = chosen ??
      (verdict.kind === "refused" ? verdict.refusal : earlier ?? { code: "CA", text: undefined });
    const said = { code: code as AckCode, text, chosen: chosen !== undefined, time: changes.now, controlId: ackId };
    const first = immediateAck(arrival, said, this.#settings);
    const receipt: Receipt = { verdict, record: undefined, first: first?.frame, second: undefined, warnings };

    if (verdict.kind === "duplicate") {
      // HLO drops such a copy. It may be a real message, so it is kept for `reprocess`.
      if (reused) fail(this.#add([]), reused, changes);
      return { ...receipt, record: verdict.of };
    }
    if (!profile.storesWithoutControlId && verdict.kind === "refused" && verdict.refusal === NO_CONTROL_ID) {
      return receipt;
    }

    const record = receipt.record = this.#add(warnings);
    if (first) {
      const phase = isApplicationCode(first.code) && profile.applicationAckOnSameConnection
        ? "applicationAck"
        : "commitAck";
      record[phase] = ackRecord(first.code, text, changes.now, controlIdOf(first.frame));
      if (phase === "commitAck") changes.tally(record, "commitAcks");
    }
    if (verdict.kind === "refused") {
      // A duplicate must learn of the refusal, even if the first copy asked for no answer.
      if (repeatsCommitAck) record.commitAck ??= ackRecord(code, text, changes.now);
      fail(record, refusalText(verdict.refusal), changes);
    } else {
      receipt.second = this.#accept(record, verdict.assignments);
    }
    return receipt;
  }

  #add(warnings: Receipt["warnings"]): MessageRecord {
    const { message, peerOptions } = this.#arrival;
    const { now } = this.#changes;
    const draft = draftOf(message, "in", this.#origin.peer, now);
    draft.profile = peerOptions.profile;
    draft.ackMode = peerOptions.ackMode;
    draft.charset = peerOptions.charset;
    for (const { text } of warnings) note(draft, text, now);
    const record = this.#changes.add(draft, message.toBytes(), this.#identity);
    this.#changes.tally(record, "messages");
    return record;
  }

  #accept(record: MessageRecord, assignments: Assignment[]): Message | undefined {
    const arrival = this.#arrival;
    const changes = this.#changes;
    const credits = assignments.map(({ credit }) => credit).filter((credit) => credit !== undefined);
    if (credits.length > 0) {
      record.ackTo = {
        id: credits[0].original.id,
        controlId: arrival.portions.find((p) => p.claim)!.claim!.controlId,
      };
    }
    if (assignments.length > 1) {
      record.members?.forEach((member, at) => member.ackTo = assignments[at].credit?.original.id);
    }
    let second;
    if (assignHandlers(record, arrival, assignments)) {
      const calledBack = credits.find(({ original }) => original.callbacks?.onApplicationAck === record.handler);
      const queue = calledBack ? callbackQueue(calledBack.original) : incomingQueue(record);
      changes.enqueue(queue, record.id, credits.length > 0 ? "application-ack" : "message", record.handler);
    } else {
      const results = record.members?.map(() => ({})) ?? [{}];
      second = completeIncoming(record, arrival, { results }, changes, this.#settings);
    }
    if (credits.length > 0) this.#credit(credits, record);
    return second;
  }

  #credit(credits: AckMatch[], record: MessageRecord): void {
    const changes = this.#changes;
    for (const each of merged(credits)) {
      // HLO accepts an ack for a message that it received, but that says nothing of how we handled it.
      if (each.original.direction === "in") continue;
      const ack = { controlId: record.controlId, id: record.id, profile: this.#arrival.peerOptions.profile };
      applyApplicationAck(each, ack, changes, this.#settings);
      sharePurge(each.original, record);
      changes.save(each.original);
    }
  }
}

/** Incoming queues go by sending facility and name. */
export function incomingQueue(record: MessageRecord): { kind: "in"; peer: string; name: string } {
  return { kind: "in", peer: record.sendingFacility, name: record.queue! };
}

/** Judges a frame and commits it. Its answers may leave once this has resolved, and not before. */
export function receive(
  runtime: Pick<Runtime, "store" | "settings" | "handlers" | "ids">,
  arrival: Arrival,
  origin: Origin,
  chosen?: ChosenAck,
): Promise<Receipt> {
  if (!isHloExchange(arrival.message.header, arrival.peerOptions)) return commit(runtime, arrival, origin, chosen);
  return runtime.ids.forCommitAck().then((ackId) => commit(runtime, arrival, origin, chosen, ackId));
}

function commit(
  { store, settings, handlers }: Pick<Runtime, "store" | "settings" | "handlers">,
  arrival: Arrival,
  origin: Origin,
  chosen: ChosenAck | undefined,
  ackId?: string,
): Promise<Receipt> {
  const probe = probeOf(arrival);
  return store.messages.accept(probe, (prior, changes) => {
    const judged = admit(arrival, prior, origin.host, settings);
    const verdict = chosen ? overruled(judged, arrival, chosen) : judged;
    // What this process accepts, it may also file.
    if (verdict.kind === "accepted") {
      for (const { handler } of verdict.assignments) if (handler) handlers.adopt(handler);
    }
    return new Admittance(arrival, origin, probe.identity, changes, settings).carryOut(verdict, prior, chosen, ackId);
  });
}

/** Keeps a frame that is not HL7 as an error, and gives its refusal. */
export function receiveUnreadable(
  { store }: Pick<Runtime, "store">,
  bytes: Uint8Array,
  reason: string,
  origin: Origin,
): Promise<{ record: MessageRecord; refusal: Message }> {
  return store.messages.add((changes) => {
    const record = changes.add({ ...draftOf(BLANK, "in", origin.peer, changes.now), size: bytes.length }, bytes);
    changes.tally(record, "messages");
    fail(record, reason, changes);
    return { record, refusal: acknowledge(BLANK, { code: "AR", text: reason, time: changes.now }) };
  });
}
