// One line for an event. Nothing here may hold patient data: no content, and no text from a peer or a handler.
import type { EngineEvent } from "../core/engine/events.ts";
import type { QueueKey } from "../core/store/changes.ts";
import { report, say } from "./output.ts";

export interface LogLine {
  level: "info" | "warning" | "error";
  text: string;
}

export function queueLabel({ kind, peer, name }: QueueKey): string {
  return kind === "seq"
    ? `sequence queue ${name}`
    : `queue ${name} ${kind === "out" ? "to" : "from"} ${peer || "(no facility)"}`;
}

export function logLineOf(event: EngineEvent): LogLine | undefined {
  const info = (text: string): LogLine => ({ level: "info", text });
  const warning = (text: string): LogLine => ({ level: "warning", text });
  switch (event.event) {
    case "received": {
      const what = `${event.type || "a frame"} ${event.controlId} from ${event.peer}`;
      if (event.verdict === "refused") return warning(`refused ${what}: ${event.error}`);
      if (event.verdict === "duplicate") return warning(`${what} repeats message ${event.id}`);
      return info(`received ${what} as message ${event.id}`);
    }
    case "delivery": {
      const text = `message ${event.id} (${event.controlId}) to ${event.link}: ${event.result} ${
        event.code ?? event.error ?? ""
      }`;
      return ["refused", "no-answer"].includes(event.result)
        ? warning(text)
        : event.result === "unsent"
        ? undefined
        : info(text);
    }
    case "handled":
      return event.failure === undefined
        ? info(`handled message ${event.id} (${event.reason})`)
        : warning(`${event.handler} failed on message ${event.id}: ${event.failure}`);
    case "peer-refused":
      return warning(`turned ${event.peer} away: ${event.reason}`);
    case "link-down":
      return warning(`link ${event.link} is down: ${event.reason}`);
    case "link-up":
      return info(`link ${event.link} is up again`);
    case "queue-stuck":
      return warning(`${queueLabel(event.queue)} is stuck: ${event.reason}`);
    case "queue-recovered":
      return info(`${queueLabel(event.queue)} has recovered`);
    case "hold-lost":
      return warning(`another node has taken over ${queueLabel(event.queue)}`);
    case "expired":
      return warning(`message ${event.id}: ${event.reason}`);
    case "purged":
      return info(`purged ${event.count} messages`);
    case "store-failed":
      return { level: "error", text: `${event.reason}; nothing is acknowledged until it is back` };
    case "store-recovered":
      return warning("the store is back");
    case "error":
      return { level: "error", text: `cannot ${event.action}: ${event.reason}` };
  }
}

/** For a command in the foreground: says where it listens, and what goes wrong. */
export function sayTrouble(event: EngineEvent): void {
  if (event.event === "listening") return say(`listening on ${event.address}`);
  if (event.event === "received" && event.verdict === "accepted") return;
  const line = logLineOf(event);
  if (line && line.level !== "info") report(line.level, line.text);
}
