// `hlo link` lists the links to remote systems, and shuts them down or starts them.
import { staleEngines } from "../../core/engine/admin/health/config_change.ts";
import { linkStates, linkStateWord } from "../../core/engine/admin/health/feeds.ts";
import { isReloadable, nodeLabel } from "../../core/store/nodes.ts";
import { setLinkShutDown } from "../../core/engine/admin/queue_control.ts";
import { printTable } from "../output/table.ts";
import { type AnyCommand, command } from "../flags/options.ts";
import { printJson, report, say } from "../output/output.ts";
import { onStore } from "../flags/subcommand.ts";
import { localTime, withIsoTimes } from "../flags/time_flags.ts";

function list(): AnyCommand {
  return command("list", ["hlo link list", "hlo link list --down --json"])
    .description(
      "List the links and their states. A link is ok if its last delivery reached it, and untried if no " +
        "message has gone to its present address. To test a link now, use hlo ping.",
    )
    .option("--down", "list only the links that are down or shut down")
    .action(onStore(async ({ runtime, json }, { down }) => {
      const links = (await linkStates(runtime)).filter(({ state }) => !down || state !== "ok");
      for (const node of await staleEngines(await runtime.store.nodes.list(), runtime.settings)) {
        const text = `${node.config!.file} has changed since ${
          nodeLabel(node)
        } read it, so that may use other addresses`;
        report("warning", text, `To apply the change, ${isReloadable(node) ? "run hlo reload" : "restart it"}.`);
      }
      if (json) return links.map(withIsoTimes).forEach(printJson);
      if (links.length === 0) return say(down ? "no link is down" : "no link is configured or in use");
      printTable(
        ["LINK", "ADDRESS", "TLS", "WAITING", "STATE"],
        links.map((
          it,
        ) => [it.name, it.address ?? "not configured", it.tls ? "yes" : "no", it.waiting, linkStateWord(it)]),
        links.map(({ downAt, reason }) => downAt === undefined ? reason : `since ${localTime(downAt)}: ${reason}`),
      );
    }));
}

function shutdownOrStart(name: "shutdown" | "start", description: string): AnyCommand {
  const shutDown = name === "shutdown";
  return command(name, [`hlo link ${name} LAB`])
    .description(description)
    .argument("<link>", "a link's name, or HOST:PORT")
    .action(onStore(async ({ runtime, printResult }, link) => {
      await setLinkShutDown(runtime, link, shutDown);
      printResult({ link, shutDown }, `${shutDown ? "shut down" : "started"} link ${link}`);
    }));
}

/** `hlo link`. */
export function define(): AnyCommand {
  return command("link", [
    "hlo link list",
    "# Hold the messages queued for LAB during its maintenance, then send them.",
    "hlo link shutdown LAB",
    "hlo link start LAB",
  ])
    .description(
      "List, shut down or start links. A link is the address and settings of a remote system. A change is saved " +
        "in the store, so it applies to every running engine and survives a restart.",
    )
    .enablePositionalOptions()
    .addCommand(list(), { isDefault: true })
    .addCommand(
      shutdownOrStart("shutdown", "Shut a link down. Its queued messages wait until you start it again.").alias("stop"),
    )
    .addCommand(shutdownOrStart("start", "Start a link that was shut down, or retry a failed link without waiting."));
}
