// Turns an event into a line of the log. No line may hold patient data: no message content, and no text from a peer or
// a handler. So each event's facts are picked one by one, and no event is passed on whole.
import { ACK_CODES, isPositive } from "../../codec/ack.ts";
import { counted } from "../../base/counted.ts";
import type { CloseReason } from "../../net/mllp/connection.ts";
import type { CallReason } from "../../store/changes.ts";
import { framingAdvice, gaveUpText, RELEASE_2_ADVICE } from "../rules/peer_advice.ts";
import type { EngineEvent } from "../runtime/events.ts";
import { queueLabel } from "./queue_counts.ts";

export const LOG_LEVELS = ["info", "warning", "error"] as const;

export interface LogLine {
  level: typeof LOG_LEVELS[number];
  text: string;
  /** The further keys of the JSON form. */
  facts?: object;
}

const CLOSE_REASONS: Partial<Record<CloseReason, string>> = {
  "stalled": "a frame stopped partway for longer than timeouts.frame",
  "idle": "it was idle for longer than timeouts.idle",
  "oversize": "a frame is larger than limits.frameBytes",
  "over-budget": "unfinished frames take more memory than limits.bufferedBytes",
};

const STRAY_PLACES = {
  outside: "outside any MLLP frame",
  abandoned: "in a frame that was cut short by the start of another",
  unfinished: "in a frame that had no end bytes",
};

const CALLS: Record<CallReason, string> = {
  "message": "message",
  "reprocess": "reprocessed message",
  "commit-ack": "the commit ack of message",
  "application-ack": "the application ack of message",
  "failure": "the failure of message",
  "sequence-timeout": "the overdue application ack of message",
};

/** Bytes outside frames are logged once for each connection, since some peers add one to every frame. */
const warnedOfStrayBytes = new Set<number>();
const warnedOfCommitBlocks = new Set<number>();
/** Empty frames are summed up as their connection ends. */
const emptyFrames = new Map<number, number>();

// A broken header can have anything in the place of an id, a type or a code, so each is logged only if it looks like one.
const ifShaped = (shape: RegExp) => (text: string): string => shape.test(text) ? text : "?";
const idOf = ifShaped(/^[\w .:/@#+-]{0,64}$/);
const typeOf = ifShaped(/^(\w{3}(\^\w{1,3})?|BATCH)?$/);
// Where MSH-9 is no type, the fields have slipped, and MSH-10 is no control id.
const controlIdOf = ({ type = "", controlId }: { type?: string; controlId: string }): string =>
  typeOf(type) === type ? idOf(controlId) : "?";
const codeOf = (text: string): string => ACK_CODES.find((code) => code === text) ?? "?";

const info = (text: string, facts?: object): LogLine => ({ level: "info", text, facts });
const warning = (text: string, facts?: object): LogLine => ({ level: "warning", text, facts });

function messageLine(event: EngineEvent): LogLine | undefined {
  switch (event.event) {
    case "received": {
      const { id, verdict, peer, error } = event;
      const type = typeOf(event.type);
      const controlId = controlIdOf(event);
      const warnings = event.warnings.length > 0 ? event.warnings.map(({ code }) => code) : undefined;
      const facts = { id, verdict, type, controlId, peer, reason: error, warnings };
      const what = `${type || "a frame"}${controlId && ` ${controlId}`} from ${peer}`;
      if (verdict === "refused") return warning(`refused ${what}: ${error}`, facts);
      if (verdict === "duplicate") return warning(`${what} is a duplicate of message ${id}`, facts);
      return info(`received ${what} as message ${id}${warnings ? ` (warnings: ${warnings.join(", ")})` : ""}`, facts);
    }
    case "delivery": {
      const { id, link, result, latencyMs } = event;
      // The link-down event has said why, once for all its messages.
      if (result === "unsent") return undefined;
      const [controlId, code] = [controlIdOf(event), event.code && codeOf(event.code)];
      const reason = result === "no-answer" ? [event.error, event.advice].filter(Boolean).join("; ") : undefined;
      return (result === "refused" || reason ? warning : info)(
        `message ${id} (control id ${controlId}) to ${link}: ${reason ?? (code ? `${result} with ${code}` : result)}`,
        { id, controlId, link, result, code, latencyMs, reason },
      );
    }
    case "late-answer": {
      const { id, link } = event;
      const code = codeOf(event.code);
      return (isPositive(code) ? info : warning)(`message ${id} to ${link}: the peer later answered ${code}`, {
        id,
        link,
        code,
      });
    }
    case "handled": {
      const { id, handler, reason: call, failure } = event;
      const what = `${CALLS[call]} ${id} (${typeOf(event.type) || "?"})`;
      if (failure === undefined && event.refusal !== undefined) {
        const code = codeOf(event.refusal);
        return warning(`the handler ${handler} refused ${what} with ${code}`, { id, handler, call, code });
      }
      return failure === undefined
        ? info(`handled ${what} in ${Math.round(event.durationMs)} ms`, { id, handler, call })
        : warning(`the handler ${handler} failed on ${what}: ${failure}`, { id, handler, call, reason: failure });
    }
    case "possibly-lost": {
      const { id, link, reason } = event;
      return warning(`message ${id} to ${link} is possibly lost: ${reason}`, { id, link, reason });
    }
    case "sender-gave-up": {
      const { id, peer, waitedMs } = event;
      return warning(`message ${id} from ${peer}: ${gaveUpText(waitedMs)}`, { id, peer, waitedMs });
    }
    case "expired":
      return warning(`message ${event.id}: ${event.reason}`, { id: event.id, reason: event.reason });
  }
}

function connectionLine(event: EngineEvent): LogLine | undefined {
  switch (event.event) {
    case "listening":
      // Scripts take what follows "listening on" for HOST:PORT.
      return info(`${event.isFolder ? "watching" : "listening on"} ${event.address}`, {
        address: event.address,
        tls: event.tls,
      });
    case "dialing":
      return info(`connecting to ${event.address}`, { address: event.address, tls: event.tls });
    case "dial-failed": {
      const { address, reason } = event;
      return warning(`cannot connect to ${address}: ${reason}; trying again until it answers`, { address, reason });
    }
    case "dialed":
      return (event.afterFailure ? warning : info)(`connected to ${event.address}`, { address: event.address });
    case "commit-block": {
      const { connection, peer, direction, expected, positive } = event;
      if (direction === "out" || (expected && positive) || warnedOfCommitBlocks.has(connection)) return undefined;
      warnedOfCommitBlocks.add(connection);
      return warning(`${peer} ${expected ? "sent a negative commit block" : RELEASE_2_ADVICE}`, { peer });
    }
    case "peer-refused":
      return warning(`turned ${event.peer} away: ${event.reason}`, { peer: event.peer, reason: event.reason });
    case "unexpected-frame":
      return warning(`${event.peer} sent a frame that matches no message awaiting an ack`, { peer: event.peer });
    case "empty-frame":
      return void emptyFrames.set(event.connection, (emptyFrames.get(event.connection) ?? 0) + 1);
    case "frames-dropped": {
      const { peer, count } = event;
      return warning(`did not store or answer ${counted(count, "frame")} from ${peer} before closing its connection`, {
        peer,
        count,
      });
    }
    case "stray": {
      const { connection, peer, kind, bytes: { length: count } } = event;
      if (kind === "oversize" || (kind === "outside" && warnedOfStrayBytes.has(connection))) return undefined;
      if (kind === "outside") warnedOfStrayBytes.add(connection);
      const advice = framingAdvice(event);
      const text = `skipped ${counted(count, "byte")} from ${peer} ${STRAY_PLACES[kind]}`;
      return warning(advice ? `${text}; ${advice}` : text, { peer, kind, count });
    }
    case "closed": {
      const { peer, reason } = event;
      warnedOfStrayBytes.delete(event.connection);
      warnedOfCommitBlocks.delete(event.connection);
      const count = emptyFrames.get(event.connection);
      emptyFrames.delete(event.connection);
      const why = CLOSE_REASONS[reason] && (event.detail ?? CLOSE_REASONS[reason]);
      if (why) {
        return (reason === "idle" ? info : warning)(`closed the connection with ${peer}: ${why}`, { peer, reason });
      }
      return count === undefined ? undefined : info(`${peer} sent ${counted(count, "empty frame")}`, { peer, count });
    }
  }
}

function stateLine(event: EngineEvent): LogLine | undefined {
  // A recovery has the level of its problem, so that a log which shows the one shows the other.
  switch (event.event) {
    case "link-down":
      return warning(`link ${event.link} is down: ${event.reason}`, { link: event.link, reason: event.reason });
    case "link-up":
      return warning(`link ${event.link} is up again`, { link: event.link });
    case "queue-stuck": {
      const { queue, reason } = event;
      return warning(`${queueLabel(queue)} is stuck: ${reason}`, { queue, reason });
    }
    case "queue-recovered":
      return warning(`${queueLabel(event.queue)} is moving again`, { queue: event.queue });
    case "hold-lost":
      return warning(`another engine has taken over ${queueLabel(event.queue)}`, { queue: event.queue });
    case "notice":
      return warning(event.reason, { reason: event.reason });
    case "purged":
      return info(`purged ${counted(event.count, "message")}`, { count: event.count });
    case "store-failed":
      return { level: "error", text: `${event.reason}; nothing is acknowledged until the store is back` };
    case "store-recovered":
      return { level: "error", text: "the store is back" };
    case "error":
      return { level: "error", text: `cannot ${event.action}: ${event.reason}` };
  }
}

/** The event's line, or nothing for an event that is not logged. */
export function logLineOf(event: EngineEvent): LogLine | undefined {
  return messageLine(event) ?? connectionLine(event) ?? stateLine(event);
}
