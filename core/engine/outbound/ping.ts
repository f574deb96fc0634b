// HLO's test of a link. Hardly any peer knows the application that it is addressed to, so a refusal is a good answer.
import { createMessage } from "../../codec/build.ts";
import { freshControlId } from "../../codec/control_id.ts";
import type { Delivery } from "../rules/delivery.ts";
import { Client } from "./client.ts";
import { DirectSender } from "./send_now.ts";
import { facilityAt, ourFacility, stamped } from "../rules/hlo_headers.ts";
import { profileOf } from "../rules/profiles.ts";
import type { Link } from "../config/links.ts";
import type { Environment } from "../runtime/runtime.ts";

const CLIENT = "HLO PING CLIENT";
const TEXT = "This is a PING message to test connectivity.";

/** Sends a ping, and stores nothing. The link works if the peer answered at all. */
export async function ping(environment: Environment, link: Link): Promise<Delivery & { works: boolean }> {
  const { settings, clock, events, realTime, network, linkConnections, openDestination } = environment;
  const unheard = { onLate: () => Promise.resolve(false), onLoss: () => Promise.resolve() };
  const probed = await new Client(environment, link, unheard).destination.probe?.();
  if (probed) return { controlId: "", ...probed, works: probed.result === "sent" };
  // HLO puts its text in NTE-1, which the standard keeps for a number.
  const nte = profileOf(link).alwaysHloFormat ? `NTE|${TEXT}` : `NTE|1||${TEXT}`;
  const body = createMessage({ type: "ZZZ", event: "ZZZ" }).addText(nte);
  const message = stamped(body, {
    controlId: freshControlId(),
    time: clock.now(),
    sendingApplication: CLIENT,
    sendingFacility: ourFacility(settings, CLIENT),
    receivingApplication: "HLO PING SERVER",
    receivingFacility: facilityAt(link.station, link.domain ?? link.host, link.port),
    processingId: settings.site.processingId ?? "T",
    acceptAck: "AL",
    applicationAck: "NE",
    profile: link.profile,
  });
  const sender = new DirectSender(
    { settings, clock, events, realTime, network, linkConnections, openDestination },
    link,
  );
  const delivery = (await sender.send(message).finally(() => sender.close()))!;
  return { ...delivery, works: delivery.result === "accepted" || delivery.result === "refused" };
}
