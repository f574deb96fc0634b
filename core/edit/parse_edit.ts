// Reads an edit from plain data, as a flag or a line of YAML gives it, with any file that it names.
import { gather } from "../files/gather.ts";
import { extname, isAbsolute, join } from "node:path";
import { segmentAddedBy, splitAssignment } from "../codec/condition.ts";
import { counted } from "../base/counted.ts";
import { HloError, ParseError } from "../base/errors.ts";
import { parsePath, type Path, splitPaths } from "../codec/path.ts";
import type { Segment } from "../codec/segment.ts";
import { isEnvelope } from "../codec/segment_list.ts";
import { documentPath, documentSizeFault, embedDocument, MAX_DOCUMENT_BYTES } from "../tools/documents/embed.ts";
import { readRecords } from "../files/rows/rows.ts";
import { everySegment } from "../standard/each.ts";
import { place } from "../standard/structure/placing.ts";
import { isSegmentId } from "../standard/walk.ts";
import { chunksOf, type InputHost } from "../files/message_files.ts";
import { assignment, watchForOthers } from "./assign.ts";
import { calling, type EditFunction } from "./call.ts";
import { copyValue, mapValues, readTable, sourcePath, writablePath } from "./copy_and_map.ts";
import { cutValues } from "./cut.ts";
import { type Edit, type EditContext, spelled } from "./edit.ts";
import { removeRepetitions, removeWithDependents } from "./remove.ts";
import { renumber } from "./renumber.ts";
import { splitMessage } from "./split.ts";
import { moveToZone, zoneNamed } from "./zone.ts";

/** An edit as it is written: `--map OBX-3.1=codes.csv` has the kind `map`, and a bare `PATH=VALUE` the kind `set`. */
export interface EditText {
  kind: keyof typeof PARSERS;
  text: string;
}

/** Where an edit finds its files and functions, and where its warnings go. */
export interface EditOptions extends EditContext, Pick<InputHost, "onTerminal"> {
  /** A relative name is found in this folder. The default is the working directory. */
  folder?: string;
  /** Finds the function of `call: ./fix.ts#name`, given that name as it is written. It throws if there is none. */
  loadFunction?: (name: string) => Promise<EditFunction>;
}

const EXAMPLES = {
  copy: "PID-18=PV1-19",
  map: "OBX-3.1=codes.csv",
  embed: "OBX-5=report.pdf",
  cut: "PID-5.1=30",
  split: "OBR",
};

function misread(kind: keyof typeof EXAMPLES, text: string, reason: string, options: EditOptions): HloError {
  const hint = `For example, ${spelled(kind, EXAMPLES[kind], options)}`;
  return new HloError(`cannot read "${spelled(kind, text, options)}": ${reason}`, { hint });
}

function twoSides(kind: keyof typeof EXAMPLES, text: string, options: EditOptions): [string, string] {
  const [left, right] = splitAssignment(text) ?? [];
  if (left && right) return [left.trim(), right];
  throw misread(kind, text, "it needs a value on each side of =", options);
}

/** Counts segments by name, for one warning in place of one for each message. */
class SegmentTally {
  readonly #counts = new Map<string, number>();

  add(segments: Segment[]): void {
    for (const segment of segments) {
      const name = isSegmentId(segment.name) ? segment.name : "other";
      this.#counts.set(name, (this.#counts.get(name) ?? 0) + 1);
    }
  }

  /** As in "3 segments (1 OBX, 2 NTE)", or "" for none. The count starts afresh. */
  take(): string {
    const counts = [...this.#counts];
    this.#counts.clear();
    const total = counts.reduce((sum, [, count]) => sum + count, 0);
    return total ? `${counted(total, "segment")} (${counts.map(([name, n]) => `${n} ${name}`).join(", ")})` : "";
  }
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

function set(text: string, options: EditOptions): Edit {
  return assignment(text, options, place);
}

function copy(text: string, options: EditOptions): Edit {
  const [to, from] = twoSides("copy", text, options);
  writablePath(to);
  sourcePath(from);
  const checkOthers = watchForOthers(to, options);
  return (message) => (checkOthers(message), copyValue(message, to, from));
}

/** Segments, by their name as `removeSegments` takes it, or repetitions, by their path. */
function removable(text: string): string | Path {
  if (/^[A-Z][A-Z0-9]?\*$/i.test(text)) return text;
  const path = parsePath(text);
  if (path.component) {
    throw new HloError(`cannot remove ${text}: it is neither a segment nor a repetition`, {
      hint: `To empty it, give ${text}=`,
    });
  }
  if (path.field > 0) return writablePath(text);
  if (path.segment === "MSH") throw new HloError("cannot remove MSH: it is the header");
  return everySegment(text);
}

function remove(list: string, options: EditOptions): Edit {
  const all = splitPaths(list).map((text) => removable(text.trim()));
  const [names, paths] = [all.filter((it) => typeof it === "string"), all.filter((it) => typeof it !== "string")];
  const dependents = new SegmentTally();
  const edit: Edit = async (message) => {
    for (const path of paths) removeRepetitions(message, path);
    dependents.add(await removeWithDependents(message, names));
  };
  edit.finish = () => {
    const taken = dependents.take();
    if (taken) {
      options.onWarning(`${spelled("remove", list, options)} also removed ${taken} that belonged to what it removed`);
    }
  };
  return edit;
}

function split(text: string, options: EditOptions): Edit {
  if (splitPaths(text).length > 1) throw misread("split", text, "it takes one segment", options);
  const name = everySegment(text), { segment } = parsePath(name);
  if (segment === "MSH" || isEnvelope(segment)) {
    throw misread("split", text, "it needs a segment within a message", options);
  }
  const leftOut = new SegmentTally();
  const edit: Edit = async (message) => {
    const { messages, left } = await splitMessage(message, name);
    leftOut.add(left);
    return messages;
  };
  edit.finish = () => {
    const left = leftOut.take();
    if (left) {
      options.onWarning(`${spelled("split", text, options)} left out ${left} that belonged with no such ${segment}`);
    }
  };
  return edit;
}

function cut(text: string, options: EditOptions): Edit {
  const [target, length] = twoSides("cut", text, options);
  const path = writablePath(target);
  if (!/^\s*0*[1-9]\d*\s*$/.test(length)) throw misread("cut", text, "the length is a whole number from 1", options);
  return (message) => cutValues(message, path, +length);
}

function zone(name: string, options: EditOptions): Edit {
  const target = zoneNamed(name.trim());
  let unknown = 0;
  const edit: Edit = async (message) => {
    const count = await moveToZone(message, target);
    unknown += count;
  };
  edit.finish = () => {
    if (unknown === 0) return;
    options.onWarning(
      `${spelled("zone", name, options)} left ${counted(unknown, "time")} unchanged, for lack of an offset from UTC`,
      "A time has one if it ends as in -0500, or if MSH-7 does.",
    );
    unknown = 0;
  };
  return edit;
}

async function call(name: string, { loadFunction }: EditOptions): Promise<Edit> {
  if (loadFunction) return calling(await loadFunction(name), name);
  throw new HloError(`cannot call ${name}: only a route names a function`, { hint: "Give the function itself." });
}

async function map(text: string, options: EditOptions): Promise<Edit> {
  const [path, file] = twoSides("map", text, options);
  writablePath(path);
  const table = await readFile(file, options, (chunks) => readTable(readRecords(chunks)));
  let missing = 0;
  const edit: Edit = (message) => void (missing += mapValues(message, path, table));
  edit.finish = () => {
    if (missing === 0) return;
    options.onWarning(`${file} has no row for ${counted(missing, "value")} of ${path}, which stayed unchanged`);
    missing = 0;
  };
  return edit;
}

async function embed(text: string, options: EditOptions): Promise<Edit> {
  const [path, file] = twoSides("embed", text, options);
  const { segment } = documentPath(path);
  const bytes = await readFile(file, options, async (chunks) => {
    const all = await gather(chunks, MAX_DOCUMENT_BYTES);
    const fault = documentSizeFault(all.length);
    if (fault) throw new ParseError(fault);
    return all;
  });
  const checkOthers = watchForOthers(path, options);
  const document = { bytes, extension: extname(file) };
  return (message) => {
    checkOthers(message);
    return place(message, segmentAddedBy(message, segment, () => embedDocument(message, path, document)));
  };
}

const PARSERS = { set, copy, remove, map, embed, renumber: (): Edit => renumber, split, cut, zone, call };

/** Every kind of edit. */
export const EDIT_KINDS = Object.keys(PARSERS) as EditText["kind"][];

/** A mistake in the text, or in the file that it names, is thrown here, before any message is edited. */
export async function parseEdit({ kind, text }: EditText, options: EditOptions): Promise<Edit> {
  return await PARSERS[kind](text, options);
}
