// How a link wraps a message for its server, and finds the ack in the response. Most send the message as it is.
import { likeliestText } from "../../../codec/charsets/decode.ts";
import type { Message } from "../../../codec/message.ts";
import type { Link } from "../../config/links.ts";
import { reveal } from "../../config/secret.ts";
import { withoutPadding } from "./body.ts";
import type { Answer, Post } from "./connection.ts";
import { charsetOf, DEFAULT_CONTENT_TYPE, withCharset } from "./content_type.ts";
import { basic } from "./credentials.ts";

/** What a response holds. */
export interface Content {
  /** What should be the ack. */
  bytes: Uint8Array;
  charset?: string;
  /** The peer's words, for a response that is no ack. They may hold patient data. */
  words(): string;
  /** An error that the envelope states. With no `blame`, the status says whose it is. */
  fault?: { name: string; blame?: "link" | "message"; cure?: string };
}

export interface Envelope {
  /** What to check if the server cannot read what it is sent. */
  cure: string;
  wrap(message: Message): Post;
  unwrap(answer: Answer, link: Link): Content;
  /** A request that tests the server without a message, and the test of its response. */
  echo?(): { post: Post; isEchoed(answer: Answer): boolean };
}

/** Enough for the start of an error page, and for a login form below a page's styles. */
const MOST_WORD_BYTES = 256 * 1024;

export function plainContent({ body, headers }: Answer, link: Link): Content {
  return {
    bytes: withoutPadding(body),
    charset: link.charset ?? charsetOf(headers["content-type"]),
    words: () => likeliestText(body.subarray(0, MOST_WORD_BYTES)),
  };
}

export function noEnvelope({ contentType = DEFAULT_CONTENT_TYPE, username, password }: Link): Envelope {
  const other = contentType.startsWith("text/plain") ? "HAPI needs application/hl7-v2" : "Mirth needs text/plain";
  return {
    cure: `check the link's contentType, which is ${contentType} (${other})`,
    wrap(message): Post {
      const body = message.toBytes();
      const headers: Post["headers"] = { "content-type": withCharset(contentType, body, message.charset) };
      if (username !== undefined) headers.authorization = basic(reveal(username), reveal(password!));
      return { headers, body };
    },
    unwrap: plainContent,
  };
}
