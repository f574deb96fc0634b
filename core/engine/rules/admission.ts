// Whether to accept a message, and where it then goes. These rules touch nothing: the intake carries out their verdict.
import { type AckCode, isPositive } from "../../codec/ack.ts";
import type { Header } from "../../codec/header.ts";
import type { Message } from "../../codec/message.ts";
import type { Prior } from "../../store/messages.ts";
import type { MessageRecord } from "../../store/record.ts";
import type { SiteConfig } from "../config/config.ts";
import { type Route, routeOf } from "../config/registry.ts";
import { DEFAULT_QUEUE, type Settings } from "../config/settings.ts";
import { type AckMatch, byControlId, type Claim, claimOf, matchById, matchByPeer } from "./ack_matching.ts";
import { asksOriginalMode, type PeerOptions, type Unit, unitsOf } from "./ack_plan.ts";
import { duplicateOf } from "./duplicates.ts";
import { profileOf } from "./profiles.ts";

/** One of the server's checks, and its result. */
export interface Check {
  /** What was checked. */
  check: "control-id" | "duplicate" | "ack-mode" | "original" | "application" | "processing-id" | "facility";
  /** Whether the message passed. */
  passed: boolean;
  /** Why it did not, or what was found. */
  detail?: string;
}

export interface Refusal {
  code: AckCode;
  text: string;
}

/** What one call of a handler is given: the whole frame, or one member of a batch. */
export interface Portion {
  message: Message;
  claim?: Claim;
}

/** A frame that is HL7, read as its listener reads it. */
export interface Arrival {
  message: Message;
  peerOptions: PeerOptions;
  units: Unit[];
  portions: Portion[];
  /** The listener's handler, which takes the place of the registry's. */
  handler?: string;
}

/** A portion's way on. */
export interface Assignment extends Route {
  credit?: AckMatch;
}

export type Verdict =
  & { checks: Check[] }
  & (
    | { kind: "accepted"; assignments: Assignment[] }
    | { kind: "refused"; refusal: Refusal }
    | { kind: "duplicate"; of: MessageRecord }
  );

// HLO's codes and texts, its spelling included.
export const NO_CONTROL_ID: Refusal = { code: "CE", text: "CONTROL ID MISSING" };
const NO_ORIGINAL_MODE: Refusal = {
  code: "AE",
  text: "THIS INTERFACE DOES NOT IMPLEMENT ORIGINAL MODE APPLICATION ACKOWLEDGMENTS",
};
const NO_APPLICATION: Refusal = { code: "CR", text: "RECEIVING APPLICATION NOT DEFINED" };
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
  return handler !== undefined || !settings.applications.get(addresseeOf(message))?.batchHandler;
}

function addresseeOf(message: Message): string {
  const [first] = message.header.receivingApplication ? [message] : message.messages();
  return first?.header.receivingApplication ?? "";
}

export function arrivalOf(message: Message, peerOptions: PeerOptions, settings: Settings, handler?: string): Arrival {
  const messages = isHandledByMember(message, peerOptions, settings, handler) ? [...message.messages()] : [message];
  const portions = messages.map((portion) => ({ message: portion, claim: claimOf(portion) }));
  return { message, peerOptions, handler, portions, units: unitsOf(message, peerOptions) };
}

/** The handler and queue of a portion; nothing if the registry has no use for it. */
export function assign(
  message: Message,
  arrival: Arrival,
  settings: Settings,
  credit?: AckMatch,
): Assignment | undefined {
  const callback = credit?.original.callbacks?.onApplicationAck;
  if (callback !== undefined) return { handler: callback, queue: credit!.original.queue ?? DEFAULT_QUEUE, credit };
  const { header } = message;
  const { handler, peerOptions } = arrival;
  const profile = profileOf(peerOptions);
  const application = settings.applications.get(addresseeOf(message));
  const event = header.event || (credit?.original.event ?? "");
  const whole = profile.handlesBatchWhole ? header.segment === "BHS" : message.isBatch;
  const named = whole || !profile.routingNeedsEvent || (header.type !== "" && event !== "");
  // A queue of its own keeps a listener's handler from waiting behind the backlog of another.
  const route = handler !== undefined
    ? { handler, queue: handler }
    : routeOf(named ? application : undefined, whole ? "batch" : { type: header.type, event, version: header.version });
  const welcome = credit || settings.applications.size === 0 || (application && route.handler !== undefined);
  return welcome ? { handler: route.handler, queue: route.queue, credit } : undefined;
}

/** As lenient as HLO: only a DNS name that is plainly another's is refused. */
function isOurFacility({ receivingFacility }: Header, { station, domain }: SiteConfig): boolean {
  const { namespaceId, universalId, universalIdType } = receivingFacility;
  const host = universalId.split(":")[0];
  if (namespaceId === station || universalIdType !== "DNS" || universalId === "") return true;
  return domain !== undefined && (host.includes(domain) || domain.includes(host));
}

/** The checks, in HLO's order. */
export function admit(arrival: Arrival, prior: Prior, remoteHost: string, settings: Settings): Verdict {
  const { message, peerOptions, units, portions } = arrival;
  const { site } = settings;
  const profile = profileOf(peerOptions);
  const checks: Check[] = [];
  const pass = (check: Check["check"], detail?: string): void => void checks.push({ check, passed: true, detail });
  const refuse = (check: Check["check"], refusal: Refusal): Verdict => {
    checks.push({ check, passed: false, detail: refusal.text });
    return { kind: "refused", refusal, checks };
  };

  if (units.some((unit) => unit.message.header.controlId === "")) return refuse("control-id", NO_CONTROL_ID);
  pass("control-id");

  const first = duplicateOf(prior, profile);
  if (first) {
    checks.push({ check: "duplicate", passed: false, detail: `it repeats message ${first.id}` });
    return { kind: "duplicate", of: first, checks };
  }
  pass("duplicate");

  if (!profile.acceptsOriginalMode && message.header.segment === "MSH") {
    if (asksOriginalMode(message.header)) return refuse("ack-mode", NO_ORIGINAL_MODE);
    pass("ack-mode");
  }

  const assignments: Assignment[] = [];
  const awaiting = byControlId(prior.awaiting);
  for (const portion of portions) {
    const { claim } = portion;
    const named = claim && awaiting.get(claim.controlId);
    const credit = claim &&
      (profile.matchesAcksBy === "id"
        ? matchById(claim, prior)
        : matchByPeer(claim, named ?? [], remoteHost, settings));
    if (typeof credit === "string") return refuse("original", UNMATCHED[credit]);
    if (credit) pass("original", `it answers message ${credit.original.id}`);
    if (credit?.whole) named?.delete(credit.original);
    const assignment = assign(portion.message, arrival, settings, credit);
    if (!assignment) return refuse("application", NO_APPLICATION);
    assignments.push(assignment);
  }
  if (settings.applications.size > 0) pass("application");

  if (site.processingId !== undefined) {
    if (units.some((unit) => unit.message.header.processingId !== site.processingId)) {
      return refuse("processing-id", { code: "CR", text: `SYSTEM PROCESSING ID=${site.processingId}` });
    }
    pass("processing-id");
  }

  const ours = site.domain ?? site.station;
  if (ours !== undefined && !assignments.every((assignment) => assignment.credit)) {
    if (!units.every((unit) => isOurFacility(unit.message.header, site))) {
      return refuse("facility", { code: "CE", text: `RECEIVING FACILITY IS ${ours}` });
    }
    pass("facility");
  }
  return { kind: "accepted", assignments, checks };
}

/** The verdict once someone has chosen the answer: what is stored must agree with what the sender is told. */
export function overruled(verdict: Verdict, arrival: Arrival, chosen: { code: AckCode; text?: string }): Verdict {
  const { checks } = verdict;
  if (verdict.kind === "duplicate") return verdict;
  if (!isPositive(chosen.code)) {
    return { kind: "refused", refusal: { code: chosen.code, text: chosen.text ?? "" }, checks };
  }
  if (verdict.kind === "accepted") return verdict;
  return { kind: "accepted", assignments: arrival.portions.map(() => ({ queue: DEFAULT_QUEUE })), checks };
}
