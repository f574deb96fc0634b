// Reads an edit from plain data, as a flag or a line of YAML gives it, with any file that it names.
import { extname, isAbsolute, join } from "node:path";
import { concatBytes } from "../codec/charsets/charset.ts";
import { parseAssignment, splitAssignment } from "../codec/condition.ts";
import { counted } from "../base/counted.ts";
import { HloError, ParseError } from "../base/errors.ts";
import { parsePath, splitPaths } from "../codec/path.ts";
import { documentPath, documentSizeFault, embedDocument, MAX_DOCUMENT_BYTES } from "../tools/documents/embed.ts";
import { readRecords } from "../files/rows/rows.ts";
import { everySegment } from "../standard/each.ts";
import { copyValue, mapValues, readTable, sourcePath, writablePath } from "./copy_and_map.ts";
import { chunksOf, type InputHost } from "../files/message_files.ts";
import type { Edit } from "./edit.ts";

/** An edit as it is written: `--map OBX-3.1=codes.csv` has the kind `map`, and a bare `PATH=VALUE` the kind `set`. */
export interface EditText {
  kind: keyof typeof PARSERS;
  text: string;
}

/** Where an edit finds its files, and where its warnings go. */
export interface EditOptions extends Pick<InputHost, "onWarning" | "onTerminal"> {
  /** A relative name is found in this folder. The default is the working directory. */
  folder?: string;
}

function twoSides(flag: string, text: string, example: string): [string, string] {
  const sides = splitAssignment(text);
  if (sides?.every(Boolean)) return sides;
  throw new HloError(`cannot read ${flag} ${text}: it needs a value on each side of =`, {
    hint: `For example: ${flag} ${example}`,
  });
}

/** Reads the file that an edit names, and puts its name before what is wrong with its content. */
async function readFile<T>(
  file: string,
  options: EditOptions,
  read: (chunks: AsyncIterable<Uint8Array>) => Promise<T>,
): Promise<T> {
  const path = options.folder === undefined || isAbsolute(file) ? file : join(options.folder, file);
  try {
    return await read(chunksOf(path, options));
  } catch (error) {
    throw error instanceof ParseError
      ? new HloError(`cannot use ${path}: ${error.message}`, { hint: error.hint })
      : error;
  }
}

function copy(text: string): Edit {
  const [to, from] = twoSides("--copy", text, "PID-18=PV1-19");
  writablePath(to);
  sourcePath(from);
  return (message) => copyValue(message, to, from);
}

function remove(list: string): Edit {
  const names = splitPaths(list).map((text) => {
    if (/^[A-Z][A-Z0-9]?\*$/i.test(text.trim())) return text.trim();
    const { segment, field } = parsePath(text);
    if (field > 0) {
      throw new HloError(`cannot remove ${text}: it is not a segment`, { hint: `To empty it, give ${text}=` });
    }
    if (segment === "MSH") throw new HloError("cannot remove MSH: it is the header");
    return everySegment(text);
  });
  return (message) => names.forEach((name) => message.removeSegments(name));
}

async function map(text: string, options: EditOptions): Promise<Edit> {
  const [path, file] = twoSides("--map", text, "OBX-3.1=codes.csv");
  writablePath(path);
  const table = await readFile(file, options, (chunks) => readTable(readRecords(chunks)));
  let missing = 0;
  const edit: Edit = (message) => void (missing += mapValues(message, path, table));
  edit.finish = () => {
    if (missing === 0) return;
    options.onWarning(`${file} has no row for ${counted(missing, "value")} of ${path}, which stayed unchanged`);
  };
  return edit;
}

async function embed(text: string, options: EditOptions): Promise<Edit> {
  const [path, file] = twoSides("--embed", text, "OBX-5=report.pdf");
  documentPath(path);
  const bytes = await readFile(file, options, async (chunks) => {
    const kept = [];
    let size = 0;
    for await (const chunk of chunks) {
      if ((size += chunk.length) > MAX_DOCUMENT_BYTES) break;
      kept.push(chunk.slice());
    }
    const fault = documentSizeFault(size);
    if (fault) throw new ParseError(fault);
    return concatBytes(kept);
  });
  return (message) => embedDocument(message, path, { bytes, extension: extname(file) });
}

const PARSERS = { set: parseAssignment, copy, remove, map, embed };

/** A mistake in the text, or in the file that it names, is thrown here, before any message is edited. */
export async function parseEdit({ kind, text }: EditText, options: EditOptions): Promise<Edit> {
  return await PARSERS[kind](text, options);
}
