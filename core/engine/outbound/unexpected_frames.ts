// Sums up the frames that answered no message. Some peers answer every message twice, so one example stands for all.
import { isPositive } from "../../codec/ack.ts";
import type { EngineEvent } from "../runtime/events.ts";

type UnexpectedFrame = Extract<EngineEvent, { event: "unexpected-frame" }>;

export interface UnexpectedFrames {
  count: number;
  /** The first negative ack among them, or else the first frame. */
  example: UnexpectedFrame;
}

function isRefusal({ code }: UnexpectedFrame): boolean {
  return code !== undefined && !isPositive(code);
}

/** The sum with one more frame in it. */
export function withFrame(sum: UnexpectedFrames | undefined, frame: UnexpectedFrame): UnexpectedFrames {
  if (!sum) return { count: 1, example: frame };
  return { count: sum.count + 1, example: isRefusal(frame) && !isRefusal(sum.example) ? frame : sum.example };
}
