// `hlo stop`: asks running engines, through the store, to shut down, and waits until they have.
import { visible } from "../../core/base/visible.ts";
import { hostName } from "../../core/engine/runtime/heartbeat.ts";
import { sleep, systemClock } from "../../core/base/clock.ts";
import { isStoppable, nodeLabel } from "../../core/store/nodes.ts";
import { openStored } from "../engine/open_engine.ts";
import { type AnyCommand, command, wholeNumber } from "../flags/options.ts";
import { positiveSeconds } from "../flags/time_flags.ts";
import { EXIT, print, printJson, report, say } from "../output/output.ts";

const POLL_MS = 50;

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
      await using service = await openStored(options, "stop");
      const { nodes } = service.runtime.store;
      const here = hostName();
      const named = (await nodes.list()).filter(({ pid }) => pid === (options.pid ?? pid));
      const asked = named.filter((node) => {
        const elsewhere = !options.all && here !== "" && node.host !== "" && node.host !== here;
        if (!isStoppable(node)) {
          say(`${nodeLabel(node)} is left running: stop ends only run, listen and the traces`);
        } else if (elsewhere) say(`${nodeLabel(node)} is left running: add --all to stop processes on other machines`);
        else return true;
      });
      if (named.length === 0) say(options.pid ? `no engine has pid ${options.pid}` : "no engine is running");
      if (options.pid !== undefined && asked.length === 0) Deno.exitCode = EXIT.negative;
      await Promise.all(asked.map(({ id }) => nodes.askToStop(id)));

      let left = asked;
      for (const deadline = Date.now() + options.timeout * 1000; left.length > 0 && Date.now() < deadline;) {
        await sleep(systemClock, POLL_MS);
        const alive = new Set((await nodes.list()).map(({ id }) => id));
        left = left.filter(({ id }) => alive.has(id));
      }
      for (const node of asked) {
        const stopped = !left.includes(node);
        if (options.json) printJson({ role: node.role, host: node.host, pid: node.pid, stopped });
        else if (stopped) print(visible(`stopped ${nodeLabel(node)}`));
        if (stopped) continue;
        report(
          "error",
          `${nodeLabel(node)} is still running after ${options.timeout} s`,
          "The request to stop still stands. To check on it: hlo status",
        );
        Deno.exitCode = EXIT.noAnswer;
      }
    });
}
