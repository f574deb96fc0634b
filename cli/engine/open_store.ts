// Opens the settings and the store, as a command's --config and --db flags say. It loads no part of the engine, which
// would take longer than most commands that only look take for their work.
import { systemClock, systemTime } from "../../core/base/clock.ts";
import { HloError } from "../../core/base/errors.ts";
import { exists } from "../../core/base/file_info.ts";
import type { Observer } from "../../core/engine/admin/health/feeds.ts";
import type * as Loading from "../../core/engine/config/load_settings.ts";
import { SECOND_MS, type Settings, settingsOf } from "../../core/engine/config/settings.ts";
import type { Database } from "../../core/store/database.ts";
import { stoppedForUpgrade } from "../../core/store/format/earlier_release.ts";
import { nodeLabel } from "../../core/store/nodes.ts";
import { IN_MEMORY } from "../../core/store/sqlite.ts";
import { defaultLocation, isPostgresUrl, openDatabase, Store } from "../../core/store/store.ts";
import type { CommonOptions } from "../flags/options.ts";
import { report } from "../output/output.ts";

/** The first that exists is read. */
const LOCAL_CONFIGS = ["hlo.json", "hlo.yaml", "hlo.yml"];

/** The configuration file that a command would read. */
export function configFile(options: CommonOptions): string | undefined {
  const named = options.config ?? (Deno.env.get("HLO_CONFIG") || undefined);
  if (named !== undefined) return named;
  const [first, second] = LOCAL_CONFIGS.filter((name) => exists(name));
  if (second) report("warning", `there is both ${first} and ${second}; only ${first} is read`, "Remove one of them.");
  return first;
}

/** The settings of that file, or the defaults. `as string` keeps the checking of a file out of a start without one. */
export async function settingsFor(options: CommonOptions): Promise<Settings> {
  const file = configFile(options);
  if (file === undefined) return settingsOf();
  const { loadSettings }: typeof Loading = await import("../../core/engine/config/load_settings.ts" as string);
  return await loadSettings(file);
}

/** For a command that must work while someone edits the configuration: if that is broken, it warns and does without. */
export async function settingsIfValid(options: CommonOptions): Promise<Settings> {
  try {
    return await settingsFor(options);
  } catch (error) {
    if (!(error instanceof HloError)) throw error;
    report("warning", `going on without the configuration: ${error.message}`);
    return settingsOf();
  }
}

/** Warns of each process that was stopped as the database was opened. */
export function warnOfUpgrade(database: Database): void {
  for (const node of stoppedForUpgrade(database)) {
    report(
      "warning",
      `stopped ${nodeLabel(node)}, of an earlier release, to upgrade the store`,
      "Start it again with this release.",
    );
  }
}

/** Warns if the named store was missing until `open` made it: a mistyped path would look like a store with no traffic. */
export async function warningIfMissing<T>(options: CommonOptions, open: () => Promise<T>): Promise<T> {
  const named = options.db ?? Deno.env.get("HLO_DB");
  const missing = named && named !== IN_MEMORY && !isPostgresUrl(named) && !exists(named);
  const opened = await open();
  if (missing) {
    const source = options.db === undefined ? "HLO_DB" : "--db";
    report("warning", `there was no store at ${named}, so an empty one was created; check ${source}`);
  }
  return opened;
}

/** Opens the store for a command that writes nothing to it. */
export async function lookAtStore(options: CommonOptions, given?: Settings): Promise<Observer & AsyncDisposable> {
  const settings = given ?? await settingsFor(options);
  const lockMs = settings.timeouts.store * SECOND_MS;
  const database = await warningIfMissing(
    options,
    () => openDatabase(options.db ?? defaultLocation(), lockMs, systemTime, { onlyLooks: true }),
  );
  warnOfUpgrade(database);
  const store = new Store(database, { realTime: systemTime, now: () => systemClock.now(), onHealth() {} });
  return { store, settings, clock: systemClock, [Symbol.asyncDispose]: () => store.close() };
}
