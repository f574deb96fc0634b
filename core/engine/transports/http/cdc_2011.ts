// The web service of US immunization registries: CDC's WSDL of 2011, in SOAP 1.2.
import { parseXml, XmlElement } from "npm:@rgrove/parse-xml@5.0.0";
import { orUndefined } from "../../../base/or_undefined.ts";
import { findCharset, UTF_8 } from "../../../codec/charsets/charset.ts";
import { likeliestText } from "../../../codec/charsets/decode.ts";
import { parse } from "../../../codec/message.ts";
import type { Link } from "../../config/links.ts";
import { reveal } from "../../config/secret.ts";
import type { Answer, Post } from "./connection.ts";
import { charsetOf } from "./content_type.ts";
import { type Content, type Envelope, plainContent } from "./envelope.ts";
import { xmlText } from "./xml_text.ts";

const SOAP = "http://www.w3.org/2003/05/soap-envelope";
const CDC = "urn:cdc:iisb:2011";
const CURE = "check that the link's url is the registry's service of 2011";
const ECHO = "hlo ping";
/** An answer has about ten elements. A tree of millions would take far more memory than its text. */
const MOST_TAGS = 10_000;

/** By the element in a fault's Detail, or by its Code. */
const FAULTS: NonNullable<Content["fault"]>[] = [
  { name: "SecurityFault", blame: "link", cure: "check the link's username, password and facilityId" },
  { name: "MessageTooLargeFault", blame: "message" },
  { name: "UnsupportedOperationFault", blame: "link", cure: CURE },
  { name: "VersionMismatch", blame: "link", cure: CURE },
  { name: "MustUnderstand", blame: "link", cure: CURE },
];

function soapRequest(operation: string, fields: Record<string, string>): Post {
  const elements = Object.entries(fields).map(([name, value]) => `<cdc:${name}>${xmlText(value, name)}</cdc:${name}>`);
  const text = `<?xml version="1.0" encoding="UTF-8"?>` +
    `<soap:Envelope xmlns:soap="${SOAP}" xmlns:cdc="${CDC}"><soap:Body>` +
    `<cdc:${operation}>${elements.join("")}</cdc:${operation}></soap:Body></soap:Envelope>`;
  return {
    headers: { "content-type": `application/soap+xml;charset=UTF-8;action="${CDC}:${operation}"` },
    body: new TextEncoder().encode(text),
  };
}

function localName(name: string): string {
  return name.slice(name.indexOf(":") + 1);
}

function elementAt(root: XmlElement | undefined, ...path: string[]): XmlElement | undefined {
  return path.reduce(
    (parent, name) =>
      parent?.children.filter((it) => it instanceof XmlElement).find((it) => localName(it.name) === name),
    root,
  );
}

/** Only the envelope is parsed, since some servers put it into a MIME part, and so no DOCTYPE is ever read. */
function soapBody({ body, headers }: Answer): XmlElement | undefined {
  const text = findCharset(charsetOf(headers["content-type"]) ?? UTF_8.name)!.decode(body) ?? likeliestText(body);
  const start = /<((?:[\w.-]{1,64}:)?Envelope)[\s>]/.exec(text);
  if (!start || text.split("<", MOST_TAGS).length === MOST_TAGS) return undefined;
  const envelope = text.slice(start.index, text.indexOf(">", text.lastIndexOf(`</${start[1]}`)) + 1);
  return elementAt(orUndefined(() => parseXml(envelope).root) ?? undefined, "Body");
}

function faultContent(fault: XmlElement): Content {
  // A server of SOAP 1.1 says in its own form that it is one.
  const detail = elementAt(fault, "Detail") ?? elementAt(fault, "detail");
  const code = localName((elementAt(fault, "Code", "Value") ?? elementAt(fault, "faultcode"))?.text.trim() ?? "");
  const reason = elementAt(fault, "Reason") ?? elementAt(fault, "faultstring");
  const details = detail?.children.flatMap((it) => it instanceof XmlElement ? it.children : []) ?? [];
  return {
    bytes: new Uint8Array(),
    words: () => [reason, ...details].map((it) => it && "text" in it ? it.text : "").join(" "),
    fault: FAULTS.find(({ name }) => elementAt(detail, name) || name === code) ?? { name: "a SOAP fault" },
  };
}

function unwrap(answer: Answer, link: Link): Content {
  const body = soapBody(answer);
  const fault = elementAt(body, "Fault");
  if (fault) return faultContent(fault);
  const text = elementAt(body, "submitSingleMessageResponse", "return")?.text;
  if (text === undefined) return plainContent(answer, link);
  const segments = text.split(/[\r\n]+/).map((line) => line.trimStart()).filter(Boolean);
  const ack = `${segments.join("\r")}\r`;
  // The store keeps bytes, and reads them again in the character set that the link or the ack names.
  const { charset } = link;
  const bytes = orUndefined(() => parse(ack, { charset }).toBytes());
  const words = (): string => text;
  return bytes ? { bytes, charset, words } : { bytes: UTF_8.encode(ack.toWellFormed()), charset: UTF_8.name, words };
}

export function cdc2011({ username = "", password = "", facilityId = "" }: Link): Envelope {
  return {
    cure: CURE,
    wrap: (message) =>
      soapRequest("submitSingleMessage", {
        username: reveal(username),
        password: reveal(password),
        facilityID: facilityId,
        hl7Message: message.toString(),
      }),
    unwrap,
    echo: () => ({
      post: soapRequest("connectivityTest", { echoBack: ECHO }),
      // Registries add words of their own to the echo, or answer with only those.
      isEchoed: (answer) => elementAt(soapBody(answer), "connectivityTestResponse", "return") !== undefined,
    }),
  };
}
