// The table of answers: what a response means for the message that was posted. It does no I/O. An `error` reaches logs,
// so only `text` quotes the peer.
import { orUndefined } from "../../../base/or_undefined.ts";
import { isApplicationCode, isPositive, type Msa, msasOf } from "../../../codec/ack.ts";
import { WINDOWS_1252 } from "../../../codec/charsets/charset.ts";
import { type Message, parse } from "../../../codec/message.ts";
import type { Limits } from "../../config/config.ts";
import { withoutQuery } from "../../config/http_url.ts";
import type { Link } from "../../config/links.ts";
import { SECOND_MS } from "../../config/settings.ts";
import type { ExpectedAcks } from "../../rules/expected_acks.ts";
import { excessOf } from "../../rules/frame_limits.ts";
import { ackedOnceText, emptyAckIdAdvice, HUNG_UP_ADVICE } from "../../rules/peer_advice.ts";
import type { Attempt } from "../../runtime/destination.ts";
import { type Answer, statusText } from "./connection.ts";
import { withoutSecrets } from "./credentials.ts";
import type { Content } from "./envelope.ts";
import { PROXY_ADVICE } from "./proxy.ts";

const REFUSALS = [400, 409, 413, 422];
const PASSING = [408, 425, 429];
const MOST_PAUSE_SECONDS = 3600;
const MOST_QUOTED = 300;
const LOGIN_FORM = /<input\b[^<>]{0,500}\btype\s*=\s*["']?password/i;
const WEB_PAGE = /<(?:!doctype html|html)\b/i;
/** Two segments that parse or not: what Mirth makes of a garbled message has a letter for its field separator. */
const LOOKS_LIKE_ACK = /^\W{0,3}[MBF][SH][HS][^]*[\r\n]MSA/;
/** In HL7's XML, or inside some other text such as JSON. */
const WRAPPED_REFUSAL = /MSA(?:\||\.1>\s{0,80})[AC][ER]\b/;
const CREDENTIALS = "username and password, oauth, or headers";

/** A response, with what is needed to judge it. */
export interface Response extends Answer {
  content: Content;
  link: Link;
  /** What to check if the server cannot read what it is sent. */
  cure: string;
  secrets: string[];
  now: number;
}

/** The HL7 in a response, if it has any, without the secrets that its MSA or ERR may quote. */
export function replyIn({ content, secrets }: Response, sent: Message, limits: Limits): Message | undefined {
  if (excessOf(content.bytes, limits)) return undefined;
  const text = WINDOWS_1252.decode(content.bytes);
  // What the message itself holds is no secret, and may be its control id.
  const quoted = secrets.map((secret) => WINDOWS_1252.decode(new TextEncoder().encode(secret)))
    .filter((secret) => text.includes(secret) && !sent.toString().includes(secret));
  const bytes = quoted.length === 0
    ? content.bytes
    : WINDOWS_1252.encode(text.replace(/^(?:MSA|ERR).*/gm, (segment) => withoutSecrets(segment, quoted)));
  return orUndefined(() => {
    const reply = parse(bytes, { charset: content.charset });
    // A member with a broken header must fail here.
    return msasOf(reply), reply;
  });
}

function heading({ link, status, content: { fault } }: Response): string {
  return `${withoutQuery(link.url!)} answered HTTP ${statusText(status!)}${fault ? ` with ${fault.name}` : ""}`;
}

/** The start of the peer's words, on one line. */
function quote({ content, secrets }: Response): string | undefined {
  const words = withoutSecrets(content.words(), secrets);
  const plain = WEB_PAGE.test(words) ? words.replace(/<[^<>]*>/g, " ") : words;
  return plain.replace(/[\s\p{Cc}]+/gu, " ").trim().slice(0, MOST_QUOTED) || undefined;
}

/** The peer may have the message, and would answer a second copy no better. */
function held(errorCode: string, error: string): Attempt {
  return { result: "no-answer", errorCode, error, holdsQueue: true };
}

/** A response may hold both acks of enhanced mode. The commit ack must not hide the application's refusal. */
function answersIn(reply: Message): Msa[] {
  const answers = msasOf(reply);
  const refusals = answers.filter(({ code }) => isApplicationCode(code) && !isPositive(code));
  const refused = new Set(refusals.map(({ controlId }) => controlId));
  return answers.filter(({ code, controlId }) => code !== "CA" || !refused.has(controlId));
}

function byAck(response: Response, reply: Message, expectation: ExpectedAcks): Attempt {
  const answers = answersIn(reply);
  expectation.takeFirst(expectation.interpret(reply, answers));
  expectation.takeUnmentioned(reply, answers);
  const taken = expectation.answers;
  if (expectation.answered || (taken.length > 0 && !taken.some(({ code }) => isPositive(code)))) {
    // One ack is all that a response can carry, so either kind will do.
    expectation.endApplicationPhase();
    const warning = taken.find(({ warning }) => warning)?.warning;
    return { ...expectation.verdict(), warning, reply };
  }
  const { loneAck } = expectation;
  if (loneAck) return { ...held("lone-batch-ack", `${heading(response)}: ${ackedOnceText(loneAck)}`), reply };
  if (taken.length > 0) {
    return held("partial-ack", `${heading(response)} with acks for only ${taken.length} of the batch's messages`);
  }
  return foreignAck(response, answers.find(({ controlId }) => controlId === ""));
}

function foreignAck(response: Response, unaddressed?: Msa): Attempt {
  const error = `${heading(response)} with an ack for another message, as a server does that could not read ours: ` +
    `${response.cure}${unaddressed ? `; ${emptyAckIdAdvice(unaddressed)}` : ""}`;
  return { ...held("foreign-ack", error), unaddressed };
}

function withoutAck(response: Response, expectation: ExpectedAcks): Attempt {
  const { link, content, status } = response;
  const words = content.words();
  const cure = `check the link's url and its credentials (${CREDENTIALS})`;
  // Whatever the link says of a status, a server that asks for a password has not taken the message.
  if (LOGIN_FORM.test(words)) return held("login-page", `${heading(response)} with a login page, and no ack: ${cure}`);
  if (WRAPPED_REFUSAL.test(words)) {
    const error = `${
      heading(response)
    } with a refusal in a form that is not read, such as XML; have it answer with delimiters`;
    return { ...held("wrapped-refusal", error), text: quote(response) };
  }
  if (response.isCompressed || words.includes("M\0S\0A")) {
    const error = `${heading(response)} with a body that cannot be read, and may be a refusal; ` +
      "have it answer without compression, and not in UTF-16";
    return held("unreadable-response", error);
  }
  if (expectation.ackWait !== "always") return expectation.endApplicationPhase(), { result: "sent" };
  if (link.answer === "status") {
    return expectation.endApplicationPhase(), { result: "accepted", text: `HTTP ${statusText(status!)}` };
  }
  const setting = "if this server says only by its status that it has a message, set answer: status on the link";
  const error = WEB_PAGE.test(words)
    ? `with a web page, such as a login page, and no ack: ${cure}; ${setting}`
    : `with no ack: ${link.envelope ? response.cure : setting}`;
  return { ...held("no-ack-in-response", `${heading(response)} ${error}`), text: quote(response) };
}

/** Why a status shows that the link is set wrong, and what cures that. */
function mistakeOf({ status, link, headers, cure }: Response): [code: string, cure: string] {
  if (status! < 400) {
    const target = URL.parse(headers.location ?? "", link.url);
    const place = headers.location && target ? ` to ${target.origin}${target.pathname.split(";")[0]}` : "";
    return ["redirected", `a redirect${place} is not followed; correct the link's url, or for a login its credentials`];
  }
  const credentials = link.oauth
    ? "it refuses the OAuth token; check oauth.scope and oauth.clientId"
    : link.username !== undefined && !link.envelope
    ? "check the link's username and password"
    : link.headers
    ? "check the key or token in the link's headers"
    : `give the link its credentials (${CREDENTIALS})`;
  if (status === 401) return ["unauthorized", credentials];
  if (status === 403) return ["unauthorized", `${credentials}, and that the server allows our address and certificate`];
  if (status === 407) return ["unauthorized", PROXY_ADVICE];
  if (status === 406 || status === 415) return ["wrong-content-type", cure];
  return ["wrong-url", `check the link's url${status === 404 || status === 405 ? "" : " and headers"}`];
}

/** Retry-After is a number of seconds, or a time by the server's clock. 0 leaves the pause to the back-off. */
function pauseMsOf({ headers: { "retry-after": after = "", date = "" }, now }: Response): number {
  const ms = /^\d+$/.test(after) ? +after * SECOND_MS : Date.parse(after) - (Date.parse(date) || now);
  return ms > 0 ? Math.min(ms, MOST_PAUSE_SECONDS * SECOND_MS) : 0;
}

function noResponse({ link, failure, cure }: Response): Attempt {
  const { code, reason } = failure!;
  const error = `no acknowledgment from ${withoutQuery(link.url!)}: ${reason}`;
  if (code === "hung-up") return { result: "no-answer", errorCode: code, error, advice: HUNG_UP_ADVICE, hungUp: true };
  const advice = {
    "not-http": `if the server speaks ${
      link.tls ? "" : "TLS, begin the url with https; if it speaks "
    }MLLP, give HOST:PORT`,
    "response-too-large": "check the link's url, or raise limits.frameBytes",
    "slow-response": "if the server is slow, raise ackTimeout",
    // HAPI hangs up on a content type that it does not take.
    "no-response": `if it always is, ${cure}${link.tls ? "" : ", and whether the url should begin with https"}`,
    "interrupted": undefined,
  }[code];
  return { result: "no-answer", errorCode: code, error, advice, evidence: advice };
}

/** What a response means that holds no ack, and whose status does not say that all went well. */
export function failureOf(response: Response): Attempt {
  const { status, failure, content: { fault } } = response;
  if (status === undefined || (failure && status < 300)) return noResponse(response);
  const error = heading(response);
  const text = quote(response);
  if (fault?.blame === "link") {
    return { result: "unsent", errorCode: "soap-fault", error: `${error}: ${fault.cure}`, text };
  }
  if (fault?.blame === "message" || REFUSALS.includes(status)) {
    return { result: "refused", errorCode: "refused-by-status", error, text };
  }
  if (status < 300 || status >= 500 || PASSING.includes(status)) {
    return { result: "no-answer", errorCode: "server-failed", error, text, pauseMs: pauseMsOf(response) };
  }
  const [errorCode, cure] = mistakeOf(response);
  return { result: "unsent", errorCode, error: `${error}: ${withoutSecrets(cure, response.secrets)}`, text };
}

/** Whether the status says that all went well, and nothing else says otherwise. */
export function isSuccess({ status = 0, failure, content }: Response): boolean {
  return status >= 200 && status < 300 && !failure && !content.fault;
}

export function judge(response: Response, reply: Message | undefined, expectation: ExpectedAcks): Attempt {
  if (reply && (msasOf(reply).length > 0 || expectation.ids.has(reply.header.referenceControlId))) {
    return byAck(response, reply, expectation);
  }
  if (LOOKS_LIKE_ACK.test(response.content.words())) return foreignAck(response);
  return isSuccess(response) ? withoutAck(response, expectation) : failureOf(response);
}
