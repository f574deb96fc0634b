// OAuth 2.0 client credentials (RFC 6749, section 4.4): gets a link's access token, and keeps it while it lasts.
import { orUndefined } from "../../../base/or_undefined.ts";
import { HloError } from "../../../base/errors.ts";
import type { OauthConfig } from "../../config/config.ts";
import { withoutQuery } from "../../config/http_url.ts";
import type { Link } from "../../config/links.ts";
import { reveal } from "../../config/secret.ts";
import { SECOND_MS } from "../../config/settings.ts";
import type { Environment } from "../../runtime/runtime.ts";
import { type Answer, HttpConnection, statusText } from "./connection.ts";
import { basic, headersOf } from "./credentials.ts";
import { PROXY_AUTHORIZATION } from "./proxy.ts";

/** A token is renewed when this share of its life is over. */
const RENEW_AT = 0.9;
/** The errors of section 5.2. Only these are repeated, since a server's own words may quote the secret. */
const CURES = new Map([
  ["invalid_client", "check oauth.clientId and oauth.clientSecret"],
  ["invalid_scope", "check oauth.scope"],
  ["invalid_request", "check oauth.tokenUrl and oauth.scope"],
  ["invalid_grant", "check oauth.clientId and oauth.clientSecret"],
  ["unauthorized_client", "have the server allow this oauth.clientId the client credentials grant"],
  ["unsupported_grant_type", "check that oauth.tokenUrl serves the client credentials grant"],
]);

interface Token {
  value: string;
  renewAt: number;
}

/** All the queues of a link share its token, which outlasts their connections. */
const tokens = new WeakMap<OauthConfig, Token>();

function jsonOf({ body }: Answer): Record<string, unknown> {
  return Object(orUndefined(() => JSON.parse(new TextDecoder().decode(body))));
}

function noToken({ tokenUrl }: OauthConfig, why: string): HloError {
  return new HloError(`cannot get an OAuth token from ${withoutQuery(tokenUrl)}: ${why}`, { code: "oauth-failed" });
}

function whyRefused(answer: Answer): string {
  const { status, failure } = answer;
  if (failure) return failure.reason;
  const error = String(jsonOf(answer).error);
  const said = `it answered HTTP ${statusText(status!)}`;
  if (CURES.has(error)) return `${said}, ${error}; ${CURES.get(error)}`;
  if (status === 401 || status === 403) return `${said}; ${CURES.get("invalid_client")}`;
  return status === 429 || status! >= 500 ? said : `${said} with no access token; check oauth.tokenUrl`;
}

async function fetchToken(environment: Environment, link: Link, aborted: AbortSignal): Promise<Token> {
  const oauth = link.oauth!;
  const [id, secret] = [reveal(oauth.clientId), reveal(oauth.clientSecret)];
  const forProxy = headersOf(link)[PROXY_AUTHORIZATION];
  const connection = new HttpConnection(environment, link, oauth.tokenUrl, aborted);
  const ask = async (headers: Record<string, string>, fields: Record<string, string>): Promise<Answer> => {
    const socket = await connection.open();
    if (typeof socket === "string") throw noToken(oauth, socket);
    const form = new URLSearchParams({ grant_type: "client_credentials", ...fields });
    if (oauth.scope !== undefined) form.set("scope", oauth.scope);
    socket.tell("out", `${connection.requestLine} (for an OAuth token)`);
    const answer = await connection.post({
      headers: {
        "content-type": "application/x-www-form-urlencoded",
        "accept": "application/json",
        ...forProxy && { [PROXY_AUTHORIZATION]: forProxy },
        ...headers,
      },
      body: new TextEncoder().encode(`${form}`),
    });
    if (answer.status) socket.tell("in", `HTTP ${statusText(answer.status)}`);
    connection.close();
    return answer;
  };
  const askedAt = environment.clock.now();
  let answer = await ask({ authorization: basic(encodeURIComponent(id), encodeURIComponent(secret)) }, {});
  // The RFC has every server take Basic, but some read the credentials only from the form.
  if (answer.status === 400 || answer.status === 401) {
    const second = await ask({}, { client_id: id, client_secret: secret });
    if (second.status === 200 || jsonOf(answer).error !== "invalid_scope") answer = second;
  }
  const { access_token: value, expires_in: life } = jsonOf(answer);
  if (answer.status !== 200 || typeof value !== "string" || !/^[!-~]+$/.test(value)) {
    throw noToken(oauth, whyRefused(answer));
  }
  return { value, renewAt: askedAt + (Number(life) || Infinity) * SECOND_MS * RENEW_AT };
}

/** The link's Authorization header. It throws if no token can be had. */
export async function bearer(environment: Environment, link: Link, aborted: AbortSignal): Promise<string> {
  let token = tokens.get(link.oauth!);
  if (!token || environment.clock.now() >= token.renewAt) {
    tokens.set(link.oauth!, token = await fetchToken(environment, link, aborted));
  }
  return `Bearer ${token.value}`;
}

/** Drops a token that the server has refused, unless another queue has already renewed it. */
export function forgetToken(oauth: OauthConfig, refused: string): void {
  if (`Bearer ${tokens.get(oauth)?.value}` === refused) tokens.delete(oauth);
}
