// Finds the documents that are embedded in a message, and puts together those that run over several OBX segments.
import { concatBytes } from "../../codec/charsets/charset.ts";
import { ValueError } from "../../base/errors.ts";
import type { Message } from "../../codec/message.ts";
import { parts } from "../../codec/parts.ts";
import type { Segment } from "../../codec/segment.ts";
import type { TextSegment } from "../../codec/text_segment.ts";
import { isJoined, isSegmentId, numberSegments } from "../../standard/walk.ts";
import { formatNamed, formatOf, PDF, sniffed, TEXT } from "./formats.ts";

/** A document that was embedded in a message. */
export interface EmbeddedDocument {
  /** The field in which it starts, such as `OBX[4]-5`. */
  path: string;
  /** The extension for its format, without a dot; `bin` if the format is unknown. */
  extension: string;
  /** Its content, decoded. */
  bytes: Uint8Array;
  /** Whether it is a PDF that lacks its end, as when a field was cut short. */
  truncated: boolean;
}

/** How to extract documents. */
export interface ExtractOptions {
  /** Is told of a document that cannot be decoded, after which the others are still found. The default is to throw. */
  onBroken?: (error: ValueError) => void;
}

type Encoding = "base64" | "hex" | "a";

/** One repetition of a field that holds a document or a part of one. */
interface Piece {
  path: string;
  segment: Segment;
  /** Undefined where the data stands alone, without the other components of an ED. */
  encoding: Encoding | undefined;
  /** ED.3, or failing that ED.2. */
  label: string;
  data: string;
}

const SNIFFED_CHARS = 400;
const PDF_TAIL_CHARS = 40;
const PDF_TAIL_BYTES = 1024;
const ENCODED = /base64|hex/i;
/** A text result that is really a PDF, a PNG or a JPEG in base64. */
const BARE_DOCUMENT = /^(?:JVBERi0|iVBORw0KGg|\/9j\/4)/;
const BASE64_LINES = /^[A-Za-z0-9+/=\r\n]+$/;

function pieceOf(repetition: string, message: Message, isEd: boolean): Pick<Piece, "encoding" | "label" | "data"> {
  const { component } = message.delimiters;
  const components = parts(repetition, component);
  const word = (at: number): string => components[at]?.trim().toLowerCase() ?? "";
  // Senders of an ED often leave out a component before the encoding.
  const at = (isEd ? [3, 2, 1, 4, 0] : [3]).find((at) =>
    ["base64", "hex"].includes(word(at)) || (isEd && at === 3 && word(at) === "a")
  );
  if (at === undefined) {
    const data = components.length === 1 || components.length === 5 ? components.at(-1)! : "";
    return { encoding: undefined, label: word(2) || word(1), data: message.unescape(data) };
  }
  const data = word(at) === "a" ? components.slice(at + 1).join(component) : components[at + 1] ?? "";
  return { encoding: word(at) as Encoding, label: word(at - 1) || word(at - 2), data: message.unescape(data) };
}

/** The pieces in a message, in order. Undefined stands for a segment that no document runs across. */
function* piecesOf(message: Message): Iterable<Piece | undefined> {
  const d = message.delimiters;
  for (const { segment, label } of numberSegments(message.segments())) {
    const { name } = segment;
    if (isJoined(segment) || !isSegmentId(name)) continue;
    if (name === "OBR" || name === "MSH" || name === "TXA") yield undefined;
    const text = (segment as TextSegment).rawAt({ field: 0 });
    if (name === "MSH" || (name !== "OBX" && !ENCODED.test(text))) continue;
    for (const [field, written] of text.split(d.field).entries()) {
      const isResult = name === "OBX" && field === 5;
      if (!isResult && !ENCODED.test(written)) continue;
      for (const repetition of parts(written, d.repetition)) {
        const piece = pieceOf(repetition, message, isResult && isEd(segment));
        if (piece.data.trim() && (isResult || piece.encoding)) yield { path: `${label}-${field}`, segment, ...piece };
      }
    }
  }
}

function isEd(segment: Segment): boolean {
  return segment.name === "OBX" && segment.get(2).toUpperCase() === "ED";
}

/** Undefined if the text is not in that encoding. */
function decoded(text: string, encoding: Encoding = "base64"): Uint8Array | undefined {
  try {
    if (encoding === "a") return new TextEncoder().encode(text);
    if (encoding === "hex") return Uint8Array.fromHex(text.replace(/\s+/g, ""));
    const usual = text.includes(" ") ? text : text.replaceAll("-", "+").replaceAll("_", "/");
    // Where each piece was encoded by itself, each has its own padding.
    return concatBytes(usual.replace(/\s+/g, "").split(/(?<==)(?!=)/).map((run) => Uint8Array.fromBase64(run)));
  } catch (error) {
    if (error instanceof SyntaxError) return undefined;
    throw error;
  }
}

function formatAtStart({ data, encoding }: Piece, inherited?: Encoding): ReturnType<typeof sniffed> {
  const start = data.slice(0, SNIFFED_CHARS);
  const used = encoding ?? inherited;
  const dense = start.replace(/\s+/g, "");
  const bytes = decoded(used === "a" ? start : dense.slice(0, dense.length & ~3), used);
  return bytes && sniffed(bytes);
}

/** Whether a piece is the next part of the document so far. */
function continues(pieces: Piece[], next: Piece): boolean {
  const [first] = pieces, last = pieces.at(-1)!;
  const sameField = next.path === last.path;
  if (!sameField && (next.segment.name !== last.segment.name || next.path.split("-")[1] !== last.path.split("-")[1])) {
    return false;
  }
  if (next.encoding && next.encoding !== (first.encoding ?? "base64")) return false;
  if (next.label && next.label !== first.label) return false;
  if (!next.encoding && !sameField) {
    // Ordinary results follow a document too.
    const sameType = next.segment.get(2) === last.segment.get(2);
    if (
      !sameType ||
      (!isEd(next.segment) && (!BASE64_LINES.test(next.data) || next.segment.get(3) !== last.segment.get(3)))
    ) return false;
  }
  const format = formatAtStart(first);
  const begins = formatAtStart(next, first.encoding);
  // The root element of an XML or HTML document may happen to start where a piece does.
  const isRoot = format?.type === "TEXT" && begins?.type === "TEXT" && next.data.slice(0, 4) !== first.data.slice(0, 4);
  // Where no signature tells one document from the next, a new sub-id does.
  const follows = sameField
    ? !next.encoding || format !== undefined
    : sameSubject(last, next, next.encoding && !format ? [3, 4] : [3]);
  // A PDF holds pictures and XML, so until it has ended, only another PDF starts a new document.
  return (follows && (!begins || isRoot)) || (format === PDF && begins !== PDF && !endsPdf(pieces));
}

/** Whether the pieces so far end as a PDF does. It is not known where a group of four base64 characters starts. */
function endsPdf(pieces: Piece[]): boolean {
  const { encoding } = pieces[0];
  const tail = pieces.slice(-2).map(({ data }) => data.slice(-PDF_TAIL_CHARS)).join("").replace(/[\s=]+/g, "");
  return [0, 1, 2, 3].some((skip) => {
    const bytes = decoded(tail.slice(-PDF_TAIL_CHARS).slice(skip), encoding);
    return bytes !== undefined && hasPdfEnd(bytes);
  });
}

function hasPdfEnd(bytes: Uint8Array): boolean {
  return String.fromCharCode(...bytes.subarray(-PDF_TAIL_BYTES)).includes("%%EOF");
}

function sameSubject(a: Piece, b: Piece, fields: number[]): boolean {
  return a.segment.name === "OBX" && fields.every((field) => a.segment.get(field) === b.segment.get(field));
}

function documentOf(pieces: Piece[]): EmbeddedDocument {
  const [{ path, encoding, label }] = pieces;
  // Unencoded text uses a repetition for each line.
  const isLine = (at: number): boolean => encoding === "a" && at > 0 && pieces[at].path === pieces[at - 1].path;
  const bytes = decoded(pieces.map(({ data }, at) => isLine(at) ? `\n${data}` : data).join(""), encoding);
  if (!bytes) {
    throw new ValueError(`cannot extract the document in ${path}: its data is not valid ${encoding ?? "base64"}`);
  }
  const format = formatOf(bytes, formatNamed(label) ?? (encoding === "a" ? TEXT : undefined));
  const truncated = sniffed(bytes) === PDF && !hasPdfEnd(bytes);
  return { path, extension: format.extension, bytes, truncated };
}

/** The documents in a message: each ED value in any segment, and each PDF or picture that stands as base64 in OBX-5. */
export function extractDocuments(message: Message, { onBroken }: ExtractOptions = {}): EmbeddedDocument[] {
  const found: Piece[][] = [];
  let open: Piece[] | undefined;
  for (const piece of piecesOf(message)) {
    if (!piece) open = undefined;
    else if (open && continues(open, piece)) open.push(piece);
    else if (piece.encoding || isEd(piece.segment) || BARE_DOCUMENT.test(piece.data)) found.push(open = [piece]);
  }
  return found.flatMap((pieces) => {
    try {
      return [documentOf(pieces)];
    } catch (error) {
      if (!onBroken || !(error instanceof ValueError)) throw error;
      onBroken(error);
      return [];
    }
  });
}
