// Whether to accept a message, and where it then goes. These rules touch nothing: the intake carries out their verdict.
import { type AckCode, isPositive } from "../../codec/ack.ts";
import { type AckError, describeErrors } from "../../codec/err.ts";
import type { Header } from "../../codec/header.ts";
import type { Message } from "../../codec/message.ts";
import type { RelatedMessages } from "../../store/related.ts";
import type { MessageRecord } from "../../store/record.ts";
import type { AnyListenerConfig, SiteConfig } from "../config/config.ts";
import { applicationOf, type Route, routeOf } from "../config/registry.ts";
import { DEFAULT_QUEUE, type Settings } from "../config/settings.ts";
import {
  type AckMatch,
  type AckReference,
  ackReferenceOf,
  byControlId,
  matchById,
  matchByPeer,
} from "./ack_matching.ts";
import { type AckUnit, ackUnitsOf, asksOriginalMode, type PeerOptions } from "./ack_plan.ts";
import { duplicateOf, hasSameTime } from "./duplicates.ts";
import { profileOf } from "./profiles.ts";

/** One of the server's checks, and its result. */
export interface Check {
  /** What was checked. */
  check: "control-id" | "duplicate" | "ack-mode" | "original" | "application" | "processing-id" | "facility" | "spec";
  /** Whether the message passed. */
  passed: boolean;
  /** Why it did not, or what was found. */
  detail?: string;
}

export interface Refusal {
  code: AckCode;
  text: string;
  /** Its code in table 0357. */
  errorCode?: string;
  /** For each message of the frame, its errors under the listener's spec. */
  specErrors?: AckError[][];
}

/** What one call of a handler is given: the whole frame, or one member of a batch. */
export interface HandlerInput {
  message: Message;
  reference?: AckReference;
}

/** A frame that is HL7, read as its listener reads it. */
export interface InboundFrame {
  message: Message;
  peerOptions: PeerOptions;
  units: AckUnit[];
  handlerInputs: HandlerInput[];
  /** The listener's handler, which takes the place of the registry's. */
  handler?: string;
  /** The listener that it came to, unless it is read from the store. */
  listener?: AnyListenerConfig;
  /** For each of its messages, the errors under the listener's spec, if that has one. */
  specErrors?: AckError[][];
}

/** Where one handler's input goes, and which message of ours it acknowledges. */
export interface Assignment extends Route {
  ackMatch?: AckMatch;
  /** It is an ack that several messages could have drawn, so it counts for none. */
  ambiguous?: boolean;
}

export type Verdict =
  & { checks: Check[] }
  & (
    | { kind: "accepted"; assignments: Assignment[] }
    | { kind: "refused"; refusal: Refusal }
    | { kind: "duplicate"; of: MessageRecord; ambiguous?: boolean }
  );

// HLO's codes and texts, its spelling included.
export const NO_CONTROL_ID: Refusal = { code: "CE", text: "CONTROL ID MISSING", errorCode: "101" };
const NO_ORIGINAL_MODE: Refusal = {
  code: "AE",
  text: "THIS INTERFACE DOES NOT IMPLEMENT ORIGINAL MODE APPLICATION ACKOWLEDGMENTS",
};
const NO_APPLICATION: Refusal = { code: "CR", text: "RECEIVING APPLICATION NOT DEFINED", errorCode: "200" };
const UNMATCHED: Record<"not-found" | "already-acked", Refusal> = {
  "not-found": { code: "CE", text: "INITIAL MESSAGE TO APPLICATION ACKNOWLEDGMENT NOT FOUND" },
  "already-acked": { code: "CE", text: "INITIAL MESSAGE WAS ALREADY ACKED" },
};

/**
 * HLO hands a batch over whole. In `standard` that takes a batch handler: a handler written for single messages would
 * see only the first, and the rest would be acknowledged unread.
 */
function isHandledByMember(message: Message, peerOptions: PeerOptions, settings: Settings, handler?: string): boolean {
  if (!message.isBatch || profileOf(peerOptions).handlesBatchWhole) return false;
  if (message.header.hloBatch && message.header.referenceControlId) return false;
  return handler !== undefined || !applicationOf(settings, addresseeOf(message))?.batchHandler;
}

function addresseeOf(message: Message): string {
  const [first] = message.header.receivingApplication ? [message] : message.messages();
  return first?.header.receivingApplication ?? "";
}

export function inboundFrameOf(
  message: Message,
  peerOptions: PeerOptions,
  settings: Settings,
  handler?: string,
): InboundFrame {
  const messages = isHandledByMember(message, peerOptions, settings, handler) ? [...message.messages()] : [message];
  const handlerInputs = messages.map((input) => ({ message: input, reference: ackReferenceOf(input) }));
  return { message, peerOptions, handler, handlerInputs, units: ackUnitsOf(message, peerOptions) };
}

/** The handler and queue of a message or a batch; nothing if the registry has no use for it. */
export function assign(
  message: Message,
  inbound: InboundFrame,
  settings: Settings,
  ackMatch?: AckMatch,
): Assignment | undefined {
  const callback = ackMatch?.original.callbacks?.onApplicationAck;
  if (callback !== undefined) return { handler: callback, queue: ackMatch!.original.queue ?? DEFAULT_QUEUE, ackMatch };
  const { header } = message;
  const { handler, peerOptions } = inbound;
  const profile = profileOf(peerOptions);
  const application = applicationOf(settings, addresseeOf(message));
  const event = header.event || (ackMatch?.original.event ?? "");
  const whole = profile.handlesBatchWhole ? header.segment === "BHS" : message.isBatch;
  const named = whole || !profile.routingNeedsEvent || (header.type !== "" && event !== "");
  // A queue of its own keeps a listener's handler from waiting behind the backlog of another.
  const route = handler !== undefined
    ? { handler, queue: inbound.listener?.name ?? handler }
    : routeOf(named ? application : undefined, whole ? "batch" : { type: header.type, event, version: header.version });
  const welcome = ackMatch || settings.applications.size === 0 || (application && route.handler !== undefined);
  return welcome ? { handler: route.handler, queue: route.queue, ackMatch } : undefined;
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

/** Whether a message's queue is its listener's own, and not one of the registry's. */
export function isOnListenersQueue({ queue, handler, listener }: MessageRecord): boolean {
  return queue !== undefined && (queue === handler || queue === listener);
}

/** As lenient as HLO: only a DNS name that is plainly another's is refused. */
function isOurFacility({ receivingFacility }: Header, { station, domain }: SiteConfig): boolean {
  const { namespaceId, universalId, universalIdType } = receivingFacility;
  const host = universalId.split(":")[0];
  if (namespaceId === station || universalIdType !== "DNS" || universalId === "") return true;
  return domain !== undefined && (host.includes(domain) || domain.includes(host));
}

/** The verdict on a frame that repeats a stored one, if it does. */
function repeatOf(
  { message, peerOptions, listener, handlerInputs }: InboundFrame,
  related: RelatedMessages,
  remoteHost: string,
  settings: Settings,
): { of: MessageRecord; ambiguous?: boolean } | undefined {
  if (profileOf(peerOptions).duplicatesBy === "id") return related.first && { of: related.first };
  const of = duplicateOf(related, message, listener?.duplicates);
  if (!of) return undefined;
  const isAwaited = handlerInputs.some(({ reference }) =>
    reference && matchByPeer(reference, related.awaiting, remoteHost, settings)
  );
  if (!isAwaited) return { of };
  // Where control ids repeat, the ack of one message can look like that of the one before. Only if it has that ack's time
  // as well may it be that ack sent again, and then it must not count for a message that says something else.
  return of.ackTo && hasSameTime(related, message) && !related.awaitsSameAnswer ? { of, ambiguous: true } : undefined;
}

/** The checks, in HLO's order. */
export function admit(
  inbound: InboundFrame,
  related: RelatedMessages,
  remoteHost: string,
  settings: Settings,
): Verdict {
  const { message, peerOptions, units, handlerInputs } = inbound;
  const { site } = settings;
  const profile = profileOf(peerOptions);
  const checks: Check[] = [];
  const pass = (check: Check["check"], detail?: string): void => void checks.push({ check, passed: true, detail });
  const refuse = (check: Check["check"], refusal: Refusal): Verdict => {
    checks.push({ check, passed: false, detail: refusal.text });
    return { kind: "refused", refusal, checks };
  };

  const lacksId = units.some((unit) => unit.message.header.controlId === "");
  if (lacksId && !peerOptions.acceptEmptyControlId) return refuse("control-id", NO_CONTROL_ID);
  pass("control-id");

  const repeat = repeatOf(inbound, related, remoteHost, settings);
  if (repeat) {
    checks.push({ check: "duplicate", passed: false, detail: `it repeats message ${repeat.of.id}` });
    return { kind: "duplicate", ...repeat, checks };
  }
  pass("duplicate");

  if (!profile.acceptsOriginalMode && message.header.segment === "MSH") {
    if (asksOriginalMode(message.header)) return refuse("ack-mode", NO_ORIGINAL_MODE);
    pass("ack-mode");
  }

  const assignments: Assignment[] = [];
  let awaiting;
  for (const input of handlerInputs) {
    const { reference } = input;
    const named = reference && (awaiting ??= byControlId(related.awaiting)).get(reference.controlId);
    const found = reference &&
      (profile.matchesAcksBy === "id"
        ? matchById(reference, related)
        : matchByPeer(reference, named ?? [], remoteHost, settings));
    const ackMatch = found === "ambiguous" ? undefined : found;
    if (typeof ackMatch === "string") return refuse("original", UNMATCHED[ackMatch]);
    if (ackMatch) pass("original", `it answers message ${ackMatch.original.id}`);
    if (ackMatch?.whole) named?.delete(ackMatch.original);
    const assignment = assign(input.message, inbound, settings, ackMatch);
    if (!assignment) return refuse("application", NO_APPLICATION);
    if (found === "ambiguous") assignment.ambiguous = true;
    assignments.push(assignment);
  }
  if (settings.applications.size > 0) pass("application");

  if (site.processingId !== undefined) {
    if (units.some((unit) => unit.message.header.processingId !== site.processingId)) {
      return refuse("processing-id", {
        code: "CR",
        text: `SYSTEM PROCESSING ID=${site.processingId}`,
        errorCode: "202",
      });
    }
    pass("processing-id");
  }

  const ours = site.domain ?? site.station;
  if (ours !== undefined && !assignments.every((assignment) => assignment.ackMatch)) {
    if (!units.every((unit) => isOurFacility(unit.message.header, site))) {
      return refuse("facility", { code: "CE", text: `RECEIVING FACILITY IS ${ours}`, errorCode: "204" });
    }
    pass("facility");
  }

  const { specErrors } = inbound;
  if (specErrors) {
    const errors = specErrors.flat();
    if (errors.length > 0) return refuse("spec", { code: "CE", text: describeErrors(errors), specErrors });
    pass("spec");
  }
  return { kind: "accepted", assignments, checks };
}

/** The verdict once someone has chosen the answer: what is stored must agree with what the sender is told. */
export function overruled(verdict: Verdict, inbound: InboundFrame, chosen: { code: AckCode; text?: string }): Verdict {
  const { checks } = verdict;
  if (verdict.kind === "duplicate") return verdict;
  if (!isPositive(chosen.code)) {
    return { kind: "refused", refusal: { code: chosen.code, text: chosen.text ?? "" }, checks };
  }
  if (verdict.kind === "accepted") return verdict;
  return { kind: "accepted", assignments: inbound.handlerInputs.map(() => ({ queue: DEFAULT_QUEUE })), checks };
}
