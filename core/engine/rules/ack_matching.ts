// Matching an incoming application ack to the message of ours that it answers, and recording it there.
// An ack that comes on the message's own connection is matched in `expected_acks.ts`.
import { isApplicationCode, isPositive, type Msa, msaOf, msasOf } from "../../codec/ack.ts";
import type { Header } from "../../codec/header.ts";
import type { Message } from "../../codec/message.ts";
import { addressOf } from "../../net/transport.ts";
import { Changes } from "../../store/changes.ts";
import type { RelatedMessages } from "../../store/related.ts";
import type { MemberRecord, MessageRecord } from "../../store/record.ts";
import type { Profile } from "../config/config.ts";
import { findLink, type Link } from "../config/links.ts";
import type { Settings } from "../config/settings.ts";
import { profileOf } from "./profiles.ts";
import { ackRecord, clip, failAndSchedulePurge, note, refusalText, succeed } from "./record_state.ts";
import { releaseSequence } from "./sequence_queue.ts";

/** A message, or a batch, that claims to acknowledge one of ours. */
export interface AckReference {
  /** The control id that it answers. */
  controlId: string;
  header: Header;
  answers: Msa[];
  /** Whether it is a batch that answers a batch. */
  byReference: boolean;
}

/** What an application ack says about one message of ours. */
export interface AckMatch {
  original: MessageRecord;
  /** One, or one for each member of a batch that it answers. */
  answers: Msa[];
  /** Whether it answers the message, or the batch, as a whole. */
  whole: boolean;
}

/** A message is an ack if its MSA has an application code, whatever MSH-9 says; a batch, if it has BHS-12. */
export function ackReferenceOf(message: Message): AckReference | undefined {
  const { header } = message;
  if (header.segment === "BHS") {
    const controlId = header.referenceControlId;
    return controlId ? { controlId, header, answers: msasOf(message), byReference: true } : undefined;
  }
  const answer = msaOf(message);
  if (!answer || !isApplicationCode(answer.code)) return undefined;
  return { controlId: answer.controlId, header, answers: [answer], byReference: false };
}

/** What matching reads of a message, be it in the store or in a trace. */
export type Matchable = Pick<
  MessageRecord,
  "controlId" | "members" | "sendingApplication" | "sendingFacility" | "receivingApplication" | "receivingFacility"
>;

const indexes = new WeakMap<Matchable, Map<string, MemberRecord[]>>();

export function membersOf(record: Matchable): Map<string, MemberRecord[]> {
  return indexes.getOrInsertComputed(record, () => Map.groupBy(record.members ?? [], ({ controlId }) => controlId));
}

export function answersWhole(record: Matchable, reference: AckReference): boolean {
  // A batch without an id of its own goes by its first member's.
  return record.controlId === reference.controlId &&
    (reference.byReference || !membersOf(record).has(reference.controlId));
}

export function openMember(record: Matchable, reference: AckReference): boolean {
  return membersOf(record).get(reference.controlId)?.some((member) => !member.status) ?? false;
}

function ackMatchOf(original: MessageRecord, reference: AckReference): AckMatch {
  return { original, answers: reference.answers, whole: answersWhole(original, reference) };
}

function agree(ours: string, theirs: string): boolean {
  return ours === "" || theirs === "" || ours === theirs;
}

function isSameParty(facility: string, application: string, theirs: Header["sendingFacility"], named: string): boolean {
  const [station, domain = ""] = facility.split("^");
  const sameFacility = station && theirs.namespaceId
    ? station === theirs.namespaceId
    : agree(domain.split(":")[0], theirs.universalId.split(":")[0]);
  return sameFacility && agree(application, named);
}

/** Whether the ack comes from the party to which the message was addressed, as far as both name one. */
export function isFromPeer(record: Matchable, ack: Header): boolean {
  return isSameParty(
    record.receivingFacility,
    record.receivingApplication,
    ack.sendingFacility,
    ack.sendingApplication,
  );
}

/** Whether the ack is addressed to the message's sender. An engine is that sender, but a trace may see several. */
export function isToSender(record: Matchable, ack: Header): boolean {
  return isSameParty(
    record.sendingFacility,
    record.sendingApplication,
    ack.receivingFacility,
    ack.receivingApplication,
  );
}

/** Of the messages that an ack could answer, those that most clues point to. Clues of its route outrank its header. */
export function likeliest<T extends Matchable>(candidates: T[], ack: Header, route: ((record: T) => unknown)[]): T[] {
  const station = ack.sendingFacility.namespaceId;
  const clues: typeof route = [
    ...route,
    (record) => station && record.receivingFacility.split("^")[0] === station,
    (record) => ack.sendingApplication && record.receivingApplication === ack.sendingApplication,
    (record) => ack.receivingApplication && record.sendingApplication === ack.receivingApplication,
  ];
  for (const clue of candidates.length > 1 ? clues : []) {
    if (candidates.some(clue)) candidates = candidates.filter(clue);
  }
  return candidates;
}

/** The messages that await an ack, in their order, under each id that an ack may name. */
export function byControlId(awaiting: MessageRecord[]): Map<string, Set<MessageRecord>> {
  const index = new Map<string, Set<MessageRecord>>();
  if (awaiting.length === 0) return index;
  for (const record of new Set(awaiting)) {
    for (const id of [record.controlId, ...membersOf(record).keys()]) index.getOrInsert(id, new Set()).add(record);
  }
  return index;
}

/** Whether a link's station or domain is the facility's: yes, no, or not known. */
function linkNames(
  link: Link | undefined,
  { namespaceId, universalId }: Header["sendingFacility"],
): boolean | undefined {
  if (link?.station && namespaceId) return link.station === namespaceId;
  if (link?.domain && universalId) return link.domain.toLowerCase() === universalId.split(":")[0].toLowerCase();
}

/**
 * The oldest message that awaits an ack with this id from this peer. Control ids repeat, so the id is not enough. If the
 * ack could as well be from the peer of another link, it is `ambiguous`.
 */
export function matchByPeer(
  reference: AckReference,
  awaiting: Iterable<MessageRecord>,
  remoteHost: string,
  settings: Settings,
): AckMatch | "ambiguous" | undefined {
  const { header } = reference;
  const facility = header.sendingFacility;
  const linkOf = (record: MessageRecord): Link | undefined => findLink(settings, record.link);
  const isOfAnotherLink = (record: MessageRecord): boolean =>
    record.receivingFacility === "" && linkNames(linkOf(record), facility) === false &&
    settings.links.keys().some((name) => linkNames(findLink(settings, name), facility));
  const possible = [...awaiting].filter((record) =>
    (answersWhole(record, reference) || openMember(record, reference)) && isFromPeer(record, header) &&
    !isOfAnotherLink(record)
  );
  const candidates = likeliest(possible, header, [
    (record) => linkNames(linkOf(record), facility),
    (record) => linkOf(record)?.host === remoteHost,
  ]);
  const peers = new Set(candidates.map((record) => addressOf(linkOf(record) ?? { host: record.link, port: 0 })));
  return peers.size > 1 ? "ambiguous" : candidates[0] && ackMatchOf(candidates[0], reference);
}

/** One match for each original, so that a batch of acks goes through the members of a batch only once. */
export function merged(ackMatches: AckMatch[]): AckMatch[] {
  return [...Map.groupBy(ackMatches, ({ original }) => original)].map(([original, all]) => ({
    original,
    answers: all.flatMap(({ answers }) => answers),
    whole: all.some(({ whole }) => whole),
  }));
}

/** HLO goes by the id alone, and tells an unknown original from one that has been acknowledged. */
export function matchById(reference: AckReference, related: RelatedMessages): AckMatch | "not-found" | "already-acked" {
  const [known] = related.known;
  const unsent = known?.direction === "out" && known.sentAt === undefined && !known.applicationAck;
  const original = related.awaiting[0] ?? (unsent ? undefined : known);
  if (!original) return "not-found";
  const ackedBy = original.applicationAck?.controlId;
  const open = answersWhole(original, reference)
    ? ackedBy === undefined || ackedBy === reference.header.controlId
    : openMember(original, reference);
  return open ? ackMatchOf(original, reference) : "already-acked";
}

/** The original takes the status of its application ack. */
export function applyApplicationAck(
  { original, answers, whole }: AckMatch,
  ack: { controlId: string; id?: number; profile: Profile },
  changes: Changes,
  settings: Settings,
): void {
  const open = Map.groupBy(original.members?.filter((member) => !member.status) ?? [], (member) => member.controlId);
  for (const answer of answers) {
    const member = open.get(answer.controlId)?.shift();
    if (!member) continue;
    member.status = isPositive(answer.code) ? "success" : "error";
    if (member.status === "error") member.error = clip(refusalText(answer));
  }
  const warning = answers.find((answer) => answer.warning)?.warning;
  if (warning && !original.notes?.at(-1)?.text.includes(clip(warning))) note(original, warning, changes.now);
  const negative = answers.find((answer) => !isPositive(answer.code));
  const complete = whole || original.members!.every((member) => member.status);
  const lenient = !profileOf(ack).memberErrorFailsBatch && original.members !== undefined;
  const error = lenient ? undefined : negative ? refusalText(negative) : original.members?.find((m) => m.error)?.error;
  if (error !== undefined) failAndSchedulePurge(original, "refused", error, changes, settings);
  else if (complete || lenient) succeed(original, "accepted", changes, settings);
  if (!complete) return;
  const { code = "AA", text } = negative ?? answers[0] ?? {};
  original.applicationAck = { ...ackRecord(code, text, changes.now, ack.controlId), id: ack.id };
  original.awaitsAck = undefined;
  releaseSequence(original, changes);
}
