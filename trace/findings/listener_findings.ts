// Findings for a listener at work. Its own answers need no watching, and it has read each message already, so a clean
// exchange costs one look at the warnings and keeps nothing.
import type { EngineEvent, Received } from "../../core/engine/runtime/events.ts";
import { contentFindings } from "./content_findings.ts";
import { type Diagnosis, finding, refusalOf, type Report, turnedAwayFinding } from "./findings.ts";
import { FramingWatch } from "./framing_monitor.ts";

function whyNotTaken({ verdict, error = "", warnings, message }: Received): Diagnosis {
  if (verdict === "refused") return message ? refusalOf("AR", error) : "notHl7";
  return warnings.some(({ code }) => code === "duplicate-id") ? "reused" : "resent";
}

/**
 * Gives a function that takes each event, and says whether the findings speak for it. `logged` is what the log says of a
 * frame that was not taken.
 */
export function listenerWatch(report: Report, logged: (event: EngineEvent) => string): (event: EngineEvent) => boolean {
  const watches = new Map<number, FramingWatch>();
  return (event) => {
    switch (event.event) {
      case "stray":
        if (!watches.has(event.connection)) watches.set(event.connection, new FramingWatch(event.peer, report));
        watches.get(event.connection)!.stray(event);
        return true;
      case "received": {
        const { connection, verdict, message, warnings, type, id, peer } = event;
        if (message) watches.get(connection)?.frame();
        if (verdict !== "accepted") report(finding(whyNotTaken(event), logged(event)));
        else if (warnings.length > 0 || type === "BATCH") {
          contentFindings(message!, warnings, () => `message ${id} from ${peer}`).forEach(report);
        }
        return true;
      }
      case "closed":
        watches.get(event.connection)?.settle();
        watches.delete(event.connection);
        return event.reason === "oversize" || (event.reason === "stalled" && event.detail === undefined);
      case "peer-refused":
        report(turnedAwayFinding(event));
        return true;
      default:
        return false;
    }
  };
}
