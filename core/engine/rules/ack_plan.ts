// Which acknowledgments a message asks for. The server and the client both go by this, so they cannot disagree.
import type { Header } from "../../codec/header.ts";
import type { Message } from "../../codec/message.ts";
import type { PeerConfig, Profile } from "../config/config.ts";
import { profileOf } from "./profiles.ts";

/** HL7 table 0155: always, on success only, on error only, never. */
export type AckType = "AL" | "SU" | "ER" | "NE";

export interface AckPlan {
  /** Original mode: one answer, on the same connection. */
  original: boolean;
  commit: AckType;
  application: AckType;
}

/** How to deal with a peer. */
export interface PeerOptions extends Pick<PeerConfig, "ackMode" | "charset"> {
  /** A listener's setting. */
  acceptEmptyControlId?: boolean;
  /** A link's setting. */
  acceptAckOnListener?: boolean;
  profile: Profile;
}

/** Something that is acknowledged by its own control id: a message, a batch as HLO sends it, or a member of another. */
export interface AckUnit {
  message: Message;
  plan: AckPlan;
}

function isBlank(text: string): boolean {
  return text.trim() === "" || text === '""';
}

/** Anything outside the table reads as empty: some analysers put a 0 there. */
function ackType(text: string): AckType | undefined {
  const value = text.trim().toUpperCase();
  return value === "AL" || value === "SU" || value === "ER" || value === "NE" ? value : undefined;
}

export function asksOriginalMode({ acceptAck, applicationAck }: Header): boolean {
  return isBlank(acceptAck) && isBlank(applicationAck);
}

/** Whether the exchange follows HLO's rules and shapes. */
export function isHloExchange(header: Header, peerOptions: PeerOptions): boolean {
  return profileOf(peerOptions).alwaysHloFormat || header.hloBatch;
}

function ackPlan(header: Header, peerOptions: PeerOptions): AckPlan {
  if (peerOptions.ackMode === "none") return { original: false, commit: "NE", application: "NE" };
  const plan = askedPlan(header, peerOptions);
  if (peerOptions.ackMode !== "commit" || plan.application === "NE") return plan;
  // The commit ack stands in for an application ack that was to be the only answer.
  return { original: false, commit: plan.commit === "NE" ? plan.application : plan.commit, application: "NE" };
}

function askedPlan(header: Header, peerOptions: PeerOptions): AckPlan {
  if (isHloExchange(header, peerOptions)) {
    const commit = header.acceptAck === "NE" ? "NE" : "AL";
    return { original: false, commit, application: header.applicationAck === "AL" ? "AL" : "NE" };
  }
  const [commit, application] = [ackType(header.acceptAck), ackType(header.applicationAck)];
  const asked = !commit && !application;
  // An ack that asks for nothing gets nothing, in any mode, or two engines would answer each other for ever.
  if (header.type === "ACK" && (asked || peerOptions.ackMode === "original")) {
    return { original: true, commit: "NE", application: "NE" };
  }
  if (peerOptions.ackMode ? peerOptions.ackMode === "original" : asked) {
    return { original: true, commit: "NE", application: "AL" };
  }
  return { original: false, commit: commit ?? "AL", application: application ?? "NE" };
}

/** Whether an ack of this type is sent, given how things went. */
export function isDue(type: AckType, success: boolean): boolean {
  return type === "AL" || type === (success ? "SU" : "ER");
}

/** Whether each message of a frame is acknowledged for itself. */
export function isAnsweredByMember(message: Message, peerOptions: PeerOptions): boolean {
  return message.isBatch && !isHloExchange(message.header, peerOptions);
}

export function ackUnitsOf(message: Message, peerOptions: PeerOptions): AckUnit[] {
  const messages = isAnsweredByMember(message, peerOptions) ? [...message.messages()] : [message];
  return messages.map((unit) => ({ message: unit, plan: ackPlan(unit.header, peerOptions) }));
}
