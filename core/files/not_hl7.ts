// Recognises what a file holds instead of HL7, such as a PDF, so that the error can say so.
// deno-lint-ignore-file no-control-regex
import { ParseError } from "../base/errors.ts";
import { EmptyInput, NO_HL7 } from "./stray_files.ts";

type Kind = [start: RegExp, reason: string, hint?: string];

/** These may hold messages, in a form that is not read. */
const UNREAD_KINDS: Kind[] = [
  [/^(?:BZh\d|\xfd7zXZ|\(\xb5\/\xfd|7z\xbc\xaf)/, "it is compressed, but not with gzip", "Unpack it first."],
  [/^\{\\rtf[^]*MSH\|/, "it is rich text (RTF)", "Save it as plain text."],
  [/^TVNIf/, "it is HL7 in base64", "Decode it first: base64 -d FILE | hlo ..."],
  [/^msh\|/i, "its header is not in capitals", "A message starts with MSH|^~\\&|."],
];
const KINDS: Kind[] = [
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
];
/** A node of a MUMPS global, as ZWRITE, MUPIP and %GO print it. */
const GLOBAL_NODE = /^\^(?:\|"[^"\n]*"\||\["[^"\n]*"\])?[%A-Z][A-Za-z0-9]*\([^\r\n]{1,200}?\)(?: ?=|$)/m;

/** Says what a file is, given its start, when no line of it is a header. */
export function notHl7(start: string): ParseError {
  const text = start.replace(/^\xef\xbb\xbf/, "").trim();
  if (text === "") return new EmptyInput("it holds no HL7 message: it is empty", { code: NO_HL7 });
  const unread = UNREAD_KINDS.find(([pattern]) => pattern.test(text));
  const [, reason, hint] = unread ?? KINDS.find(([pattern]) => pattern.test(text)) ??
    [null, "no line starts with MSH, BHS or FHS", "A message starts with MSH|^~\\&|."];
  return new ParseError(`it holds no HL7 message: ${reason}`, { hint, code: unread ? undefined : NO_HL7 });
}

/** Refuses a file whose headers look like those of messages, but whose other text would be read wrongly. */
export function refuseLookalike(head: string): void {
  if (head.trimStart().startsWith("{\\rtf")) throw notHl7(head);
  const header = head.search(/(?:MSH|BHS|FHS)[^\w\s]{4}/);
  if (!GLOBAL_NODE.test(header < 0 ? head : head.slice(0, header))) return;
  throw new ParseError("it is an export of VistA's globals, which keep a message's header and segments apart", {
    hint: "Have VistA send the messages, and save them with: hlo listen --out FOLDER",
  });
}
