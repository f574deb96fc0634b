// `hlo backup` copies a SQLite store to a new file while the store is in use.
import { HloError } from "../../core/base/errors.ts";
import { visible } from "../../core/base/visible.ts";
import { defaultLocation, isPostgresUrl } from "../../core/store/store.ts";
import { exists } from "../../core/base/file_info.ts";
import { byteSize } from "../output/table.ts";
import { openService } from "../engine/open_engine.ts";
import { type AnyCommand, command } from "../flags/options.ts";
import { print, printJson } from "../output/output.ts";

/** `hlo backup`. */
export function define(): AnyCommand {
  return command("backup", [
    "hlo backup hlo-2026-01-31.db",
    "# Look into the backup.",
    "hlo messages --db hlo-2026-01-31.db",
  ])
    .description(
      "Copy a SQLite store as it is at one instant. Running engines need not stop. The copy is itself a store, " +
        "which you can open with --db.",
    )
    .argument("<file>", "the file to create, which only you can read (mode 0600)")
    .action(async (file, options) => {
      const source = options.db ?? defaultLocation();
      if (isPostgresUrl(source)) {
        throw new HloError("hlo backup works only on SQLite stores", {
          hint: "To back up a PostgreSQL store, use pg_dump.",
        });
      }
      // Opening would make an empty store, and a backup of that would pass for the real thing.
      if (!exists(source)) {
        throw new HloError(`there is no store at ${source}`, { hint: "Name the store to back up with --db." });
      }
      if (exists(file)) {
        throw new HloError(`cannot back up to ${file}: it exists`, {
          hint: "A backup never overwrites a file. Choose a new name.",
        });
      }
      await using service = await openService(options, "backup");
      await service.runtime.store.database.backup(file);
      const { size } = Deno.statSync(file);
      if (options.json) printJson({ file, sizeBytes: size });
      else print(visible(`backed up to ${file}, ${byteSize(size)}`));
    });
}
