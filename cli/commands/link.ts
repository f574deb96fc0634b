import { linkStates } from "../../core/engine/admin/status.ts";
import { requireLink } from "../../core/engine/config/links.ts";
import { linkControl } from "../../core/engine/admin/queue_control.ts";
import { isOfLink } from "../../core/engine/admin/queue_counts.ts";
import { printTable } from "../output/table.ts";
import { type AnyCommand, command } from "../flags/options.ts";
import { printJson, say } from "../output/output.ts";
import { operate } from "../flags/subcommand.ts";
import { localTime, withIsoTimes } from "../flags/time_flags.ts";

function list(): AnyCommand {
  return command("list", ["hlo link list", "hlo link list --down --json"])
    .description("List the links. One is ok unless its last delivery failed; hlo ping tests it now.")
    .option("--down", "only those that are down or shut down")
    .action(({ down }, self) =>
      operate(self, async (runtime, _, { json }) => {
        const links = (await linkStates(runtime)).filter(({ state }) => !down || state !== "ok");
        if (json) return links.map(withIsoTimes).forEach(printJson);
        if (links.length === 0) return say(down ? "no link is down" : "no link is configured or in use");
        printTable(
          ["LINK", "ADDRESS", "TLS", "WAITING", "STATE"],
          links.map((
            link,
          ) => [link.name, link.address ?? "not configured", link.tls ? "yes" : "no", link.waiting, link.state]),
          links.map(({ downAt, reason }) => reason && `since ${localTime(downAt!)}: ${reason}`),
        );
      })
    );
}

function switching(name: "shutdown" | "start", description: string): AnyCommand {
  const shutDown = name === "shutdown";
  return command(name, [`hlo link ${name} LAB`])
    .description(description)
    .argument("<link>", "a link's name, or HOST:PORT")
    .action((link, _, self) =>
      operate(self, async (runtime, tell) => {
        // The store may know a link that the configuration in hand does not.
        if (!(await linkStates(runtime)).some(({ name }) => isOfLink(name, link))) requireLink(runtime.settings, link);
        await linkControl(runtime)[shutDown ? "shutDown" : "start"](link);
        tell({ link, shutDown }, `${shutDown ? "shut down" : "started"} link ${link}`);
      })
    );
}

/** `hlo link`. */
export function define(): AnyCommand {
  return command("link", ["hlo link list", "hlo link shutdown LAB", "hlo link start LAB"])
    .description(
      "Control links. It works through the store, so it reaches every running engine and outlasts a restart.",
    )
    .enablePositionalOptions()
    .addCommand(list(), { isDefault: true })
    .addCommand(switching("shutdown", "Send nothing queued over a link until it is started.").alias("stop"))
    .addCommand(switching("start", "End a link's shutdown, or its rest after a failure."));
}
