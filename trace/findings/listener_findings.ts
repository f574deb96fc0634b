// Makes findings from the events of a running listener. The listener has already parsed each message and its own acks
// need no checking, so a clean exchange costs one look at the warnings and keeps nothing.
import type { EngineEvent, Received } from "../../core/engine/runtime/events.ts";
import { contentFindings } from "./content_findings.ts";
import { diagnoseRefusal, type Diagnosis, finding, peerRefusedFinding, type Report } from "./findings.ts";
import { FramingMonitor } from "./framing_monitor.ts";
import { own } from "./phrase.ts";

function whyNotAccepted({ verdict, error = "", warnings, message }: Received): Diagnosis {
  if (verdict === "refused") return message ? diagnoseRefusal("AR", error) : "notHl7";
  return warnings.some(({ code }) => code === "duplicate-id") ? "reused" : "resent";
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
  return (event) => {
    switch (event.event) {
      case "stray":
        if (!monitors.has(event.connection)) monitors.set(event.connection, new FramingMonitor(event.peer, report));
        monitors.get(event.connection)!.stray(event);
        return true;
      case "received": {
        const { connection, verdict, message, warnings, type, id, peer } = event;
        if (message) monitors.get(connection)?.frame();
        if (verdict !== "accepted") report(finding(whyNotAccepted(event), own(logged(event))));
        else if (warnings.length > 0 || type === "BATCH") {
          contentFindings(message!, warnings, () => own(`message ${id} from ${peer}`)).forEach(report);
        }
        return true;
      }
      case "closed":
        monitors.get(event.connection)?.flush();
        monitors.delete(event.connection);
        return event.reason === "oversize" || (event.reason === "stalled" && event.detail === undefined);
      case "peer-refused":
        report(peerRefusedFinding(event));
        return true;
      default:
        return false;
    }
  };
}
