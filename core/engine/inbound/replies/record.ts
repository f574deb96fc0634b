// Records a canned reply on the message that it answers, so that the store says what the sender was told.
import { controlIdOf, decidingAck, isApplicationCode, isPositive, msasOf } from "../../../codec/ack.ts";
import type { Message } from "../../../codec/message.ts";
import type { Changes } from "../../../store/changes.ts";
import type { MessageRecord } from "../../../store/record.ts";
import type { Settings } from "../../config/settings.ts";
import { recordMembers } from "../../handlers/application_ack.ts";
import { type InboundFrame, overruled, type Verdict } from "../../rules/admission.ts";
import { ackRecord, succeed } from "../../rules/record_state.ts";
import type { ChosenAck } from "../../runtime/hooks.ts";

/** An answer that is these frames and no others. Its code is their first refusal, else their first code. */
export interface CannedAck extends ChosenAck {
  frames: Message[];
}

export function isCanned(chosen: ChosenAck | undefined): chosen is CannedAck {
  return chosen !== undefined && "frames" in chosen;
}

/** A duplicate that is told the opposite of what its first copy's record says gets a record of its own. */
export function cannedVerdict(verdict: Verdict, inbound: InboundFrame, canned: CannedAck): Verdict {
  if (verdict.kind !== "duplicate" || isPositive(canned.code) === (verdict.of.status !== "error")) return verdict;
  return overruled({ kind: "accepted", assignments: [], checks: verdict.checks }, inbound, canned);
}

/** Notes the commit ack and the application ack among the frames. */
export function recordCannedAcks(record: MessageRecord, { frames }: CannedAck, changes: Changes): void {
  const acks = frames.flatMap((frame) => msasOf(frame).map((msa) => ({ ...msa, frame })));
  const phases = Map.groupBy(acks, ({ code }) => isApplicationCode(code) ? "applicationAck" : "commitAck");
  for (const [phase, answers] of phases) {
    const { code, text, frame } = decidingAck(answers);
    record[phase] = ackRecord(code, text || undefined, changes.now, controlIdOf(frame));
    if (phase === "commitAck") changes.tally(record, "commitAcks");
  }
}

/** Completes a message that a canned reply accepted. No handler runs, since its answer could contradict that reply. */
export function completeCanned(record: MessageRecord, changes: Changes, settings: Settings): void {
  recordMembers(record, record.members?.map(() => ({})) ?? []);
  succeed(record, "handled", changes, settings);
}
