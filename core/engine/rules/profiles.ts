// All that differs between the `standard` and `vista` profiles. No other file asks which profile it is in.
import type { HierarchicDesignator } from "../../codec/header.ts";
import type { Profile } from "../config/config.ts";

/** The rules of one profile. */
export interface ProfileRules {
  /** Whether every exchange has HLO's headers and ack rules. Otherwise only a batch with HLO's BHS-9 has them. */
  readonly alwaysHloFormat: boolean;
  /** Whether a header that we build keeps its empty trailing components and fields. */
  readonly writesEverySeparator: boolean;
  /** Whether a message with MSH-15 and MSH-16 empty is taken, and gets one answer. */
  readonly acceptsOriginalMode: boolean;
  /** Whether an application ack may use the message's own connection. If not, any answer there is a commit ack. */
  readonly applicationAckOnSameConnection: boolean;
  /** Whether the peer may leave the messages of a connection unhandled until that ends. */
  readonly filesAfterHangUp: boolean;
  /** How long the peer needs to read a message that asks for no ack. If we hang up sooner, it may drop the message. */
  readonly unackedReadMs: number;
  /** Whether a handler that builds no reply gives AA when it returns, and AE when it throws. */
  readonly automaticApplicationAck: boolean;
  /** Whether an application ack's control id comes from the store's counter. */
  readonly numbersApplicationAcks: boolean;
  /** Whether a port in the sender's MSH-4 replaces the return link's own. */
  readonly returnPortFromHeader: boolean;
  /** What ties an incoming application ack to a message of ours. */
  readonly matchesAcksBy: "id" | "id-and-peer";
  /** What makes a message a duplicate of an earlier one from its sender. */
  readonly duplicatesBy: "id" | "id-and-content";
  /** Whether a batch always goes to its handler whole. Otherwise that takes a `batchHandler`. */
  readonly handlesBatchWhole: boolean;
  /** Whether a negative ack of one member makes its batch an error. */
  readonly memberErrorFailsBatch: boolean;
  /** Whether the registry routes only a message that has both a type and an event. */
  readonly routingNeedsEvent: boolean;
  /** Whether a frame must start as HLO expects: with MSH or BHS, and at least two encoding characters. */
  readonly strictHeader: boolean;
  /** Whether a frame that is not HL7 is stored and refused. If not, the listener hangs up on it. */
  readonly storesUnreadable: boolean;
  /** Whether a message that is refused for having no control id is stored. */
  readonly storesWithoutControlId: boolean;
  /** The part of MSH-4 that tells one sender from another. */
  facilityKey(facility: HierarchicDesignator): string;
}

/** Chapter 2 of the HL7 standard. */
const STANDARD: ProfileRules = {
  alwaysHloFormat: false,
  writesEverySeparator: false,
  acceptsOriginalMode: true,
  applicationAckOnSameConnection: true,
  filesAfterHangUp: false,
  unackedReadMs: 0,
  automaticApplicationAck: true,
  numbersApplicationAcks: false,
  returnPortFromHeader: false,
  matchesAcksBy: "id-and-peer",
  duplicatesBy: "id-and-content",
  handlesBatchWhole: false,
  memberErrorFailsBatch: true,
  routingNeedsEvent: false,
  strictHeader: false,
  storesUnreadable: true,
  storesWithoutControlId: true,
  facilityKey: ({ namespaceId, universalId }) => `${namespaceId}\r${universalId}`,
};

/** What VistA's HLO does on the wire. */
const VISTA: ProfileRules = {
  alwaysHloFormat: true,
  writesEverySeparator: true,
  acceptsOriginalMode: false,
  applicationAckOnSameConnection: false,
  filesAfterHangUp: true,
  unackedReadMs: 750,
  automaticApplicationAck: false,
  numbersApplicationAcks: true,
  returnPortFromHeader: true,
  matchesAcksBy: "id",
  duplicatesBy: "id",
  handlesBatchWhole: true,
  memberErrorFailsBatch: false,
  routingNeedsEvent: true,
  strictHeader: true,
  storesUnreadable: false,
  storesWithoutControlId: false,
  facilityKey: ({ namespaceId, universalId }) => universalId || namespaceId,
};

const PROFILES: Record<Profile, ProfileRules> = { standard: STANDARD, vista: VISTA };

/** The rules that apply to a link, a listener or anything else that names a profile. */
export function profileOf({ profile }: { profile: Profile }): ProfileRules {
  return PROFILES[profile];
}
