// The formats of embedded documents: how each is recognised, its file extension, and how HL7's type ED names it.
// deno-lint-ignore-file no-control-regex

/** A format of document. */
export interface Format {
  extension: string;
  /** ED.2, from HL7's table 0191. */
  type: "AP" | "IM" | "AU" | "TEXT";
  /** ED.3. The first is written, and all are read. */
  subtypes: string[];
  /** How a file starts, with each byte read as one character. */
  signature?: RegExp;
}

/** What a document of no known format is. Only the extensions here are used, so no message can name a program. */
export const UNKNOWN: Format = { extension: "bin", type: "AP", subtypes: ["Octet-stream"] };
export const PDF: Format = { extension: "pdf", type: "AP", subtypes: ["PDF"], signature: /^(?:\xef\xbb\xbf)?\s*%PDF-/ };
export const TEXT: Format = { extension: "txt", type: "TEXT", subtypes: ["plain", "txt", "text"] };

const OFFICE = "vnd.openxmlformats-officedocument.";
const ZIP: Format = { extension: "zip", type: "AP", subtypes: ["zip"], signature: /^PK\x03\x04/ };
const IN_ZIP: Format[] = [
  { extension: "docx", type: "AP", subtypes: [`${OFFICE}wordprocessingml.document`] },
  { extension: "xlsx", type: "AP", subtypes: [`${OFFICE}spreadsheetml.sheet`] },
];
const FORMATS: Format[] = [
  PDF,
  { extension: "png", type: "IM", subtypes: ["PNG"], signature: /^\x89PNG\r\n/ },
  { extension: "jpg", type: "IM", subtypes: ["JPEG"], signature: /^\xff\xd8\xff[\xdb\xe0-\xef\xfe]/ },
  { extension: "gif", type: "IM", subtypes: ["GIF"], signature: /^GIF8[79]a/ },
  { extension: "dcm", type: "IM", subtypes: ["DICOM"], signature: /^.{128}DICM/s },
  { extension: "tif", type: "IM", subtypes: ["TIFF"], signature: /^(?:II\*\0|MM\0\*)/ },
  { extension: "bmp", type: "IM", subtypes: ["BMP"], signature: /^BM.{4}\0{4}/s },
  { extension: "wav", type: "AU", subtypes: ["WAV"], signature: /^RIFF.{4}WAVE/s },
  { extension: "rtf", type: "TEXT", subtypes: ["RTF"], signature: /^\{\\rtf/ },
  {
    extension: "html",
    type: "TEXT",
    subtypes: ["HTML", "htm"],
    signature: /^(?:\xef\xbb\xbf)?\s*<(?:!doctype html|html)/i,
  },
  {
    extension: "xml",
    type: "TEXT",
    subtypes: ["XML", "x-hl7-cda-level-one", "CDA"],
    signature: /^(?:\xef\xbb\xbf)?\s*<(?:\?xml|ClinicalDocument)/,
  },
  { extension: "ps", type: "AP", subtypes: ["PostScript"], signature: /^%!PS/ },
  { extension: "gz", type: "AP", subtypes: ["gzip"], signature: /^\x1f\x8b\x08[\0-\x1f]/ },
  { extension: "doc", type: "AP", subtypes: ["msword"] },
  { extension: "json", type: "AP", subtypes: ["json"] },
  { extension: "csv", type: "TEXT", subtypes: ["csv"] },
  TEXT,
  ZIP,
  ...IN_ZIP,
];
const SNIFFED_BYTES = 256;

/** The format that a document's first bytes show. */
export function sniffed(bytes: Uint8Array): Format | undefined {
  const start = String.fromCharCode(...bytes.subarray(0, SNIFFED_BYTES));
  return FORMATS.find(({ signature }) => signature?.test(start));
}

/** The format that a subtype, a MIME type or an extension names. */
export function formatNamed(name: string): Format | undefined {
  const wanted = name.trim().toLowerCase().replace(/^.*\/|^\.|;.*/gs, "");
  return FORMATS.find(({ extension, subtypes }) => [extension, ...subtypes].some((it) => it.toLowerCase() === wanted));
}

/** A document's format. Its content outranks its label, which senders get wrong. */
export function formatOf(bytes: Uint8Array, named: Format | undefined): Format {
  const found = sniffed(bytes);
  return (found === ZIP && named && IN_ZIP.includes(named) ? named : found ?? named) ?? UNKNOWN;
}
