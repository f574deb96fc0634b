// Redacts the headers and trailers of batches and files.
import { UTF_8 } from "../../codec/charsets/charset.ts";
import { decode } from "../../codec/charsets/decode.ts";
import { encodingCharacters, isHeaderName, USUAL } from "../../codec/delimiters.ts";
import { type Message, parse } from "../../codec/message.ts";

/** Redacts the FHS, BHS, BTS and FTS of a file one at a time, as the reader passes them on. */
export function envelopeRedactor(redact: (message: Message) => Message): (segment: Uint8Array) => Uint8Array {
  // A trailer can be read only under a header, which gives it its delimiters.
  let header = `BHS${USUAL}|\r`;
  return (segment) => {
    const { text, charset = UTF_8 } = decode(segment);
    const isHeader = isHeaderName(text.slice(0, 3));
    const redacted = redact(parse(isHeader ? text : header + text));
    const d = redacted.delimiters;
    header = `BHS${d.field}${encodingCharacters(d)}${d.field}\r`;
    return charset.encode(redacted.segments().slice(isHeader ? 0 : 1).map((it) => `${it}\r`).join(""));
  };
}
