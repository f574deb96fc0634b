// Reads the edits of `hlo set --copy`, `--remove`, `--map` and `--embed`, with the files that they name.
import { extname } from "node:path";
import { concatBytes } from "../codec/charsets/charset.ts";
import { splitAssignment } from "../codec/condition.ts";
import { counted } from "../base/counted.ts";
import { HloError, ParseError, ValueError } from "../base/errors.ts";
import type { Message } from "../codec/message.ts";
import { parsePath, splitPaths } from "../codec/path.ts";
import { checkDocumentSize, documentPath, embedDocument, MAX_DOCUMENT_BYTES } from "../tools/documents/embed.ts";
import { readRecords } from "../files/rows/rows.ts";
import { everySegment } from "../standard/each.ts";
import { copyValue, mapValues, readTable, sourcePath, writablePath } from "./copy_and_map.ts";
import { chunksOf } from "../files/message_files.ts";
import { report } from "../../cli/output/output.ts";

/** One change to each message. */
export interface Edit {
  apply(message: Message): void | Promise<void>;
  /** Reports what could not be done, after the last message. */
  end?(): void;
}

function twoSides(flag: string, text: string, example: string): [string, string] {
  const sides = splitAssignment(text);
  if (sides?.every(Boolean)) return sides;
  throw new HloError(`cannot read ${flag} ${text}: it needs a value on each side of =`, {
    hint: `For example: ${flag} ${example}`,
  });
}

/** Puts the file's name before what is wrong with its content. */
async function reading<T>(file: string, read: () => Promise<T>): Promise<T> {
  try {
    return await read();
  } catch (error) {
    if (!(error instanceof ParseError || error instanceof ValueError)) throw error;
    throw new HloError(`cannot use ${file}: ${error.message.replace(/^cannot .*?: /, "")}`, { hint: error.hint });
  }
}

function copy(text: string): Edit {
  const [to, from] = twoSides("--copy", text, "PID-18=PV1-19");
  writablePath(to);
  sourcePath(from);
  return { apply: (message) => copyValue(message, to, from) };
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
  return { apply: (message) => names.forEach((name) => message.removeSegments(name)) };
}

async function map(text: string): Promise<Edit> {
  const [path, file] = twoSides("--map", text, "OBX-3.1=codes.csv");
  writablePath(path);
  const table = await reading(file, () => readTable(readRecords(chunksOf(file))));
  let missing = 0;
  return {
    apply: (message) => void (missing += mapValues(message, path, table)),
    end() {
      if (missing > 0) {
        report("warning", `${file} has no row for ${counted(missing, "value")} of ${path}, which stayed unchanged`);
      }
    },
  };
}

async function embed(text: string): Promise<Edit> {
  const [path, file] = twoSides("--embed", text, "OBX-5=report.pdf");
  documentPath(path);
  const bytes = await reading(file, async () => {
    const chunks = [];
    let size = 0;
    for await (const chunk of chunksOf(file)) {
      if ((size += chunk.length) > MAX_DOCUMENT_BYTES) break;
      chunks.push(chunk.slice());
    }
    checkDocumentSize(size);
    return concatBytes(chunks);
  });
  return { apply: (message) => embedDocument(message, path, { bytes, extension: extname(file) }) };
}

/** Reads each flag's value. A mistake in it, or in the file that it names, is found before any message is read. */
export const EDITS: Record<string, (text: string) => Edit | Promise<Edit>> = { copy, remove, map, embed };
