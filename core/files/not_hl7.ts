// Recognises what a file holds instead of HL7, such as a PDF, so that the error can say so.
// deno-lint-ignore-file no-control-regex
import { ParseError } from "../base/errors.ts";

const KINDS: [RegExp, string, string?][] = [
  [/^$/, "it is empty"],
  [/^(?:BZh\d|\xfd7zXZ|\(\xb5\/\xfd|7z\xbc\xaf)/, "it is compressed, but not with gzip", "Unpack it first."],
  [/^%PDF/, "it is a PDF document"],
  [/^\{\\rtf/, "it is rich text (RTF)", "Save it as plain text."],
  [/[\0-\x08\x0e-\x19]/, "it is binary data"],
  [/^[[{]/, "it is JSON", "If hlo wrote it, turn it back with: hlo convert --from json"],
  [/^</, "it is XML or HTML", "hlo reads HL7 v2 with delimiters, which starts with MSH|."],
  [
    /^(?:From|Received|Return-Path|MIME-Version):? /i,
    "it is a mail",
    "If the message is attached, save the attachment.",
  ],
  [/^TVNIf/, "it is HL7 in base64", "Decode it first: base64 -d FILE | hlo ..."],
  [/^msh\|/i, "its header is not in capitals", "A message starts with MSH|^~\\&|."],
];

/** Says what a file is, given its start, when no line of it is a header. */
export function notHl7(start: string): ParseError {
  const text = start.replace(/^\xef\xbb\xbf/, "").trim();
  const [, reason, hint] = KINDS.find(([pattern]) => pattern.test(text)) ??
    [null, "no line starts with MSH, BHS or FHS", "A message starts with MSH|^~\\&|."];
  return new ParseError(`it holds no HL7 message: ${reason}`, { hint });
}
