// A link's secrets: the headers that carry them, and their removal from whatever a peer says back.
import { HloError } from "../../../base/errors.ts";
import type { AnyLinkConfig } from "../../config/config.ts";
import { HEADER_VALUE, secretHeaders } from "../../config/http_keys.ts";
import { reveal } from "../../config/secret.ts";
import { escapeXml } from "./xml_text.ts";

/** Anything shorter would be found in any text. */
const LEAST_HIDDEN = 4;

export function basic(username: string, password: string): string {
  return `Basic ${Buffer.from(`${username}:${password}`).toString("base64")}`;
}

/** The link's own headers, by names in lower case. It throws if a secret is missing, or cannot stand in a header. */
export function headersOf({ headers = {} }: AnyLinkConfig): Record<string, string> {
  return Object.fromEntries(
    Object.entries(headers).map(([name, given]) => {
      const value = reveal(given);
      if (HEADER_VALUE.test(value)) return [name.toLowerCase(), value];
      throw new HloError(`cannot send the header ${name}: its secret is not ASCII text on one line`);
    }),
  );
}

/** Each secret of a link, in the forms in which it travels. `sent` is the Authorization header that was made of them. */
export function secretsOf(link: AnyLinkConfig, sent = ""): string[] {
  const { password, oauth, url } = link;
  const headers = [sent, ...secretHeaders(link).map(([, value]) => reveal(value))];
  const query = new URL(url!).search.slice(1);
  return [
    ...[password, oauth?.clientSecret].map((secret) => secret === undefined ? "" : reveal(secret)),
    ...headers.map((value) => value.replace(/^\w+ /, "")),
    query,
    ...query.split("&").map((pair) => pair.slice(pair.indexOf("=") + 1)),
    ...new URLSearchParams(query).values(),
  ].filter((secret) => secret.length >= LEAST_HIDDEN)
    .flatMap((secret) => [secret, escapeXml(secret)])
    // One may be part of another, whose rest would then show.
    .sort((a, b) => b.length - a.length);
}

/** Some peers quote a wrong key in their refusal. */
export function withoutSecrets(text: string, secrets: string[]): string {
  return secrets.reduce((rest, secret) => rest.replaceAll(secret, "***"), text);
}
