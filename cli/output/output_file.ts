// `--output FILE`: the results grow in a draft, which takes the file's name only if the command did all of its job.
// So the file may be one of the inputs.
import { dirname } from "node:path";
import { HloError, reasonOf } from "../../core/base/errors.ts";
import { infoOf } from "../../core/base/file_info.ts";
import { orUndefined } from "../../core/base/or_undefined.ts";
import { DraftFile } from "../../core/base/private_file.ts";
import { EXIT, redirectOutput, say } from "./output.ts";

/** Excel reads a CSV file as UTF-8 only if it starts with this. */
const BYTE_ORDER_MARK = "\ufeff";

function cannotWrite(file: string, cause: unknown): HloError {
  const reason = cause instanceof Deno.errors.NotFound ? "its folder does not exist" : reasonOf(cause);
  return new HloError(`cannot write ${file}: ${reason}`, { cause });
}

/** Refuses what a shell's `>` would refuse, and what a rename would destroy, such as a device. */
function checkReplaceable(path: string, info: Deno.FileInfo): void {
  if (!info.isFile) throw new Error(info.isDirectory ? "it is a folder" : "it is not a regular file");
  Deno.openSync(path, { write: true }).close();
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
export function printToFile(file: string, { csv }: { csv?: unknown }): void {
  if (file === "-") return;
  if (file === "") throw new HloError("--output needs a file's name");
  // A link stays a link.
  const path = orUndefined(() => Deno.realPathSync(file)) ?? file;
  const old = infoOf(path);
  let draft: DraftFile;
  try {
    if (old) checkReplaceable(path, old);
    draft = new DraftFile(dirname(path));
    addEventListener("unload", () => draft[Symbol.dispose]());
    if (csv) draft.write(BYTE_ORDER_MARK);
  } catch (cause) {
    throw cannotWrite(file, cause);
  }
  redirectOutput({
    name: file,
    write: (bytes) => draft.write(bytes),
    finish() {
      // Status 1 is an answer, such as "they differ".
      if (Deno.exitCode > EXIT.negative) return say(`${file} was ${old ? "left as it was" : "not written"}`);
      draft.publish(path, { replace: true, sync: true });
      if (old) keepAccess(path, old);
    },
  });
}
