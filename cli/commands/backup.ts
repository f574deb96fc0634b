// `hlo backup` copies a SQLite store to a new file while the store is in use.
import { assertCanBackUp } from "../../core/engine/admin/backup.ts";
import { byteSize } from "../output/table.ts";
import { openService } from "../engine/open_engine.ts";
import { type AnyCommand, command } from "../flags/options.ts";
import { printResult } from "../output/output.ts";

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
      assertCanBackUp(options.db, file);
      await using service = await openService(options, "backup");
      await service.runtime.store.database.backup(file);
      const { size } = Deno.statSync(file);
      printResult(options.json, { file, sizeBytes: size }, `backed up to ${file}, ${byteSize(size)}`);
    });
}
