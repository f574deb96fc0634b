// A message of a batch has an identity of its own. So after a failure it is handled once, whether it comes again alone,
// in the rest of its batch or in another. As for any duplicate, one that only looks like a copy must not be dropped.
import type { Message } from "../../codec/message.ts";
import type { Changes, MemberKey } from "../../store/changes.ts";
import type { MessageRecord } from "../../store/record.ts";
import { MOST_USES } from "../../store/related.ts";
import type { Profile } from "../config/config.ts";
import type { Settings } from "../config/settings.ts";
import { comparable, digestOf, holdsQuery, isSameDestination, senderOf } from "./duplicates.ts";
import { profileOf } from "./profiles.ts";
import { supersede } from "./record_state.ts";

/** A stored message or batch. */
export interface StoredFrame {
  record: MessageRecord;
  message: Message;
}

/** One message of a stored frame, by its place there. */
export interface Member {
  record: MessageRecord;
  at: number;
  message: Message;
}

/** The identity of each message of a frame. */
export function memberKeys(frame: Message, profile: Profile): MemberKey[] {
  return [...frame.messages()].filter(({ header }) => header.controlId !== "").map((message) => ({
    controlId: message.header.controlId,
    sender: senderOf(message.header, profile),
    digest: digestOf(message.toBytes(), false),
  }));
}

/** Whether a record's messages are told apart one by one. HLO knows a batch only as a whole. */
export function knowsMembers({ profile, duplicates }: Pick<MessageRecord, "profile" | "duplicates">): boolean {
  return profile !== undefined && profileOf({ profile }).duplicatesBy !== "id" && duplicates !== "off";
}

export function hasSucceeded({ record, at }: Omit<Member, "message">): boolean {
  if (record.members) return record.members[at].status === "success";
  return record.outcome === "handled" || record.outcome === "superseded";
}

/** A frame's messages by their sender and control id. */
function byId({ record, message }: StoredFrame, profile: Profile): Map<string, Member[]> {
  return Map.groupBy(
    Array.from(message.messages(), (message, at) => ({ record, at, message })),
    ({ message: { header } }) => `${senderOf(header, profile)}\r${header.controlId}`,
  );
}

function byContent(members: Member[], withTime: boolean): Map<string, Member[]> {
  return Map.groupBy(members, ({ message }) => comparable(message.toBytes(), withTime));
}

function goesTheSameWay(other: Member, { record, at }: Member): boolean {
  const handler = other.record.members?.[other.at].handler ?? other.record.handler;
  return isSameDestination({ ...other.record, handler }, record, record.members?.[at].handler ?? record.handler);
}

/** Pairs a frame's messages under one id with their copies. `uses` has the like for each other frame, oldest first. */
function* pairs(own: Member[], uses: Member[][]): Generator<[Member, Member]> {
  const { record } = own[0];
  // An id that its sender uses for more than one message says little, so the time must agree too.
  const isReused = uses.length >= MOST_USES - 1 || [own, ...uses].some(({ length }) => length > 1) ||
    byContent([own, ...uses].flat(), false).size > 1;
  const withTime = isReused || record.duplicates === "exact";
  const ours = byContent(own, withTime);
  const sides = Object.groupBy(uses, ([other]) => other.record.id < record.id ? "before" : "after");
  for (const side of [sides.before?.toReversed() ?? [], sides.after ?? []]) {
    for (const use of side.filter(([other]) => goesTheSameWay(other, own[0]))) {
      const theirs = byContent(use, withTime);
      const isRetry = use[0].record.controlId === record.controlId && use[0].record.outcome !== "handled";
      // Once other content has come under the id, the same again may be a new message.
      if (!ours.keys().every((content) => theirs.has(content)) || (theirs.size > 1 && !isRetry)) {
        if (isReused) break;
        continue;
      }
      for (const [content, equals] of ours) {
        const all = theirs.get(content)!;
        const copies = all.length === equals.length ? all : all.filter((copy) => !hasSucceeded(copy));
        if (copies.length === equals.length) yield* equals.map((it, at): [Member, Member] => [it, copies[at]]);
      }
    }
  }
}

/** Whether any of it has failed, now or before it was tried again. */
function hasFailed({ status, wasHeld, members = [], notes = [] }: MessageRecord): boolean {
  return status === "error" || wasHeld || members.some(({ status }) => status === "error") ||
    notes.some(({ action }) => action === "reprocess");
}

/**
 * The copies that each message of a frame has in other frames, by its place. They count only where one of those frames
 * has failed: a sender that puts a good message in another frame may mean it to be handled again. A query and an ack of
 * ours have none.
 */
export function copiesOfMembers(own: StoredFrame, others: StoredFrame[]): Map<number, Member[]> {
  const profile = own.record.profile!;
  const uses = Map.groupBy(others.flatMap((other) => [...byId(other, profile)]), ([id]) => id);
  const copies = new Map<number, Member[]>();
  for (const [id, members] of byId(own, profile)) {
    for (const [{ at, message }, copy] of pairs(members, uses.get(id)?.map(([, use]) => use) ?? [])) {
      const isAck = own.record.ackTo !== undefined && message.segment("MSA");
      if (!isAck && !holdsQuery(message)) copies.getOrInsert(at, []).push(copy);
    }
  }
  const failed = new Set([own, ...others].map(({ record }) => record).filter(hasFailed));
  return failed.has(own.record)
    ? copies
    : new Map(copies.entries().filter(([, members]) => members.some(({ record }) => failed.has(record))));
}

/** Marks the copies of messages that have succeeded in record `by`, since that may be purged before they are. */
export function settleCopies(copies: Member[], by: number, changes: Changes, settings: Settings): void {
  for (const [id, members] of Map.groupBy(copies.filter((copy) => !hasSucceeded(copy)), ({ record }) => record.id)) {
    changes.amend(id, (record) => {
      if (record.status !== "error") return;
      for (const { at } of members) {
        const member = record.members?.[at];
        if (!member || member.status === "success") continue;
        Object.assign(member, { status: "success", error: undefined, refusedWith: undefined, copiedAs: by });
      }
      if (record.members?.some(({ status }) => status !== "success")) return;
      record.copiedAs ??= by;
      supersede(id, by, changes, settings);
    });
  }
}
