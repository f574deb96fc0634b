// Writes text into an XML element, so that it arrives unchanged and can never become markup.
import { HloError } from "../../../base/errors.ts";

// deno-lint-ignore no-control-regex
const NOT_XML = /[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff\p{Cs}]/u;

/** `what` names the text in the error. */
export function assertFitsXml(text: string, what: string): void {
  if (NOT_XML.test(text)) throw new HloError(`${what} holds a control character, which XML cannot carry`);
}

export function xmlText(text: string, what: string): string {
  assertFitsXml(text, what);
  return escapeXml(text);
}

/** A parser would turn a plain CR into LF, in CDATA too. */
export function escapeXml(text: string): string {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;").replaceAll("\r", "&#13;");
}
