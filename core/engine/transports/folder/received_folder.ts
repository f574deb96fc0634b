// The folder of `listen --out`: one file for each received message, under names that sort in order of arrival.
import { join } from "node:path";
import { HloError, reasonOf } from "../../../base/errors.ts";
import { DraftFile, makePrivateFolder } from "../../../base/private_file.ts";
import type { Received } from "../../runtime/events.ts";

/** Makes the folder, and throws now if no file could be written there later. */
export function prepareFolder(folder: string): void {
  try {
    makePrivateFolder(folder);
    new DraftFile(folder)[Symbol.dispose]();
  } catch (cause) {
    throw new HloError(`cannot write to the folder ${folder}: ${reasonOf(cause)}`, { cause });
  }
}

/** The file appears whole, and never in place of another. */
export function writeReceived(folder: string, { id, controlId, bytes }: Received): void {
  const stem = join(folder, `${String(id).padStart(8, "0")}-${controlId.replace(/[^\w-]/g, "_").slice(0, 60)}`);
  using draft = new DraftFile(folder);
  draft.write(bytes);
  for (let copy = 1;; copy++) {
    try {
      return draft.publish(copy === 1 ? `${stem}.hl7` : `${stem}.${copy}.hl7`);
    } catch (error) {
      if (!(error instanceof Deno.errors.AlreadyExists)) throw error;
    }
  }
}
