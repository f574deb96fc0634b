// `hlo check`: tries a configuration without running it.
import { systemClock } from "../../core/base/clock.ts";
import { counted } from "../../core/base/counted.ts";
import { HloError } from "../../core/base/errors.ts";
import { visible } from "../../core/base/visible.ts";
import { checkSettings } from "../../core/engine/admin/check/check.ts";
import { RouteTrial } from "../../core/engine/admin/check/route_trial.ts";
import { loadSettings } from "../../core/engine/config/load_settings.ts";
import { ConfigError, describeMistake, type Mistake, refuseMistakes } from "../../core/engine/config/mistakes.ts";
import type { Settings } from "../../core/engine/config/settings.ts";
import { Handlers } from "../../core/engine/runtime/handler_loader.ts";
import { errorAt } from "../../core/files/message_files.ts";
import { guardProcess } from "../engine/open_engine.ts";
import { configFile } from "../engine/open_store.ts";
import { fileCommand } from "../flags/file_command.ts";
import type { AnyCommand, CommonOptions } from "../flags/options.ts";
import { forEachInput, type InputOptions, placeOf, reportBroken } from "../input/message_files.ts";
import { EXIT, print, printJson, report, warningOnce } from "../output/output.ts";
import { printTrial } from "../output/route_trial.ts";
import { writeMessage } from "../output/write_message.ts";

type Flags = CommonOptions & InputOptions & { listener?: string; route?: string };

/** A configuration without a mistake, and its handlers and routes, loaded. */
interface Checked {
  settings: Settings;
  handlers: Handlers;
  warn(warning: Mistake): void;
}

/** Reports every warning and mistake, and gives the configuration if there is no mistake. */
async function checked(options: CommonOptions): Promise<Checked | undefined> {
  const file = configFile(options);
  if (file === undefined) {
    throw new HloError("there is no hlo.json or hlo.yaml here", { hint: "Name one with --config, or run hlo init." });
  }
  guardProcess(EXIT.usage);
  try {
    const settings = await loadSettings(file);
    const handlers = new Handlers(settings);
    const once = warningOnce();
    const warn = (warning: Mistake): void => once(describeMistake(settings.source, warning), warning.hint);
    const { mistakes, warnings } = await checkSettings(settings, systemClock, handlers);
    warnings.forEach(warn);
    refuseMistakes(settings.source, mistakes);
    return { settings, handlers, warn };
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    for (const { message, hint } of error.all) report("error", message, hint);
    Deno.exitCode = EXIT.usage;
  }
}

async function tryRoutes({ settings, handlers, warn }: Checked, files: string[], flags: Flags): Promise<void> {
  const { listener, route, json } = flags;
  const trial = await RouteTrial.open(settings, handlers, { listener, route, clock: systemClock, onWarning: warn });
  await forEachInput(files, { ...flags, charset: flags.charset ?? trial.listener.charset }, async (input) => {
    const place = placeOf(input);
    const copies = await trial.take(input, place, (error) => reportBroken(errorAt(place, error)));
    const own = copies.filter((copy) => copy.route === route);
    // Each of the route's links gets the same messages.
    for (const { link, message } of own) if (link === own[0].link) writeMessage(message, { json });
  });
  const summary = trial.finish();
  if (route !== undefined) return;
  if (json) printJson(summary);
  else printTrial(summary);
}

function printValid({ source, listeners, links, routes }: Settings, json: boolean | undefined): void {
  const { name, file } = source!;
  if (json) {
    return printJson({
      file,
      listeners: listeners.length,
      links: links.size,
      ...routes.size > 0 && { routes: routes.size },
    });
  }
  const counts = [counted(listeners.length, "listener"), counted(links.size, "link")];
  if (routes.size > 0) counts.push(counted(routes.size, "route"));
  print(visible(`${name} is valid: ${counts.join(", ")}`));
}

/** `hlo check`. */
export function define(): AnyCommand {
  return fileCommand("check", [
    "hlo check",
    "# See which routes would take yesterday's messages.",
    "hlo check day.hl7 --listener ADT",
    "# See what a route's edits change.",
    "hlo check day.hl7 --route inpatients | hlo diff day.hl7 -",
    "# Let an editor complete the keys.",
    "hlo check --schema --output hlo.schema.json",
  ])
    .description(
      "Load the configuration and all that it names, such as handlers, tables, specs, PEM files and secrets, and " +
        "report each mistake with its line. Given files, try the routes on their messages. It opens no port and no " +
        "store, and sends nothing. The exit status is 0, or 2 for a mistake or a message that would fail.",
    )
    .argument("[files...]", "the files or folders of messages to try the routes on (- is standard input)")
    .option("--listener <name>", "the listener that the messages come to, where several have routes")
    .option("--route <name>", "print the messages that this route makes, in place of the counts")
    .option("--schema", "print a JSON Schema of the configuration, for editors")
    .action(async (files, options) => {
      if (options.schema) {
        const { configJsonSchema } = await import("../../core/engine/config/json_schema.ts" as string);
        return print(JSON.stringify(configJsonSchema(), null, options.json ? 0 : 2));
      }
      if (files.some((file) => /\.ya?ml$|\bhlo\.json$/.test(file))) {
        throw new HloError("the files after check are messages to try", {
          hint: "Name the configuration by its flag: hlo check --config FILE",
        });
      }
      const configuration = await checked(options);
      if (!configuration) return;
      if (files.length > 0 || (options.listener ?? options.route) !== undefined) {
        await tryRoutes(configuration, files, options);
      } else printValid(configuration.settings, options.json);
    });
}
