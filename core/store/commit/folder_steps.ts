// Noting, in a message's own commit, that a folder listener has got one message further, or that a file is owed.
import { HloError } from "../../base/errors.ts";
import type { FolderStep } from "../changes.ts";
import { indexable, sql, type Work } from "../sql.ts";

/** Another node has the folder now, or this message of the file is stored already. Nothing was committed. */
export class FolderLostError extends HloError {}

const isHolder = sql<{ one: number }>(`SELECT 1 AS one FROM folders WHERE listener = $1 AND holder = $2 LIMIT 1`);
const begin = sql<{ stored: number }>(`
  INSERT INTO folder_progress (listener, file, fingerprint, stored, refused) VALUES ($1, $2, $3, 1, $4)
  ON CONFLICT DO NOTHING RETURNING stored`);
const advance = sql<{ stored: number }>(`
  UPDATE folder_progress SET stored = stored + 1, refused = refused + $4
  WHERE listener = $1 AND file = $2 AND fingerprint = $3 AND stored = $5 RETURNING stored`);

export const oweFile: (folder: string, id: number) => Work<unknown> = sql(
  `INSERT INTO owed_files (folder, message_id) VALUES ($1, $2)`,
);

export function* takeFolderStep({ listener, node, file, fingerprint, index, isRefused }: FolderStep): Work<void> {
  const values = [indexable(listener), file, fingerprint, +isRefused];
  const holds = (yield* isHolder(values[0], node)).length > 0;
  if (holds && (yield* index === 0 ? begin(...values) : advance(...values, index)).length > 0) return;
  throw new FolderLostError(`another node has taken over the folder of ${listener}`);
}
