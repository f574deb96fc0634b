// Converts the events of our own client or server into a trace's observations.
import type { EngineEvent } from "../../core/engine/runtime/events.ts";
import { clip } from "../../core/engine/rules/record_state.ts";
import { type Observation, otherSide, type Side } from "../steps.ts";
import { short } from "../render/wording.ts";

/** `side` is the one that our engine plays. Frames are left out, since a trace finds them in the bytes. */
export function observationOf(event: EngineEvent, side: Side): Observation | undefined {
  switch (event.event) {
    case "listening":
      return { event: "listening", address: event.address };
    case "connecting":
      return { event: "connecting", peer: event.peer };
    case "dialing":
      return { event: "connecting", peer: event.address };
    case "dial-failed":
      return { event: "connect-failed", peer: event.address, code: event.code, reason: event.reason };
    case "connect-failed":
      return { event: "connect-failed", peer: event.peer, code: event.code, reason: event.reason };
    case "peer-refused":
      return { event: "peer-refused", peer: event.peer, code: event.code, reason: event.reason };
    case "connected": {
      const { connection, peer, tls, reversed } = event;
      return { event: "connected", connection, role: side, peer, tls, reversed, ...event.http && { http: true } };
    }
    case "bytes": {
      const from = event.direction === "out" ? side : otherSide(side);
      return { event: "bytes", connection: event.connection, from, bytes: event.bytes };
    }
    case "closed": {
      const { connection, reason, detail, code } = event;
      return {
        event: "closed",
        connection,
        by: ["peer", "error"].includes(reason) ? otherSide(side) : side,
        reason,
        detail,
        ...code && { code },
      };
    }
    case "checked":
      return { event: "checked", connection: event.connection, checks: event.checks };
    case "received": {
      const { connection, verdict, id, controlId, warnings } = event;
      const reused = warnings.some(({ code }) => code === "duplicate-id") || undefined;
      return { event: "received", connection, verdict, id, controlId: short(controlId), reused };
    }
    case "delivery": {
      const { connection, id, controlId, result, code, error } = event;
      return {
        event: "delivery",
        connection,
        id,
        controlId: short(controlId),
        result,
        code: code && short(code),
        error,
      };
    }
    case "handled": {
      const outcome = event.failure === undefined ? "returned" : `failed (${event.failure})`;
      return { event: "note", text: clip(`the handler ${outcome} on message ${event.id}`) };
    }
  }
}
