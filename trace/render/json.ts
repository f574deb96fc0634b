// Renders a trace as JSON, one object for each step.
import { decidingAck, msasOf } from "../../core/codec/ack.ts";
import type { TimedStep } from "../steps.ts";
import { maskedDifference, textOf } from "./wire_text.ts";
import { short, typeOf } from "./wording.ts";

/** A step as `--json` prints it. */
export function jsonOf(step: TimedStep, mask: boolean | undefined): object {
  const start = { event: step.event, time: undefined };
  const time = new Date(step.time);
  if (step.event === "difference") return { ...start, ...maskedDifference(step, mask), time };
  if (step.event !== "frame" && step.event !== "stray") return { ...start, ...step, time };
  const { bytes, message, ...facts } = { message: undefined, ...step };
  const answer = message && decidingAck(msasOf(message));
  return {
    ...start,
    ...facts,
    time,
    size: bytes.length,
    type: message && typeOf(message),
    controlId: message && short(message.header.controlId),
    ack: answer && { code: short(answer.code), controlId: short(answer.controlId) },
    text: textOf(step, mask),
  };
}
