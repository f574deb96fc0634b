import { HloError } from "../../core/codec/errors.ts";
import { visible } from "../../core/codec/visible.ts";
import { defaultLocation, isPostgresUrl } from "../../core/store/store.ts";
import { exists } from "../input/exists.ts";
import { byteSize } from "../output/table.ts";
import { openService } from "../engine/open_engine.ts";
import { type AnyCommand, command } from "../flags/options.ts";
import { print, printJson } from "../output/output.ts";

/** `hlo backup`. */
export function define(): AnyCommand {
  return command("backup", ["hlo backup hlo-2026-01-31.db"])
    .description(
      "Copy a SQLite store as it is at one instant, while engines go on working. The copy is a store itself.",
    )
    .argument("<file>", "the new file; it is made with mode 0600")
    .action(async (file, options) => {
      const source = options.db ?? defaultLocation();
      if (isPostgresUrl(source)) {
        throw new HloError("backup is for SQLite stores", { hint: "For PostgreSQL, use pg_dump." });
      }
      // Opening would make an empty store, and a backup of that would pass for the real thing.
      if (!exists(source)) throw new HloError(`there is no store at ${source}`, { hint: "Name it with --db." });
      if (exists(file)) throw new HloError(`cannot back up to ${file}: it exists`, { hint: "Name a new file." });
      await using service = await openService(options, "backup");
      await service.runtime.store.database.backup(file);
      const { size } = Deno.statSync(file);
      if (options.json) printJson({ file, sizeBytes: size });
      else print(visible(`backed up to ${file}, ${byteSize(size)}`));
    });
}
