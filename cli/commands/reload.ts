// `hlo reload`: asks running engines, through the store, to read their files again, and says what came of it.
import { visible } from "../../core/base/visible.ts";
import { reloadEngines, type ReloadResult } from "../../core/engine/admin/reload/reload_engines.ts";
import { nodeLabel } from "../../core/store/nodes.ts";
import { environmentOf } from "../../core/engine/environment.ts";
import { settingsOf } from "../../core/engine/config/settings.ts";
import { openStored } from "../engine/open_engine.ts";
import { type AnyCommand, command, wholeNumber } from "../flags/options.ts";
import { positiveSeconds } from "../flags/time_flags.ts";
import { EXIT, print, printJson, report, say } from "../output/output.ts";

function tell({ node, answer, ended }: ReloadResult, options: { json?: boolean; timeout: number }): void {
  const { role, host, pid } = node;
  const label = nodeLabel(node);
  const errors = answer?.errors ?? [];
  if (options.json) {
    printJson({
      role,
      host,
      pid,
      reloaded: answer?.changed ?? null,
      errors: errors.map((it) => it.text),
    });
  } else if (answer) print(visible(answer.changed ? `reloaded ${label}` : `${label} keeps its old configuration`));
  for (const { text, hint } of errors) report("error", text, hint);
  if (answer) return;
  if (ended) return report("error", `${label} ended before it answered`);
  report("error", `${label} has not answered in ${options.timeout} s`, "The request still stands. See: hlo status");
}

/** `hlo reload`. */
export function define(): AnyCommand {
  return command("reload", [
    "# Look for mistakes first.",
    "hlo check",
    "hlo reload",
    "hlo reload --pid 4711",
  ])
    .description(
      "Make every `hlo run` that uses this store, on any machine, read its configuration and all that it names " +
        "again. Listeners and links that have not changed keep their connections. The exit status is 0 once all " +
        "have, 1 if none runs, and 2 if one found a mistake, and so keeps its old configuration.",
    )
    .option("--pid <n>", "reload only the process with this id, on this machine", wholeNumber(1))
    .option("--timeout <seconds>", "exit with status 3 if one has not answered after this long", positiveSeconds, 60)
    .action(async (options) => {
      // Each engine reads its own file, so the one at hand is not needed, and may be broken.
      await using service = await openStored(options, "reload", environmentOf(settingsOf()));
      const { results, spared } = await reloadEngines(service.runtime, options);
      for (const node of spared) say(`${nodeLabel(node)} takes a new configuration only when it is restarted`);
      for (const result of results) tell(result, options);
      if (results.length === 0) {
        say(options.pid ? `no hlo run has pid ${options.pid}` : "no hlo run is running");
        Deno.exitCode = EXIT.negative;
      } else if (results.some(({ answer }) => answer?.errors.length)) Deno.exitCode = EXIT.usage;
      else if (results.some(({ answer }) => !answer)) Deno.exitCode = EXIT.noAnswer;
    });
}
