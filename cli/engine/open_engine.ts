// Opens the service that a command works on, as its --config and --db flags say.
import { missingHandlers, surviveUncaught } from "../../core/engine/handlers/guard_handlers.ts";
import { type Environment, openRuntime, type Runtime } from "../../core/engine/runtime/runtime.ts";
import { Service } from "../../core/engine/service.ts";
import type { OpenOptions } from "../../core/store/database.ts";
import type { CommonOptions } from "../flags/options.ts";
import { EXIT, isExiting, report } from "../output/output.ts";
import { environmentOf } from "../../core/engine/environment.ts";
import { settingsFor, warningIfMissing, warnOfUpgrade } from "./open_store.ts";

type StoreFlags = CommonOptions & OpenOptions & { dryRun?: boolean };

/** The settings, without a store. */
export async function loadEnvironment(options: CommonOptions): Promise<Environment> {
  return environmentOf(await settingsFor(options));
}

/** Opens the store. Closing the service stops whatever was started on it. `role` names the process in `hlo status`. */
export async function openService(options: StoreFlags, role: string, environment?: Environment): Promise<Service> {
  const onlyLooks = options.onlyLooks || options.dryRun || role === "backup";
  const runtime = await openRuntime(environment ?? await loadEnvironment(options), { db: options.db, role, onlyLooks });
  warnOfUpgrade(runtime.store.database);
  return new Service(runtime);
}

/** As `openService`, but warns if the named store was missing. */
export function openStored(options: StoreFlags, role: string, environment?: Environment): Promise<Service> {
  return warningIfMissing(options, () => openService(options, role, environment));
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
