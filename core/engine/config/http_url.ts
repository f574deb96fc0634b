// The URL of a link. Its query may hold a key, so it is left out wherever the URL is stored or shown.
import { HloError } from "../../base/errors.ts";
import type { Endpoint } from "../../net/transport.ts";

/** Ends the name of a link whose URL has a query, so that the name alone never leads to another place. */
export const QUERY_LEFT_OUT = "?...";

/** Whether a name is meant as a URL, be it a good one or not. */
export function looksLikeUrl(name: string): boolean {
  return /:\/|^https?:\D|\?/i.test(name);
}

/** What is wrong with a URL, to follow its name. It quotes nothing of it. */
export function urlMistake(text: string): string | undefined {
  const url = /^https?:\/\/[^\s\p{Cc}]+$/iu.test(text) ? URL.parse(text) : null;
  if (!url || url.port === "0") return "must be a URL that begins with http:// or https://, and has no spaces";
  if (url.username || url.password) {
    return "must hold no username or password, since URLs are stored and logged; a link has keys for those";
  }
  if (url.search === QUERY_LEFT_OUT) return "had a query, which is never stored; give the whole URL with --to";
}

/** The URL as records, logs and errors give it. */
export function withoutQuery(text: string): string {
  const { origin, pathname, search } = new URL(text);
  return `${origin}${pathname}${search ? QUERY_LEFT_OUT : ""}`;
}

export function endpointOf({ hostname, port, protocol }: URL): Endpoint {
  const isSecure = protocol === "https:";
  return {
    host: hostname.replace(/^\[|\]$/g, ""),
    port: +port || (isSecure ? 443 : 80),
    tls: isSecure ? {} : undefined,
  };
}

/** A queue finds its link by the stored name. */
export function assertQueueable({ name }: { name: string }): void {
  if (!looksLikeUrl(name) || !name.endsWith(QUERY_LEFT_OUT)) return;
  throw new HloError(`cannot queue for ${name}: a URL's query is never stored`, {
    hint: "Give that url to a link in the configuration, and name the link.",
  });
}
