// A folder that gets one file for each message: that of a link, or of `listen --out`. A file appears whole, is on the disk
// before anyone is told so, and takes no other's place. Nothing here blocks the process, since a share may hang.
import { createHash } from "node:crypto";
import { basename, dirname, join, relative } from "node:path";
import { HloError, reasonOf } from "../../../base/errors.ts";
import { draftPathIn, isDraft, PRIVATE_FOLDER_MODE, PRIVATE_MODE, syncFolder } from "../../../base/private_file.ts";
import { infoIfAny, numbered } from "./names.ts";

/** No write takes this long, so an older draft was left by a kill. */
const STALE_DRAFT_MS = 3_600_000;
/** A reader may have taken the files that made us number ours, so the search for it ends only at so many free names. */
const MOST_GAP = 4;

/** When each folder was last cleared of drafts. */
const sweptAt = new Map<string, number>();

/** Makes the folder if its parent exists. A parent that is missing may be a share that is not mounted. */
export async function makeFolder(path: string): Promise<void> {
  if ((await infoIfAny(path, Deno.stat))?.isDirectory) return;
  try {
    await Deno.mkdir(path, { mode: PRIVATE_FOLDER_MODE });
  } catch (cause) {
    if (cause instanceof Deno.errors.NotFound) throw new HloError("neither it nor its parent exists", { cause });
    if (!(cause instanceof Deno.errors.AlreadyExists)) throw cause;
    if (!(await infoIfAny(path, Deno.stat))?.isDirectory) {
      throw new HloError("a file is in a folder's place", { cause });
    }
  }
  await syncFolder(dirname(path));
}

async function sweep(folder: string): Promise<void> {
  if (performance.now() - (sweptAt.get(folder) ?? -Infinity) < STALE_DRAFT_MS) return;
  sweptAt.set(folder, performance.now());
  for await (const { name } of Deno.readDir(folder)) {
    const info = isDraft(name) ? await infoIfAny(join(folder, name)) : undefined;
    if (info?.mtime && info.mtime.getTime() < Date.now() - STALE_DRAFT_MS) await Deno.remove(join(folder, name));
  }
}

/** Gives `use` a synced file under a dot name, and removes that unless `use` has renamed it. */
async function withDraft<T>(folder: string, bytes: Uint8Array, use: (draft: string) => Promise<T>): Promise<T> {
  const draft = draftPathIn(folder);
  try {
    {
      using file = await Deno.open(draft, { write: true, createNew: true, mode: PRIVATE_MODE });
      for (let at = 0; at < bytes.length;) at += await file.write(bytes.subarray(at));
      await file.sync();
    }
    return await use(draft);
  } catch (error) {
    await Deno.remove(draft).catch(() => {});
    throw error;
  }
}

async function whose(path: string, bytes: Uint8Array): Promise<"free" | "ours" | "taken"> {
  const info = await infoIfAny(path);
  if (!info) return "free";
  if (!info.isFile || info.size !== bytes.length) return "taken";
  const found = await infoIfAny(path, Deno.readFile);
  return !found ? "free" : Buffer.compare(found, bytes) === 0 ? "ours" : "taken";
}

/** The file that an earlier attempt wrote, or else the first name that is free and was not `lost` to another. */
async function placeFor(
  path: string,
  bytes: Uint8Array,
  lost: string[],
): Promise<{ path: string; isWritten: boolean }> {
  let free: string | undefined;
  for (let first = 1;; first += MOST_GAP) {
    const paths = Array.from(
      { length: MOST_GAP },
      (_, at) => join(dirname(path), numbered(basename(path), first + at)),
    );
    const owners = await Promise.all(paths.map((each) => whose(each, bytes)));
    if (owners.includes("ours")) return { path: paths[owners.indexOf("ours")], isWritten: true };
    free ??= paths.find((each, at) => owners[at] === "free" && !lost.includes(each));
    if (free !== undefined && !owners.includes("taken")) return { path: free, isWritten: false };
  }
}

/**
 * Renames the draft, unless the name is taken. A rename replaces what is there, so writers take turns at a name, by a
 * file that only one can create. A hard link would need none, but some shares have none, and readers watch for renames.
 */
async function renameIfFree(draft: string, path: string): Promise<boolean> {
  const key = createHash("sha256").update(relative(dirname(draft), path).toLowerCase()).digest("hex").slice(0, 36);
  const turn = draftPathIn(dirname(draft), key);
  try {
    (await Deno.open(turn, { write: true, createNew: true, mode: PRIVATE_MODE })).close();
  } catch (error) {
    if (error instanceof Deno.errors.AlreadyExists) return false;
    throw error;
  }
  try {
    if (await infoIfAny(path)) return false;
    await Deno.rename(draft, path);
    return true;
  } finally {
    await Deno.remove(turn).catch(() => {});
  }
}

/** The names of files may hold values of a message, so an error has only the folder's. */
async function writingTo<T>(folder: string, work: () => Promise<T>): Promise<T> {
  try {
    await makeFolder(folder);
    return await work();
  } catch (cause) {
    throw new HloError(`cannot write to the folder ${folder}: ${reasonOf(cause)}`, {
      cause,
      code: "folder-unwritable",
    });
  }
}

/** Throws if no file could be written now. It leaves none. */
export function checkWritable(folder: string): Promise<void> {
  return writingTo(folder, () => withDraft(folder, new Uint8Array(1), Deno.remove));
}

/** Gives the file's path, which is `wanted` unless another file has that. */
async function putInPlace(folder: string, wanted: string, bytes: Uint8Array): Promise<string> {
  const lost: string[] = [];
  let place = await placeFor(wanted, bytes, lost);
  if (place.isWritten) return place.path;
  return await withDraft(folder, bytes, async (draft) => {
    while (!place.isWritten) {
      if (await renameIfFree(draft, place.path)) return place.path;
      lost.push(place.path);
      place = await placeFor(wanted, bytes, lost);
    }
    await Deno.remove(draft);
    return place.path;
  });
}

/** Writes the file that `names` lead to, unless it is there already, and gives its path. */
export function writeMessageFile(folder: string, names: string[], bytes: Uint8Array): Promise<string> {
  return writingTo(folder, async () => {
    // A folder that may be written need not be one that may be listed.
    await sweep(folder).catch(() => {});
    for (let depth = 1; depth < names.length; depth++) await makeFolder(join(folder, ...names.slice(0, depth)));
    const path = await putInPlace(folder, join(folder, ...names), bytes);
    await syncFolder(dirname(path));
    return path;
  });
}
