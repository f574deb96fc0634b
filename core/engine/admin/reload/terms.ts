// What the connections of a listener or a link were opened with. A reload keeps those whose terms are the same.
import { orUndefined } from "../../../base/or_undefined.ts";
import type { AnyListenerConfig } from "../../config/config.ts";
import { requireLink } from "../../config/links.ts";
import { reveal, Secret } from "../../config/secret.ts";
import type { Settings } from "../../config/settings.ts";
import { RENEWABLE_KEYS } from "../../inbound/listener.ts";

/** A secret counts by its value, and `files` by their content. */
function digestOf(terms: unknown, files: (string | undefined)[]): string {
  const contents = files.map((file) => file && orUndefined(() => Deno.readTextFileSync(file)));
  const text = JSON.stringify(
    [terms, contents],
    (_, value) => value instanceof Secret ? orUndefined(() => reveal(value)) : value,
  );
  return process.getBuiltinModule("node:crypto").hash("sha256", text);
}

export function listenerTerms({ profile, limits, timeouts }: Settings, listener: AnyListenerConfig): string {
  const { tls, hello, replies } = listener;
  const fixed = Object.entries(listener).filter(([key]) => !RENEWABLE_KEYS.some((renewable) => renewable === key));
  const ofSite = [limits.frameBytes, limits.bufferedBytes, limits.connections, timeouts.frame, timeouts.idle];
  const terms = [fixed, replies !== undefined, listener.profile ?? profile, ofSite];
  return digestOf(terms, [hello, tls?.cert, tls?.key, tls?.ca]);
}

export function linkTerms(settings: Settings, name: string): string {
  const link = requireLink(settings, name);
  return digestOf([link, settings.limits.frameBytes], [link.tls?.cert, link.tls?.key, link.tls?.ca]);
}
