// `hlo stop`: asks running engines, through the store, to shut down, and waits until they have.
import { visible } from "../../core/base/visible.ts";
import { nodeLabel } from "../../core/store/nodes.ts";
import { stopEngines } from "../../core/engine/admin/stop_engines.ts";
import { environmentOf } from "../../core/engine/environment.ts";
import { openStored } from "../engine/open_engine.ts";
import { settingsIfValid } from "../engine/open_store.ts";
import { type AnyCommand, command, wholeNumber } from "../flags/options.ts";
import { positiveSeconds } from "../flags/time_flags.ts";
import { EXIT, print, printJson, report, say } from "../output/output.ts";

const SPARED = {
  "not-stoppable": "stop ends only run, listen and the traces",
  "elsewhere": "add --all to stop processes on other machines",
};

/** `hlo stop`. */
export function define(): AnyCommand {
  return command("stop", ["hlo stop", "hlo stop --pid 4711", "hlo stop --all --db postgres://db.example/hlo"])
    .description(
      "Stop every `hlo run`, `listen`, `client-trace` and `server-trace` that uses this store on this " +
        "machine. Each finishes the messages in flight first, and this command waits for that.",
    )
    .option("--pid <n>", "stop only the process with this id", wholeNumber(1))
    .option("--all", "stop them on every machine that shares the store")
    .option("--timeout <seconds>", "exit with status 3 if one is still running after this long", positiveSeconds, 30)
    .action(async (options) => {
      await using service = await openStored(options, "stop", environmentOf(await settingsIfValid(options)));
      const { named, asked, left } = await stopEngines(service.runtime, {
        ...options,
        onSpared: (node, why) => say(`${nodeLabel(node)} is left running: ${SPARED[why]}`),
      });
      if (named.length === 0) say(options.pid ? `no engine has pid ${options.pid}` : "no engine is running");
      if (options.pid !== undefined && asked.length === 0) Deno.exitCode = EXIT.negative;
      for (const node of asked) {
        const stopped = !left.includes(node);
        if (options.json) printJson({ role: node.role, host: node.host, pid: node.pid, stopped });
        else if (stopped) print(visible(`stopped ${nodeLabel(node)}`));
        if (stopped) continue;
        const hint = "The request to stop still stands. To check on it: hlo status";
        report("error", `${nodeLabel(node)} is still running after ${options.timeout} s`, hint);
        Deno.exitCode = EXIT.noAnswer;
      }
    });
}
