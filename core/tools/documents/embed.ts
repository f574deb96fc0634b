// Puts a file into a message as a value of type ED.
import { PathError, ValueError } from "../../base/errors.ts";
import type { Message } from "../../codec/message.ts";
import { parsePath, type Path } from "../../codec/path.ts";
import { checkWritable, writtenList } from "../../codec/segment.ts";
import { selectedAmong, type TextSegment } from "../../codec/text_segment.ts";
import { formatNamed, formatOf } from "./formats.ts";

/** The largest document that can be embedded. In base64 it leaves 4 MiB of a message's 64 MiB for the rest. */
export const MAX_DOCUMENT_BYTES = 45 * 1024 * 1024;

/** A path that can take a document. */
export function documentPath(text: string): Path {
  const path = parsePath(text);
  checkWritable(path.segment, path);
  if (!path.component) return path;
  throw new PathError(`cannot embed a document in ${text}: name the whole field, as in OBX-5`);
}

/** Why a document of this size cannot be embedded, if it cannot. */
export function documentSizeFault(bytes: number): string | undefined {
  if (bytes === 0) return "it is empty";
  if (bytes > MAX_DOCUMENT_BYTES) return `it is larger than the limit of ${MAX_DOCUMENT_BYTES} bytes`;
}

/**
 * Writes a document into a field, in base64. Its format is found from its content, or else from `extension`. For OBX-5,
 * OBX-2 becomes ED.
 */
export function embedDocument(
  message: Message,
  path: string,
  document: { bytes: Uint8Array; extension?: string },
): void {
  const at = documentPath(path);
  const { bytes, extension = "" } = document;
  const fault = documentSizeFault(bytes.length);
  if (fault) throw new ValueError(`cannot embed the document: ${fault}`);
  const { type, subtypes: [subtype] } = formatOf(bytes, formatNamed(extension));
  const selected = (): readonly TextSegment[] => selectedAmong(message.segments(at.segment) as TextSegment[], at);
  // A selector may test the very field that is about to change.
  const before = selected();
  message.setRaw(path, writtenList(["", type, subtype, "Base64", bytes.toBase64()], message.delimiters, 1));
  if (at.segment !== "OBX" || at.field !== 5) return;
  for (const obx of before.length > 0 ? before : selected()) obx.set(2, "ED");
}
