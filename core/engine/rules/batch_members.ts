// Which members of a batch still need sending or handling, so that those which succeeded are not repeated.
import { isApplicationCode, isPositive, type Msa } from "../../codec/ack.ts";
import { type Message, parse } from "../../codec/message.ts";
import type { MemberRecord, MessageRecord } from "../../store/record.ts";
import { clip, refusalText } from "./record_state.ts";

const BEFORE_HEADER_OR_TRAILER = /(?<=[\r\n])(?=(?:MSH|BHS|BTS|FHS|FTS)(?:[^\w ]|$))/;

/** The batch with only the members that pass the test, by their place. Their bytes stay, and BTS counts them anew. */
function withMembers(batch: Message, keeps: (at: number) => boolean): Message {
  const places = Array.from(batch.messages(), (_, at) => keeps(at));
  if (!places.includes(false) || !places.includes(true)) return batch;
  const pieces = Buffer.from(batch.toBytes()).toString("latin1").split(BEFORE_HEADER_OR_TRAILER);
  let [at, count, text] = [0, 0, ""];
  for (const piece of pieces) {
    if (/^(\xef\xbb\xbf)?\s*MSH/.test(piece)) {
      if (!places[at++]) continue;
      count++;
    }
    text += piece.replace(/^(BTS.)\d+/, (_, start) => start + count);
    if (piece.startsWith("BTS")) count = 0;
  }
  // If the codec has found members where this has not, a repeat does less harm than the wrong member left out.
  return at === places.length ? parse(Buffer.from(text, "latin1"), { charset: batch.charset }) : batch;
}

function needsHandling({ status, refusedWith }: MemberRecord): boolean {
  return status !== "success" && !refusedWith;
}

/** The places of an incoming batch's members that are still to be handled. A single message has the one place. */
export function placesToHandle({ members }: MessageRecord): number[] {
  return members?.flatMap((member, at) => needsHandling(member) ? at : []) ?? [0];
}

/** What a handler is given of a stored message: all of it, or the members at these places. */
export function partToHandle(message: Message, places: number[]): Message {
  const kept = new Set(places);
  return message.isBatch ? withMembers(message, (at) => kept.has(at)) : message;
}

/** Notes which members a peer took of a batch that it refused in part. With `final`, the others become errors. */
export function noteMemberAnswers(record: MessageRecord, answers: Msa[], final: boolean): void {
  const sent = Map.groupBy(record.members?.filter(({ accepted }) => !accepted) ?? [], ({ controlId }) => controlId);
  for (const answer of answers) {
    const member = sent.get(answer.controlId)?.shift();
    if (!member) continue;
    if (isPositive(answer.code)) {
      member.accepted = true;
      if (isApplicationCode(answer.code) || !record.awaitsAck) member.status ??= "success";
    } else if (final) {
      member.status = "error";
      member.error = clip(refusalText(answer));
    }
  }
}

/** What a queue sends of a stored message: all of it, or the members that the peer has not taken yet. */
export function partToSend({ members }: MessageRecord, message: Message): Message {
  return members ? withMembers(message, (at) => !members[at]?.accepted) : message;
}

/** What a resend sends: the members that failed. Without any, it is what last went out, which the peer knows again. */
export function partToResend(record: MessageRecord, message: Message): Message {
  const { members, commitAck } = record;
  if (!members?.some(({ status }) => status === "error")) return partToSend(record, message);
  const tookAll = commitAck !== undefined && isPositive(commitAck.code);
  const isGood = ({ status, accepted }: MemberRecord): boolean => status ? status === "success" : accepted ?? tookAll;
  return withMembers(message, (at) => !isGood(members[at]));
}
