// The checks before a backup. They come before the store is opened, because opening would create a missing one.
import { HloError } from "../../base/errors.ts";
import { exists } from "../../base/file_info.ts";
import { defaultLocation, isPostgresUrl } from "../../store/store.ts";

export function assertCanBackUp(db: string | undefined, file: string): void {
  const source = db ?? defaultLocation();
  if (isPostgresUrl(source)) {
    throw new HloError("hlo backup works only on SQLite stores", {
      hint: "To back up a PostgreSQL store, use pg_dump.",
    });
  }
  // A backup of a new, empty store would pass for the real thing.
  if (!exists(source)) {
    throw new HloError(`there is no store at ${source}`, { hint: "Name the store to back up with --db." });
  }
  if (exists(file)) {
    const hint = "A backup never overwrites a file. Choose a new name.";
    throw new HloError(`cannot back up to ${file}: it exists`, { hint });
  }
}
