// From a configuration, or the path of its file, to the settings that the engine runs on.
import type { Config } from "./config.ts";
import { type Settings, settingsOf } from "./settings.ts";

/** Checks a configuration, or reads one from its file. The schema is loaded only when there is something to check. */
export async function loadSettings(source?: string | Config): Promise<Settings> {
  if (source === undefined) return settingsOf();
  const { checkConfig, readConfig } = await import("./config_file.ts");
  return settingsOf(typeof source === "string" ? readConfig(source) : checkConfig(source));
}
