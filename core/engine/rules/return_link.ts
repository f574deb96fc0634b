// Choosing the link over which an application ack goes back to the sender.
import type { Header } from "../../codec/header.ts";
import { parseAddress } from "../../net/transport.ts";
import type { Profile } from "../config/config.ts";
import { findLink, linkByDomain, linkByStation } from "../config/links.ts";
import type { Settings } from "../config/settings.ts";
import { profileOf } from "./profiles.ts";
import { applicationOf } from "../config/registry.ts";

/**
 * The link for an application ack where the handler named none: the receiving application's, else the one that the
 * sending facility leads to. A header can choose among configured links, and in `vista` a port, but never a host.
 */
export function returnLink(header: Header, settings: Settings, profile: Profile): string | undefined {
  const registered = applicationOf(settings, header.receivingApplication)?.returnLink;
  if (registered !== undefined || settings.links.size === 0) return registered;
  const { namespaceId: station, universalId, universalIdType } = header.sendingFacility;
  const domain = universalIdType === "DNS" ? universalId : "";
  const name = linkByDomain(settings, domain.split(":")[0]) ?? linkByStation(settings, station);
  const port = profileOf({ profile }).returnPortFromHeader ? parseAddress(domain)?.port : undefined;
  if (name === undefined || port === undefined || port === findLink(settings, name)!.port) return name;
  return `${name}@${port}`;
}
