// Shows a trace what our own client or server does over HTTP. It gets the first line of each request and response, and
// the HL7 in it as a frame. It never gets headers, which hold secrets.
import type { EngineEvent } from "../../core/engine/runtime/events.ts";
import { frame } from "../../core/net/mllp/frames.ts";
import { type Observation, otherSide, type Side } from "../steps.ts";

/** The observations of a request or a response; none for any other event. */
export function httpObservations(event: EngineEvent, side: Side): Observation[] {
  if (event.event !== "frame" || event.http === undefined) return [];
  const { connection, direction, bytes, http: text } = event;
  const line: Observation = { event: "note", connection, text };
  if (bytes.length === 0) return [line];
  return [line, {
    event: "bytes",
    connection,
    from: direction === "out" ? side : otherSide(side),
    bytes: frame(bytes),
  }];
}
