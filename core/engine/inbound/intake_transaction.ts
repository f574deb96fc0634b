// Carries out the verdict on a frame: stores it, queues it for its handler, and records what it repeats or acknowledges.
import { type AckCode, controlIdOf, isApplicationCode } from "../../codec/ack.ts";
import { type Message } from "../../codec/message.ts";
import type { Changes, Identity } from "../../store/changes.ts";
import type { RelatedMessages } from "../../store/related.ts";
import type { MessageRecord } from "../../store/record.ts";
import { listenerId } from "../config/listener_id.ts";
import { markConfiguration } from "./received_under.ts";
import { holdsOnFailure } from "../config/registry.ts";
import type { Settings } from "../config/settings.ts";
import { ackLink, completeIncoming, queueAckAgain } from "../handlers/application_ack.ts";
import type { RoutedAhead } from "../handlers/route_ahead.ts";
import { type AckMatch, applyApplicationAck, merged } from "../rules/ack_matching.ts";
import { assignHandlers, type Assignment, type InboundFrame, NO_CONTROL_ID, type Verdict } from "../rules/admission.ts";
import { earlierCopyOf } from "../rules/duplicates.ts";
import { immediateAck } from "../rules/immediate_ack.ts";
import { brokenSegment, oddAckRequest, type PeerWarning, vistaPeer } from "../rules/peer_warnings.ts";
import { profileOf } from "../rules/profiles.ts";
import {
  ackRecord,
  callbackQueue,
  draftOf,
  fail,
  note,
  refusalText,
  refuse,
  sharePurge,
} from "../rules/record_state.ts";
import type { ChosenAck } from "../runtime/hooks.ts";
import { cannedVerdict, completeCanned, isCanned, recordCannedAcks } from "./replies/record.ts";

/** Where a frame came from. */
export interface Origin {
  peer: string;
  host: string;
  companion?: Companion;
}

/** What a frame's commit holds. A frame that could not be read has no verdict. */
export type Stored = Partial<Pick<Receipt, "verdict" | "record">>;

/** Work outside the store that must keep in step with it, through any kill. */
export interface Companion {
  /** Adds to a frame's own commit. Like every decision, it may be called more than once. */
  alongside(changes: Changes, stored: Stored): void;
  /** Is waited for after that commit, and before any answer. */
  afterCommit?(stored: Stored, message: Message): Promise<void>;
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
  /** Set if its copies were committed with it. */
  routed?: RoutedAhead;
  warnings: { code: string; text: string }[];
  /** What an operator must hear of it, beyond its verdict. */
  notice?: { code: string; reason: string };
}

const AMBIGUOUS = "its control id has been used for more than one message, so it was credited to none";

/** One frame's transaction. */
export class IntakeTransaction {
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
    routed: RoutedAhead | undefined,
  ): Receipt {
    const inbound = this.#inbound;
    const changes = this.#changes;
    if (isCanned(chosen)) verdict = cannedVerdict(verdict, inbound, chosen);
    const profile = profileOf(inbound.peerOptions);
    const oddities = this.#oddities();
    const warnings: Receipt["warnings"] = inbound.message.warnings.concat(oddities);
    const isTwin = related.twin
      ? verdict.kind === "duplicate" || !related.otherSinceTwin
      : verdict.kind !== "duplicate" && this.#isPartOf(related.first);
    const reused = related.otherId !== undefined && !isTwin
      ? `its control id came before, with other content, in message ${related.otherId}`
      : "";
    if (reused) warnings.push({ code: "duplicate-id", text: reused });
    // Where the id alone makes a duplicate, a refused message has duplicates too, and they must hear the refusal.
    const repeatsCommitAck = profile.duplicatesBy === "id";
    const earlier = verdict.kind === "duplicate" && repeatsCommitAck ? verdict.of.commitAck : undefined;
    const refusal = verdict.kind === "refused" ? verdict.refusal : undefined;
    const { code, text } = chosen ?? refusal ?? earlier ?? { code: "CA", text: undefined };
    const said = {
      ...refusal,
      code: code as AckCode,
      text,
      chosen: chosen !== undefined,
      time: changes.now,
      controlId: ackId,
    };
    const first = immediateAck(inbound, said, this.#settings);
    const receipt: Receipt = { verdict, record: undefined, first: first?.frame, second: undefined, warnings };

    if (verdict.kind === "duplicate") {
      // HLO drops such a copy. It may be a real message, so it is kept for `reprocess`.
      if (reused) fail(this.#add([]), "failed", reused, changes);
      else this.#noteDuplicate(verdict.of);
      if (verdict.ambiguous) receipt.notice = this.#noteUncredited(verdict.of, related);
      return { ...receipt, record: verdict.of };
    }
    if (!profile.storesWithoutControlId && verdict.kind === "refused" && verdict.refusal === NO_CONTROL_ID) {
      return receipt;
    }

    const record = receipt.record = this.#add(warnings);
    // The log gives a warning's code alone, and this one has a cure to name.
    const stalls = oddities.find(({ code }) => code === "vista-peer");
    if (stalls && !refusal) receipt.notice = { code: stalls.code, reason: `message ${record.id}: ${stalls.text}` };
    if (isCanned(chosen)) recordCannedAcks(record, chosen, changes);
    else if (first) {
      const phase = isApplicationCode(first.code) && profile.applicationAckOnSameConnection
        ? "applicationAck"
        : "commitAck";
      record[phase] = ackRecord(first.code, text, changes.now, controlIdOf(first.frame));
      if (phase === "commitAck") changes.tally(record, "commitAcks");
    }
    if (verdict.kind === "refused") {
      // A duplicate must learn of the refusal, even if the first copy asked for no answer.
      if (repeatsCommitAck) record.commitAck ??= ackRecord(code, text, changes.now);
      refuse(record, refusalText(verdict.refusal), changes, this.#settings);
    } else {
      if (related.twin?.status === "error") this.#linkToEarlierCopy(record, related);
      if (verdict.assignments.some(({ ambiguous }) => ambiguous)) {
        receipt.notice = this.#noteUncredited(record, related);
      }
      if (related.isNext && routed?.holds()) receipt.routed = routed;
      receipt.second = this.#accept(record, verdict.assignments, isCanned(chosen), receipt.routed);
    }
    return receipt;
  }

  #oddities(): PeerWarning[] {
    const inbound = this.#inbound;
    const { message, peerOptions, units } = inbound;
    const { alwaysHloFormat, applicationAckOnSameConnection } = profileOf(peerOptions);
    const fromVista = applicationAckOnSameConnection && units[0]?.plan.application === "AL" && vistaPeer(message);
    const broken = brokenSegment(message);
    const oddities = broken ? [broken] : [];
    const odd = !alwaysHloFormat && units.find((unit) => oddAckRequest(unit.message));
    if (odd) oddities.push(oddAckRequest(odd.message)!);
    if (fromVista && ackLink(inbound, undefined, this.#settings) === undefined) oddities.push(fromVista);
    return oddities;
  }

  /** A sender that retries some members of a batch keeps the batch's id, which is no cause for a warning. */
  #isPartOf(batch: MessageRecord | undefined): boolean {
    if (!batch?.members || !this.#inbound.message.isBatch) return false;
    const known = new Set(batch.members.map(({ controlId }) => controlId));
    const ids = Array.from(this.#inbound.message.messages(), ({ header }) => header.controlId);
    return ids.length < batch.members.length && ids.every((id) => known.has(id));
  }

  #noteDuplicate(first: MessageRecord): void {
    const { message, peerOptions } = this.#inbound;
    const { segment } = message.header;
    const changes = this.#changes;
    const time = message.raw(`${segment}-7`) || "empty";
    note(first, `a duplicate came from ${this.#origin.peer}, with ${segment}-7 ${time}`, changes.now);
    changes.save(first);
    // HLO gives a duplicate its commit ack and no more.
    if (profileOf(peerOptions).duplicatesBy !== "id") queueAckAgain(first, changes, this.#settings);
  }

  /** Notes on an ack, and on the messages that it may answer, that it counts for none of them. */
  #noteUncredited(ack: MessageRecord, { awaiting }: RelatedMessages): Receipt["notice"] {
    const changes = this.#changes;
    note(ack, AMBIGUOUS, changes.now);
    for (const original of new Set(awaiting)) {
      note(original, `an application ack like message ${ack.id} came, but ${AMBIGUOUS}`, changes.now);
      changes.save(original);
    }
    const reason = `an application ack from ${this.#origin.peer} may answer message ${
      awaiting[0].id
    }, but ${AMBIGUOUS}`;
    return { code: "ambiguous-ack", reason };
  }

  #linkToEarlierCopy(record: MessageRecord, related: RelatedMessages): void {
    const earlier = earlierCopyOf(related, this.#inbound.message, this.#inbound.listener?.duplicates);
    if (!earlier) return;
    record.copyOf = earlier.id;
    earlier.copiedAs = record.id;
    this.#changes.save(earlier);
  }

  #add(warnings: Receipt["warnings"]): MessageRecord {
    const { message, peerOptions } = this.#inbound;
    const { now } = this.#changes;
    const draft = draftOf(message, "in", this.#origin.peer, now);
    draft.port = this.#inbound.listener?.port;
    draft.listener = this.#inbound.listener && listenerId(this.#inbound.listener);
    markConfiguration(draft, this.#settings);
    draft.duplicates = this.#inbound.listener?.duplicates;
    draft.profile = peerOptions.profile;
    draft.ackMode = peerOptions.ackMode;
    draft.charset = peerOptions.charset;
    for (const { text } of warnings) note(draft, text, now);
    const record = this.#changes.add(draft, message.toBytes(), this.#identity);
    this.#changes.tally(record, "messages");
    return record;
  }

  #accept(
    record: MessageRecord,
    assignments: Assignment[],
    canned: boolean,
    routed?: RoutedAhead,
  ): Message | undefined {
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
    if (canned) completeCanned(record, changes, this.#settings);
    else if (assignHandlers(record, inbound, assignments)) {
      record.holdOnFailure = inbound.listener?.holdOnFailure ??
        holdsOnFailure(this.#settings, record.receivingApplication, record);
      const calledBack = ackMatches.find(({ original }) => original.callbacks?.onApplicationAck === record.handler);
      const purpose = ackMatches.length > 0 ? "application-ack" : "message";
      if (routed) {
        second = completeIncoming(record, inbound, { results: [{}] }, changes, this.#settings);
        routed.commit(record, changes);
      } else if (calledBack) changes.enqueue(callbackQueue(calledBack.original), record.id, purpose, record.handler);
      else changes.enqueue(incomingQueue(record), record.id, purpose, record.handler, record.listener);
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
