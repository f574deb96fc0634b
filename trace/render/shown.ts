// The steps as renderers get them, from the `Presenter`. They hold nothing that `--mask` or `--redact` hides.
import type { Message } from "../../core/codec/message.ts";
import type { FindingStep, Frame, Step, Stray, Timed } from "../steps.ts";

/** The bytes of a step. Each form is worked out only if it is asked for. */
export interface Content {
  /** Whether values were hidden, so that these are not the bytes that passed. */
  hidden: boolean;
  text(): string;
  /** For `segmentLines`: what that will cut off may be only stars. */
  excerpt(): string;
  bytes(): Uint8Array;
  message(): Message | undefined;
}

export interface ShownMessage {
  /** The bytes that passed. */
  size: number;
  content: Content;
  /** Absent if it is not HL7. */
  type?: string;
  controlId?: string;
  ack?: { code: string; controlId: string };
}

export type ShownFrame = Omit<Frame, "bytes" | "message"> & ShownMessage;
export type ShownStray = Omit<Stray, "bytes"> & Pick<ShownMessage, "size" | "content">;
export type ShownFinding = Omit<FindingStep, "clause">;

export type ShownStep =
  & Timed<Exclude<Step, Frame | Stray | FindingStep> | ShownFrame | ShownStray | ShownFinding>
  & { peer?: string };

/** As in `ADT^A08 M1`, or `ACK^A08 AA for M1`. */
export function titleOf({ type, controlId, ack }: ShownMessage): string {
  if (type === undefined) return "not HL7";
  return `${type} ${ack ? `${ack.code} for ${ack.controlId || '""'}` : controlId}`.trim();
}
