// The answer that a frame gets as soon as it is committed.
import { type AckCode, acknowledge, bundleAcks, isPositive } from "../../codec/ack.ts";
import type { Message } from "../../codec/message.ts";
import { type AckPlan, isAnsweredByMember, isDue, isHloExchange } from "./ack_plan.ts";
import { type InboundFrame, NO_CONTROL_ID } from "./admission.ts";
import { hloCommitAck } from "./hlo_headers.ts";
import type { Settings } from "../config/settings.ts";

export interface ImmediateAck {
  /** `CA`, or a refusal. */
  code: AckCode;
  text?: string;
  /** Give this very code, whatever the message asked for. */
  chosen?: boolean;
  time: number;
  /** Its own control id, where HLO's shape calls for one from the counter. */
  controlId?: string;
}

/** A batch gets one frame back, so if any member wants an original-mode answer, all wait for the handler. */
export function isAnsweredOnce({ units }: InboundFrame): boolean {
  return units.some(({ plan }) => plan.original && plan.application === "AL");
}

/** A refusal that no commit ack may carry goes as the application's. */
function codeFor(plan: AckPlan, { code, chosen }: ImmediateAck): AckCode | undefined {
  if (chosen || isDue(plan.commit, isPositive(code))) return code;
  return !isPositive(code) && isDue(plan.application, false) ? "AR" : undefined;
}

/** The frame and the code in it, unless the message asked for no such answer. */
export function immediateAck(
  inbound: InboundFrame,
  answer: ImmediateAck,
  settings: Settings,
): { frame: Message; code: AckCode } | undefined {
  const { message, peerOptions, units } = inbound;
  const { text, time, chosen } = answer;
  if (isHloExchange(message.header, peerOptions)) {
    const wanted = text === NO_CONTROL_ID.text ? message.header.acceptAck === "AL" : units[0].plan.commit === "AL";
    if (!wanted && !chosen) return undefined;
    return { frame: hloCommitAck(message, { ...answer, controlId: answer.controlId! }, settings), code: answer.code };
  }
  if (!chosen && isPositive(answer.code) && isAnsweredOnce(inbound)) return undefined;
  const acks: Message[] = [];
  let said: AckCode | undefined;
  for (const { message, plan } of units) {
    const code = codeFor(plan, answer);
    if (!code) continue;
    acks.push(acknowledge(message, { code, text, time, acceptAck: plan.original ? undefined : "NE" }));
    said ??= code;
  }
  if (!isAnsweredByMember(message, peerOptions)) return said && { frame: acks[0], code: said };
  const emptyBatch = units.length === 0 && message.header.segment === "BHS";
  return said || emptyBatch ? { frame: bundleAcks(message, acks, time), code: said ?? answer.code } : undefined;
}
