// Opens a recording or a capture, whichever the content is, as rules and observations.
import { HloError } from "../../core/base/errors.ts";
import type { Unpacked } from "../../core/files/source.ts";
import { DEFAULT_FRAME_BYTES } from "../../core/net/mllp/frames.ts";
import type { Framing } from "../../core/net/mllp/framing.ts";
import { readRecording, type Recording } from "./recording.ts";

/** A capture does not say how long its sender would wait. */
const ACK_SECONDS = 30;

/** `name` is for errors. `port` narrows a capture, and `framing` helps to find its HL7.
 * `onCut` is told of a recording's incomplete last line. */
export async function openTraffic(
  source: Unpacked,
  name: string,
  { port, framing, onCut }: { port?: number; framing?: Framing; onCut?: () => void },
): Promise<Recording> {
  if (source.traffic === "capture") {
    const { readCapture } = await import("../capture/capture.ts");
    const rules = { profile: "standard", frameBytes: DEFAULT_FRAME_BYTES, ackSeconds: ACK_SECONDS } as const;
    return { rules, observations: readCapture(source.slices, port, framing) };
  }
  if (source.traffic && port !== undefined) {
    throw new HloError(`--port narrows a capture, and ${name} is a recording`, { hint: "Leave out --port." });
  }
  return await readRecording(source.slices, name, onCut);
}
