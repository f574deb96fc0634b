// `hlo check`: tries a configuration without running it.
import { systemClock } from "../../core/base/clock.ts";
import { counted } from "../../core/base/counted.ts";
import { HloError } from "../../core/base/errors.ts";
import { visible } from "../../core/base/visible.ts";
import { checkSettings } from "../../core/engine/admin/check/check.ts";
import { loadSettings } from "../../core/engine/config/load_settings.ts";
import { ConfigError, describeMistake, refuseMistakes } from "../../core/engine/config/mistakes.ts";
import type { Settings } from "../../core/engine/config/settings.ts";
import { configFile, guardProcess } from "../engine/open_engine.ts";
import { type AnyCommand, command, type CommonOptions } from "../flags/options.ts";
import { EXIT, print, printJson, report } from "../output/output.ts";

/** Reports every warning and mistake, and gives the settings if there is no mistake. */
async function checkedSettings(options: CommonOptions): Promise<Settings | undefined> {
  const file = configFile(options);
  if (file === undefined) {
    throw new HloError("there is no hlo.json or hlo.yaml here", { hint: "Name one with --config, or run hlo init." });
  }
  guardProcess(EXIT.usage);
  try {
    const settings = await loadSettings(file);
    const { mistakes, warnings } = await checkSettings(settings, systemClock);
    for (const warning of warnings) report("warning", describeMistake(settings.source, warning), warning.hint);
    refuseMistakes(settings.source, mistakes);
    return settings;
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    for (const { message, hint } of error.all) report("error", message, hint);
    Deno.exitCode = EXIT.usage;
  }
}

/** `hlo check`. */
export function define(): AnyCommand {
  return command("check", [
    "hlo check",
    "hlo check --config /etc/hlo/hlo.yaml",
    "# Let an editor complete the keys.",
    "hlo check --schema > hlo.schema.json",
  ])
    .description(
      "Load the configuration and all that it names, such as handlers, specs, PEM files and secrets, and report " +
        "each mistake with its line. It opens no port and no store. The exit status is 0, or 2 for a mistake.",
    )
    .option("--schema", "print a JSON Schema of the configuration, for editors")
    .action(async (options) => {
      if (options.schema) {
        const { configJsonSchema } = await import("../../core/engine/config/json_schema.ts" as string);
        return print(JSON.stringify(configJsonSchema(), null, options.json ? 0 : 2));
      }
      const settings = await checkedSettings(options);
      if (!settings) return;
      const { name, file } = settings.source!;
      const [listeners, links] = [settings.listeners.length, settings.links.size];
      if (options.json) printJson({ file, listeners, links });
      else print(visible(`${name} is valid: ${counted(listeners, "listener")}, ${counted(links, "link")}`));
    });
}
