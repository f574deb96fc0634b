// Storing an incoming frame: one commit checks it, stores it, queues it for its handler and records what it acknowledges.
import { reasonOf } from "../../base/errors.ts";
import { type Message, parse } from "../../codec/message.ts";
import type { Changes } from "../../store/changes.ts";
import type { InboundLookup } from "../../store/related.ts";
import type { MessageRecord } from "../../store/record.ts";
import type { AnyListenerConfig } from "../config/config.ts";
import { listenerId } from "../config/listener_id.ts";
import type { Settings } from "../config/settings.ts";
import { routeAhead, type RoutedAhead } from "../handlers/route_ahead.ts";
import { isHloExchange, type PeerOptions } from "../rules/ack_plan.ts";
import { admit, assign, type InboundFrame, inboundFrameOf, overruled, type Verdict } from "../rules/admission.ts";
import { digestOf, isSameContent, isSameDestination, senderOf } from "../rules/duplicates.ts";
import { BLANK } from "../rules/hlo_headers.ts";
import { knowsMembers, memberKeys } from "../rules/member_copies.ts";
import { refusalOfUnreadable } from "../rules/own_acks.ts";
import { profileOf } from "../rules/profiles.ts";
import { draftOf, refuse } from "../rules/record_state.ts";
import type { ChosenAck } from "../runtime/hooks.ts";
import type { Runtime } from "../runtime/runtime.ts";
import { IntakeTransaction, type Origin, type Receipt } from "./intake_transaction.ts";
import { checkAgainstSpec } from "./listener_spec.ts";

/** Reads a frame as a listener does, or says why it is not HL7. */
export function readInboundFrame(
  bytes: Uint8Array,
  peerOptions: PeerOptions,
  settings: Settings,
  listener?: AnyListenerConfig,
): InboundFrame | string {
  try {
    const message = parse(bytes, { charset: peerOptions.charset });
    const { segment } = message.header;
    if (profileOf(peerOptions).strictHeader && (message.segment("FHS") || message.raw(`${segment}-2`).length < 2)) {
      return "it does not start with an MSH or BHS that HLO reads";
    }
    // A member with a broken header must fail here, and not inside the commit.
    if (message.isBatch) Array.from(message.messages());
    const inbound = inboundFrameOf(message, peerOptions, settings, listener?.handler);
    inbound.listener = listener;
    return inbound;
  } catch (error) {
    return reasonOf(error);
  }
}

/** The handler that a frame would go to. */
function handlerOf(inbound: InboundFrame, settings: Settings): string | undefined {
  return inbound.handlerInputs.values().map(({ message }) => assign(message, inbound, settings)?.handler).find(Boolean);
}

function probeOf(inbound: InboundFrame, settings: Settings): InboundLookup {
  const { message, peerOptions, units, handlerInputs, listener } = inbound;
  const { header, isBatch } = message;
  const bytes = message.toBytes();
  const first = units[0]?.message.header ?? header;
  const controlId = header.controlId || first.controlId;
  const answers = handlerInputs.filter(({ reference }) => reference).map(({ reference }) => reference!.controlId);
  const matchesById = profileOf(peerOptions).duplicatesBy === "id";
  const hasMemberKeys = isBatch && knowsMembers({ profile: peerOptions.profile, duplicates: listener?.duplicates });
  const members = hasMemberKeys ? memberKeys(message, peerOptions.profile) : undefined;
  return {
    controlId,
    identity: controlId
      ? { sender: senderOf(first, peerOptions.profile), digest: digestOf(bytes, isBatch), members }
      : undefined,
    matchesById,
    hasSameContent: (stored) => isSameContent(stored, bytes, isBatch),
    hasSameDestination(earlier): boolean {
      // Earlier releases let the id count on every listener.
      if (matchesById && earlier.listener === undefined) return true;
      const arrival = { listener: listener && listenerId(listener), port: listener?.port };
      return isSameDestination(earlier, arrival, handlerOf(inbound, settings));
    },
    answers: answers.length > 1 ? [...new Set(answers)] : answers,
  };
}

/** The verdict that a frame would get now. Nothing is stored. */
export async function preview(
  { store, settings }: Pick<Runtime, "store" | "settings">,
  inbound: InboundFrame,
  origin: Origin,
): Promise<Verdict> {
  await checkAgainstSpec(inbound);
  return await store.messages.accept(
    probeOf(inbound, settings),
    (related) => admit(inbound, related, origin.host, settings),
  );
}

/** Judges a frame and commits it. Its answers may leave once this has resolved, and not before. */
export function receive(
  runtime: Runtime,
  inbound: InboundFrame,
  origin: Origin,
  chosen?: ChosenAck,
): Promise<Receipt> {
  if (inbound.listener?.spec !== undefined && !inbound.specErrors) {
    return checkAgainstSpec(inbound).then(() => receive(runtime, inbound, origin, chosen));
  }
  if (isHloExchange(inbound.message.header, inbound.peerOptions)) {
    return runtime.ids.forCommitAck().then((ackId) => commit(runtime, inbound, origin, { chosen, ackId }));
  }
  const routing = chosen ? undefined : routeAhead(runtime, inbound);
  return routing?.then((routed) => commit(runtime, inbound, origin, { routed })) ??
    commit(runtime, inbound, origin, { chosen });
}

function commit(
  { store, settings, handlers }: Pick<Runtime, "store" | "settings" | "handlers">,
  inbound: InboundFrame,
  origin: Origin,
  { chosen, ackId, routed }: { chosen?: ChosenAck; ackId?: string; routed?: RoutedAhead },
): Promise<Receipt> {
  const probe = probeOf(inbound, settings);
  if (routed) probe.queue = routed.queue;
  return store.messages.accept(probe, (related, changes) => {
    const judged = admit(inbound, related, origin.host, settings);
    const verdict = chosen ? overruled(judged, inbound, chosen) : judged;
    // What this process accepts, it may also file.
    if (verdict.kind === "accepted") {
      for (const { handler } of verdict.assignments) if (handler) handlers.adopt(handler);
    }
    const transaction = new IntakeTransaction(inbound, origin, probe.identity, changes, settings);
    const receipt = transaction.carryOut(verdict, related, chosen, ackId, routed);
    origin.companion?.alongside(changes, receipt);
    return receipt;
  });
}

/** Adds the record of something that a listener could not read. */
export function addUnreadable(
  changes: Changes,
  bytes: Uint8Array,
  reason: string,
  peer: string,
  listener: AnyListenerConfig,
  settings: Settings,
): MessageRecord {
  const draft = draftOf(BLANK, "in", peer, changes.now);
  const record = changes.add({ ...draft, size: bytes.length, listener: listenerId(listener) }, bytes);
  changes.tally(record, "messages");
  refuse(record, reason, changes, settings);
  return record;
}

/** Keeps a frame that is not HL7 as an error, and gives its refusal. */
export function receiveUnreadable(
  { store, settings }: Pick<Runtime, "store" | "settings">,
  bytes: Uint8Array,
  reason: string,
  origin: Origin,
  listener: AnyListenerConfig,
): Promise<{ record: MessageRecord; refusal: Message }> {
  return store.messages.add((changes) => {
    const record = addUnreadable(changes, bytes, reason, origin.peer, listener, settings);
    origin.companion?.alongside(changes, { record });
    return { record, refusal: refusalOfUnreadable(reason, changes.now) };
  });
}
