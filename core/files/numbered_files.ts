// Writes the files of `--out`, under names by which nothing in a message can choose another folder.
import { reasonOf } from "../base/errors.ts";
import { pathIn } from "../base/file_info.ts";
import { createPrivateFile, makePrivateFolder, writeAll } from "../base/private_file.ts";

const ID_CHARS = 40;

/**
 * Gives a function that writes a private file, as in `folder/000001-CONTROLID.pdf`, and returns its name. A name that is
 * taken is an error, unless `skipTaken` passes on to the next number. The error is not an HloError, which would be
 * reported for this message and then again for each of the rest.
 */
export function numberedFiles(
  folder: string,
  { skipTaken = false } = {},
): (bytes: Uint8Array, controlId: string, extension: string) => string {
  let count = 0;
  return (bytes, controlId, extension) => {
    try {
      if (count === 0) makePrivateFolder(folder);
    } catch (cause) {
      throw new Error(`cannot make the folder ${folder}: ${reasonOf(cause)}`, { cause });
    }
    const id = controlId.slice(0, ID_CHARS).replace(/[^\w.-]/g, "_");
    for (;;) {
      const file = pathIn(folder, `${String(++count).padStart(6, "0")}${id && `-${id}`}.${extension}`);
      try {
        using created = createPrivateFile(file);
        writeAll(created, bytes);
        return file;
      } catch (cause) {
        if (skipTaken && cause instanceof Deno.errors.AlreadyExists) continue;
        throw new Error(`cannot write ${file}: ${reasonOf(cause)}`, { cause });
      }
    }
  };
}
