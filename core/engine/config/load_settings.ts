// From a configuration, or the path of its file, to the settings that the engine runs on.
import type { Config } from "./config.ts";
import { type Settings, settingsOf } from "./settings.ts";

/** Checks a configuration, or reads one from its file. The schema is loaded only when there is something to check. */
export async function loadSettings(source?: string | Config): Promise<Settings> {
  if (source === undefined) return settingsOf();
  const { checkConfig, readConfig } = await import("./config_file.ts");
  if (typeof source !== "string") return settingsOf(checkConfig(source));
  const read = await readConfig(source);
  return { ...settingsOf(read.config), source: read };
}

/** Tells one checked configuration from another. The layout of its file makes no difference. */
export function configDigest(config: Config): string {
  return process.getBuiltinModule("node:crypto").hash("sha256", JSON.stringify(config)).slice(0, 16);
}
