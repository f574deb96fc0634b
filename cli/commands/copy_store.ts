// `hlo copy-store` copies a SQLite store into an empty PostgreSQL store.
import { counted } from "../../core/base/counted.ts";
import { SECOND_MS } from "../../core/engine/config/settings.ts";
import { copyStore } from "../../core/store/copy.ts";
import { defaultLocation } from "../../core/store/store.ts";
import { loadEnvironment } from "../engine/open_engine.ts";
import { type AnyCommand, command } from "../flags/options.ts";
import { printResult, report } from "../output/output.ts";

/** `hlo copy-store`. */
export function define(): AnyCommand {
  return command("copy-store", [
    "# Copy the store that hlo normally uses.",
    "hlo copy-store postgres://hlo@db.example.org/hl7",
    "# Copy another store.",
    "hlo copy-store site.db postgres://hlo@db.example.org/hl7",
  ])
    .description(
      "Copy a SQLite store into an empty PostgreSQL store. Either everything is copied, or nothing is. Stop the " +
        "engines that use the SQLite store first.",
    )
    .usage("[options] [file] <url>")
    .argument("[file]", "the SQLite store (default: the one that --db names)")
    .argument("[url]", "the PostgreSQL store")
    .action(async (first, second, options) => {
      const { settings } = await loadEnvironment(options);
      const [from, to = ""] = second === undefined ? [options.db ?? defaultLocation(), first] : [first!, second];
      const copied = await copyStore(from, to, settings.timeouts.store * SECOND_MS);
      printResult(options.json, copied, `copied ${counted(copied.messages, "message")} to ${copied.to}`);
      if (copied.queued === 0) return;
      report(
        "warning",
        `both stores now have ${counted(copied.queued, "message")} on their queues`,
        `Do not run an engine on ${copied.from} again, or those messages will be delivered twice.`,
      );
    });
}
