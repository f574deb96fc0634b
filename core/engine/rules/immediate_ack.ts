// The answer that a frame gets as soon as it is committed.
import { type AckCode, acknowledge, bundleAcks, isPositive } from "../../codec/ack.ts";
import type { AckError } from "../../codec/err.ts";
import type { Message } from "../../codec/message.ts";
import { type AckPlan, isAnsweredByMember, isDue, isHloExchange } from "./ack_plan.ts";
import { type InboundFrame, NO_CONTROL_ID, type Refusal } from "./admission.ts";
import { hloCommitAck } from "./hlo_headers.ts";
import { chosenTextFor, reasonFor } from "./own_acks.ts";
import type { Settings } from "../config/settings.ts";

export interface ImmediateAck extends Pick<Refusal, "errorCode" | "specErrors"> {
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
function codeFor(plan: AckPlan, { code, chosen, specErrors }: ImmediateAck): AckCode | undefined {
  if (chosen || isDue(plan.commit, isPositive(code))) return code;
  if (isPositive(code) || !isDue(plan.application, false)) return undefined;
  return specErrors ? "AE" : "AR";
}

/** What the ack of the frame's message at this place reports. A batch is refused whole. */
function errorsAt(at: number, { text, errorCode, specErrors }: ImmediateAck): AckError[] {
  if (!specErrors) return [{ code: errorCode, text }];
  return specErrors[at].length > 0 ? specErrors[at] : [{ text: "another message of its batch has errors" }];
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
    const wanted = answer.errorCode === NO_CONTROL_ID.errorCode
      ? message.header.acceptAck === "AL"
      : units[0].plan.commit === "AL";
    if (!wanted && !chosen) return undefined;
    const errors = answer.specErrors?.find((errors) => errors.length > 0);
    const said = { ...answer, controlId: answer.controlId!, errors, profile: peerOptions.profile };
    return { frame: hloCommitAck(message, said, settings), code: answer.code };
  }
  if (!chosen && isPositive(answer.code) && isAnsweredOnce(inbound)) return undefined;
  const acks: Message[] = [];
  let said: AckCode | undefined;
  for (const [at, { message, plan }] of units.entries()) {
    const code = codeFor(plan, answer);
    if (!code) continue;
    const reason = chosen || isPositive(code)
      ? chosenTextFor(message, code, text)
      : reasonFor(message, errorsAt(at, answer));
    acks.push(acknowledge(message, { code, ...reason, time, acceptAck: plan.original ? undefined : "NE" }));
    said ??= code;
  }
  if (!isAnsweredByMember(message, peerOptions)) return said && { frame: acks[0], code: said };
  const emptyBatch = units.length === 0 && message.header.segment === "BHS";
  return said || emptyBatch ? { frame: bundleAcks(message, acks, time), code: said ?? answer.code } : undefined;
}
