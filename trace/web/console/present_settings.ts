// A console stays open for days, and must show and use the links that a command would find now.
import { loadSettings } from "../../../core/engine/config/load_settings.ts";
import type { Runtime } from "../../../core/engine/runtime/runtime.ts";

/** The runtime with its configuration read again. It throws if the file is broken. */
export async function withPresentSettings(runtime: Runtime): Promise<Runtime> {
  const file = runtime.settings.source?.file;
  return file === undefined ? runtime : { ...runtime, settings: await loadSettings(file) };
}
