import { visible } from "../../core/codec/visible.ts";
import { hostName } from "../../core/engine/runtime/heartbeat.ts";
import { sleep, systemClock } from "../../core/clock.ts";
import type { NodeState } from "../../core/store/nodes.ts";
import { openStored } from "../engine/open_engine.ts";
import { type AnyCommand, command, positiveNumber, wholeNumber } from "../flags/options.ts";
import { EXIT, print, printJson, report, say } from "../output/output.ts";

// The others end by themselves, and an engine inside a program is that program's to close.
const STOPPABLE = ["run", "listen", "client-trace", "server-trace"];
const POLL_MS = 50;

function nameOf({ role, pid, host }: NodeState): string {
  return `${role} (pid ${pid}${host && ` on ${host}`})`;
}

/** `hlo stop`. */
export function define(): AnyCommand {
  return command("stop", ["hlo stop", "hlo stop --pid 4711", "hlo stop --all --db postgres://db.example/hlo"])
    .description(
      "Ask each run, listen and trace on this machine and store to finish what is in flight and end, and wait for it.",
    )
    .option("--pid <n>", "only the one with this process id", wholeNumber(1))
    .option("--all", "on every machine that shares the store")
    .option("--timeout <seconds>", "wait this long, then exit with 3", positiveNumber, 30)
    .action(async (options) => {
      await using service = await openStored(options, "stop");
      const { nodes } = service.runtime.store;
      const here = hostName();
      const named = (await nodes.list()).filter(({ pid }) => pid === (options.pid ?? pid));
      const asked = named.filter((node) => {
        const elsewhere = !options.all && here !== "" && node.host !== "" && node.host !== here;
        if (!STOPPABLE.includes(node.role)) say(`${nameOf(node)} is left running: it takes no such request`);
        else if (elsewhere) say(`${nameOf(node)} is left running: add --all for other machines`);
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
        else if (stopped) print(visible(`stopped ${nameOf(node)}`));
        if (stopped) continue;
        report(
          "error",
          `${nameOf(node)} has not ended in ${options.timeout} s`,
          "It is still asked to; see: hlo status",
        );
        Deno.exitCode = EXIT.noAnswer;
      }
    });
}
