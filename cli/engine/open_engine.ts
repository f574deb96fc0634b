// Opens what a command works on, as its --config and --db flags say: the settings, the store and the service.
import { HloError } from "../../core/base/errors.ts";
import { loadSettings } from "../../core/engine/config/load_settings.ts";
import { settingsOf } from "../../core/engine/config/settings.ts";
import { missingHandlers, surviveUncaught } from "../../core/engine/handlers/guard_handlers.ts";
import { type Environment, openRuntime, type Runtime } from "../../core/engine/runtime/runtime.ts";
import { Service } from "../../core/engine/service.ts";
import type { OpenOptions } from "../../core/store/database.ts";
import { stoppedForUpgrade } from "../../core/store/format/earlier_release.ts";
import { nodeLabel } from "../../core/store/nodes.ts";
import { IN_MEMORY } from "../../core/store/sqlite.ts";
import { isPostgresUrl } from "../../core/store/store.ts";
import type { CommonOptions } from "../flags/options.ts";
import { exists } from "../../core/base/file_info.ts";
import { EXIT, isExiting, report } from "../output/output.ts";
import { environmentOf } from "../../core/engine/environment.ts";

/** The first that exists is read. */
const LOCAL_CONFIGS = ["hlo.json", "hlo.yaml", "hlo.yml"];
/** The commands that write nothing to the store. Nor does any command with --dry-run. */
const LOOKING = ["status", "queue-count", "messages", "show", "stats", "backup"];

type StoreFlags = CommonOptions & OpenOptions & { dryRun?: boolean };

/** The configuration file that a command would read. */
export function configFile(options: CommonOptions): string | undefined {
  const named = options.config ?? (Deno.env.get("HLO_CONFIG") || undefined);
  if (named !== undefined) return named;
  const [first, second] = LOCAL_CONFIGS.filter((name) => exists(name));
  if (second) report("warning", `there is both ${first} and ${second}; only ${first} is read`, "Remove one of them.");
  return first;
}

/** The settings, without a store. */
export async function loadEnvironment(options: CommonOptions): Promise<Environment> {
  return environmentOf(await loadSettings(configFile(options)));
}

/** For a command that must work while someone edits the configuration: if that is broken, it warns and does without. */
export async function environmentIfValid(options: CommonOptions): Promise<Environment> {
  try {
    return await loadEnvironment(options);
  } catch (error) {
    if (!(error instanceof HloError)) throw error;
    report("warning", `going on without the configuration: ${error.message}`);
    return environmentOf(settingsOf());
  }
}

/** Opens the store. Closing the service stops whatever was started on it. `role` names the process in `hlo status`. */
export async function openService(options: StoreFlags, role: string, environment?: Environment): Promise<Service> {
  const onlyLooks = options.onlyLooks || options.dryRun || LOOKING.includes(role);
  const runtime = await openRuntime(environment ?? await loadEnvironment(options), { db: options.db, role, onlyLooks });
  for (const node of stoppedForUpgrade(runtime.store.database)) {
    report(
      "warning",
      `stopped ${nodeLabel(node)}, of an earlier release, to upgrade the store`,
      "Start it again with this release.",
    );
  }
  return new Service(runtime);
}

/** As `openService`, but warns if the named store was missing: a mistyped path would look like a store with no traffic. */
export async function openStored(options: StoreFlags, role: string, environment?: Environment): Promise<Service> {
  const named = options.db ?? Deno.env.get("HLO_DB");
  const missing = named && named !== IN_MEMORY && !isPostgresUrl(named) && !exists(named);
  const service = await openService(options, role, environment);
  if (missing) {
    const source = options.db === undefined ? "HLO_DB" : "--db";
    report("warning", `there was no store at ${named}, so an empty one was created; check ${source}`);
  }
  return service;
}

/** Readies this process to run users' handlers, and warns of their problems. */
export function hostHandlers(runtime: Pick<Runtime, "settings" | "handlers">): void {
  for (const { key, name } of missingHandlers(runtime)) {
    report("warning", `cannot find the handler ${name}, which ${key} names`);
  }
  guardProcess(EXIT.negative);
}

/** Keeps users' code from ending the process by mistake. If it does end it, this is the exit status. */
export function guardProcess(status: number): void {
  surviveUncaught((errorName) =>
    report("warning", `a handler threw an uncaught ${errorName} from a timer or promise; the engine keeps running`)
  );
  // Status 0 would tell a script that the job was done, and systemd that no restart is needed.
  addEventListener("unload", () => {
    if (isExiting() || Deno.exitCode !== EXIT.ok) return;
    report("error", "a handler ended the process before its work was done");
    Deno.exitCode = status;
  });
}

/** For a command that has no log. */
export function warnOfNotices({ events }: Pick<Environment, "events">): void {
  events.onNotable((event) => event.event === "notice" && report("warning", event.reason));
}
