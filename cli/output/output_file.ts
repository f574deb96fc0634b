// `--output FILE`: the results replace the file only if the command did all of its job, so it may be one of the inputs.
import { dirname } from "node:path";
import { HloError, reasonOf } from "../../core/base/errors.ts";
import { infoOf, realPathOf } from "../../core/base/file_info.ts";
import { orUndefined } from "../../core/base/or_undefined.ts";
import { DraftFile, draftPathIn, openPrivateFile, writeAll } from "../../core/base/private_file.ts";
import { chunksOf } from "../../core/files/message_files.ts";
import { openFile } from "../../core/files/source.ts";
import { EXIT, redirectOutput, say } from "./output.ts";

/** Excel reads a CSV file as UTF-8 only if it starts with this. */
const BYTE_ORDER_MARK = "\ufeff";
const COPY_BYTES = 1 << 20;

function cannotWrite(file: string, cause: unknown): HloError {
  const reason = cause instanceof Deno.errors.NotFound ? "its folder does not exist" : reasonOf(cause);
  return new HloError(`cannot write ${file}: ${reason}`, { cause });
}

/** Refuses what a shell's `>` would refuse, and what a rename would destroy, such as a device or an archive. */
async function checkReplaceable(path: string, info: Deno.FileInfo): Promise<void> {
  if (!info.isFile) throw new Error(info.isDirectory ? "it is a folder" : "it is not a regular file");
  Deno.openSync(path, { write: true }).close();
  await using old = await openFile(chunksOf(path)).catch(() => undefined);
  const kind = old?.zip ? "ZIP archive" : old?.traffic;
  if (kind) throw new Error(`it is a ${kind}, and all else that it holds would be lost`);
}

/** A file with no name leaves no patient data behind, however the command ends. A busy command hears no signal. */
function openNameless(folder: string): Deno.FsFile {
  const path = draftPathIn(folder);
  const file = openPrivateFile(path);
  Deno.removeSync(path);
  return file;
}

function publish(results: Deno.FsFile, path: string): void {
  // The work is done, so Ctrl-C can wait for the rename.
  Deno.addSignalListener("SIGINT", () => {});
  using draft = new DraftFile(dirname(path));
  const buffer = new Uint8Array(COPY_BYTES);
  results.seekSync(0, Deno.SeekMode.Start);
  for (let size; (size = results.readSync(buffer)) !== null;) draft.write(buffer.subarray(0, size));
  draft.publish(path, { sync: true });
}

/** Whoever could read the old file can read the new one, as far as we may arrange that. */
function keepAccess(path: string, { uid, gid, mode }: Deno.FileInfo): void {
  if (Deno.build.os === "windows") return;
  orUndefined(() => Deno.chownSync(path, null, gid));
  orUndefined(() => Deno.chownSync(path, uid, null));
  // The old group's rights are not for another group.
  orUndefined(() => Deno.chmodSync(path, mode! & (infoOf(path)?.gid === gid ? 0o777 : 0o707)));
}

/** Sends all further results to a file. `finishOutput` then publishes it. */
export async function printToFile(file: string, { csv }: { csv?: unknown }): Promise<void> {
  if (file === "-") return;
  if (file === "") throw new HloError("--output needs a file's name");
  // A link stays a link.
  const path = realPathOf(file) ?? file;
  const old = infoOf(path);
  let results: Deno.FsFile;
  try {
    if (old) await checkReplaceable(path, old);
    results = openNameless(dirname(path));
    if (csv) writeAll(results, BYTE_ORDER_MARK);
  } catch (cause) {
    throw cannotWrite(file, cause);
  }
  redirectOutput({
    name: file,
    write: (bytes) => writeAll(results, bytes),
    finish() {
      // Status 1 is an answer, such as "they differ".
      if (Deno.exitCode > EXIT.negative) return say(`${file} was ${old ? "left as it was" : "not written"}`);
      publish(results, path);
      if (old) keepAccess(path, old);
    },
  });
}
