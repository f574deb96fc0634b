// Storing an incoming frame: one commit checks it, stores it, queues it for its handler and records what it acknowledges.
import { type AckCode, acknowledge, controlIdOf, isApplicationCode } from "../../codec/ack.ts";
import { reasonOf } from "../../codec/errors.ts";
import { type Message, parse } from "../../codec/message.ts";
import type { Changes, Identity } from "../../store/changes.ts";
import type { InboundLookup, RelatedMessages } from "../../store/messages.ts";
import type { MessageRecord } from "../../store/record.ts";
import type { Settings } from "../config/settings.ts";
import { completeIncoming } from "../handlers/application_ack.ts";
import { type AckMatch, applyApplicationAck, merged } from "../rules/ack_matching.ts";
import { isHloExchange, type PeerOptions } from "../rules/ack_plan.ts";
import {
  admit,
  type Assignment,
  type InboundFrame,
  inboundFrameOf,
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
export function readInboundFrame(
  bytes: Uint8Array,
  peerOptions: PeerOptions,
  settings: Settings,
  handler?: string,
): InboundFrame | string {
  try {
    const message = parse(bytes, { charset: peerOptions.charset });
    const { segment } = message.header;
    if (profileOf(peerOptions).strictHeader && (message.segment("FHS") || message.raw(`${segment}-2`).length < 2)) {
      return "it does not start with an MSH or BHS that HLO reads";
    }
    // A member with a broken header must fail here, and not inside the commit.
    if (message.isBatch) Array.from(message.messages());
    return inboundFrameOf(message, peerOptions, settings, handler);
  } catch (error) {
    return reasonOf(error);
  }
}

function probeOf({ message, peerOptions, units, handlerInputs }: InboundFrame): InboundLookup {
  const { header, isBatch } = message;
  const bytes = message.toBytes();
  const first = units[0]?.message.header ?? header;
  const controlId = header.controlId || first.controlId;
  const answers = handlerInputs.filter(({ reference }) => reference).map(({ reference }) => reference!.controlId);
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
  inbound: InboundFrame,
  origin: Origin,
): Promise<Verdict> {
  return store.messages.accept(probeOf(inbound), (related) => admit(inbound, related, origin.host, settings));
}

/** Gives a record its handler and queue, and says whether it has a handler to wait for. */
export function assignHandlers(record: MessageRecord, inbound: InboundFrame, assignments: Assignment[]): boolean {
  const lead = assignments.find(({ handler }) => handler !== undefined);
  record.handler = lead?.handler;
  record.queue = lead?.queue;
  const whole = inbound.handlerInputs[0]?.message === inbound.message;
  record.members?.forEach((member, at) => member.handler = whole ? undefined : assignments[at].handler);
  return lead !== undefined;
}

/** One frame's transaction. */
class IntakeTransaction {
  readonly #inbound: InboundFrame;
  readonly #origin: Origin;
  readonly #identity: Identity | undefined;
  readonly #changes: Changes;
  readonly #settings: Settings;

  constructor(
    inbound: InboundFrame,
    origin: Origin,
    identity: Identity | undefined,
    changes: Changes,
    settings: Settings,
  ) {
    this.#inbound = inbound;
    this.#origin = origin;
    this.#identity = identity;
    this.#changes = changes;
    this.#settings = settings;
  }

  carryOut(
    verdict: Verdict,
    related: RelatedMessages,
    chosen: ChosenAck | undefined,
    ackId: string | undefined,
  ): Receipt {
    const inbound = this.#inbound;
    const changes = this.#changes;
    const profile = profileOf(inbound.peerOptions);
    const warnings: Receipt["warnings"] = inbound.message.warnings.slice();
    const reused = related.first && !related.twin
      ? `its control id came before, with other content, in message ${related.first.id}`
      : "";
    if (reused) warnings.push({ code: "duplicate-id", text: reused });
    // Where the id alone makes a duplicate, a refused message has duplicates too, and they must hear the refusal.
    const repeatsCommitAck = profile.duplicatesBy === "id";
    const earlier = verdict.kind === "duplicate" && repeatsCommitAck ? verdict.of.commitAck : undefined;
    const { code, text } = chosen ??
      (verdict.kind === "refused" ? verdict.refusal : earlier ?? { code: "CA", text: undefined });
    const said = { code: code as AckCode, text, chosen: chosen !== undefined, time: changes.now, controlId: ackId };
    const first = immediateAck(inbound, said, this.#settings);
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
    const { message, peerOptions } = this.#inbound;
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
    const inbound = this.#inbound;
    const changes = this.#changes;
    const ackMatches = assignments.map(({ ackMatch }) => ackMatch).filter((ackMatch) => ackMatch !== undefined);
    if (ackMatches.length > 0) {
      record.ackTo = {
        id: ackMatches[0].original.id,
        controlId: inbound.handlerInputs.find((p) => p.reference)!.reference!.controlId,
      };
    }
    if (assignments.length > 1) {
      record.members?.forEach((member, at) => member.ackTo = assignments[at].ackMatch?.original.id);
    }
    let second;
    if (assignHandlers(record, inbound, assignments)) {
      const calledBack = ackMatches.find(({ original }) => original.callbacks?.onApplicationAck === record.handler);
      const queue = calledBack ? callbackQueue(calledBack.original) : incomingQueue(record);
      changes.enqueue(queue, record.id, ackMatches.length > 0 ? "application-ack" : "message", record.handler);
    } else {
      const results = record.members?.map(() => ({})) ?? [{}];
      second = completeIncoming(record, inbound, { results }, changes, this.#settings);
    }
    if (ackMatches.length > 0) this.#recordAcks(ackMatches, record);
    return second;
  }

  #recordAcks(ackMatches: AckMatch[], record: MessageRecord): void {
    const changes = this.#changes;
    for (const each of merged(ackMatches)) {
      // HLO accepts an ack for a message that it received, but that says nothing of how we handled it.
      if (each.original.direction === "in") continue;
      const ack = { controlId: record.controlId, id: record.id, profile: this.#inbound.peerOptions.profile };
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
  inbound: InboundFrame,
  origin: Origin,
  chosen?: ChosenAck,
): Promise<Receipt> {
  if (!isHloExchange(inbound.message.header, inbound.peerOptions)) return commit(runtime, inbound, origin, chosen);
  return runtime.ids.forCommitAck().then((ackId) => commit(runtime, inbound, origin, chosen, ackId));
}

function commit(
  { store, settings, handlers }: Pick<Runtime, "store" | "settings" | "handlers">,
  inbound: InboundFrame,
  origin: Origin,
  chosen: ChosenAck | undefined,
  ackId?: string,
): Promise<Receipt> {
  const probe = probeOf(inbound);
  return store.messages.accept(probe, (related, changes) => {
    const judged = admit(inbound, related, origin.host, settings);
    const verdict = chosen ? overruled(judged, inbound, chosen) : judged;
    // What this process accepts, it may also file.
    if (verdict.kind === "accepted") {
      for (const { handler } of verdict.assignments) if (handler) handlers.adopt(handler);
    }
    return new IntakeTransaction(inbound, origin, probe.identity, changes, settings).carryOut(
      verdict,
      related,
      chosen,
      ackId,
    );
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
