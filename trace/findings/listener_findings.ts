// Makes findings from the events of a running listener. The listener has already parsed each message and its own acks
// need no checking, so a clean exchange costs one look at the warnings and keeps nothing.
import type { EngineEvent, Received } from "../../core/engine/runtime/events.ts";
import { type Framing, framingOf } from "../../core/net/mllp/framing.ts";
import { duration } from "../render/wording.ts";
import { contentFindings } from "./content_findings.ts";
import { diagnoseResend, type Diagnosis, finding, peerRefusedFinding, type Report } from "./findings.ts";
import { FramingMonitor, notHl7Findings } from "./framing_monitor.ts";
import { own, type Phrase } from "./phrase.ts";
import { SequenceNumbers } from "./sequence_numbers.ts";

const REFUSALS: Record<string, Diagnosis> = {
  "application": "noApplication",
  "processing-id": "processingId",
  "facility": "facility",
  "control-id": "noControlId",
  "ack-mode": "enhancedRequired",
  "spec": "spec",
};

function whyNotAccepted({ verdict, errorCode, warnings, message }: Received): Diagnosis {
  if (verdict === "refused") return REFUSALS[errorCode!] ?? "rejected";
  return warnings.some(({ code }) => code === "duplicate-id") ? "reused" : diagnoseResend(message);
}

/**
 * Gives a function that takes each event, and says whether the findings speak for it. `logged` is what the log says of a
 * frame that was not taken.
 */
export function listenerFindings(
  report: Report,
  logged: (event: EngineEvent) => string,
): (event: EngineEvent) => boolean {
  const monitors = new Map<number, FramingMonitor>();
  const framings = new Map<number, Framing>();
  const sequenceNumbers = new SequenceNumbers();
  const monitorOf = ({ connection, peer }: { connection: number; peer: string }): FramingMonitor =>
    monitors.getOrInsertComputed(connection, () => new FramingMonitor(peer, report, framings.get(connection)));
  return (event) => {
    switch (event.event) {
      case "connected":
        if (event.framing) framings.set(event.connection, framingOf(event));
        return false;
      case "stray":
        monitorOf(event).stray(event);
        return true;
      case "commit-block":
        if (!event.expected) monitorOf(event).commitBlock();
        return !event.expected;
      case "sender-gave-up": {
        const { peer, id, waitedMs } = event;
        const what = id === undefined ? "its message" : `message ${id}`;
        report(
          finding("gaveUp", own(`the sender at ${peer} hung up ${duration(waitedMs)} after ${what}, before its ack`)),
        );
        return true;
      }
      case "received": {
        const { connection, verdict, message, warnings, type, id, peer } = event;
        if (message) monitors.get(connection)?.frame();
        const name = (): Phrase => own(`message ${id} from ${peer}`);
        const numbered = message && id !== undefined && sequenceNumbers.check(message, name);
        if (numbered) report(numbered);
        // The user asked for this refusal, so it has no cause to explain.
        if (event.errorCode === "chosen") return false;
        if (verdict === "refused" && !message) {
          notHl7Findings(event.bytes, `a frame from ${peer}`, logged(event)).forEach(report);
        } else if (verdict !== "accepted") report(finding(whyNotAccepted(event), own(logged(event))));
        else if (warnings.length > 0 || type === "BATCH") {
          contentFindings(message!, warnings, name).forEach(report);
        }
        return true;
      }
      case "closed":
        monitors.get(event.connection)?.flush();
        monitors.delete(event.connection);
        framings.delete(event.connection);
        return event.reason === "oversize" || (event.reason === "stalled" && event.detail === undefined);
      case "notice":
        // The message's warning has said it.
        return event.code === "vista-peer";
      case "peer-refused":
        report(peerRefusedFinding(event));
        return true;
      default:
        return false;
    }
  };
}
