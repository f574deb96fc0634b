// `hlo proxy` relays the traffic between a client and a server unchanged, and traces it.
import { ackSecondsOf } from "../../core/engine/config/links.ts";
import { DEFAULT_HOST } from "../../core/net/transport.ts";
import { traceOptionsOf } from "../../trace/steps.ts";
import { assertCanRelay, runProxy } from "../../trace/sources/proxy_run.ts";
import { loadEnvironment } from "../engine/open_engine.ts";
import { type AnyCommand, command, rejectInapplicableFlags, withOptions } from "../flags/options.ts";
import { openTracePage } from "../output/console.ts";
import { say } from "../output/output.ts";
import { addressOptions, type ClientFlags, linkOf, withClientFlags } from "../flags/peer_flags.ts";
import { portOption, toOption } from "../flags/shared_options.ts";
import { openTrace, presenterOf, stopController, type ViewFlags, withViewFlags } from "../output/trace_output.ts";

/** `hlo proxy`. */
export function define(): AnyCommand {
  const proxying = command("proxy", [
    "# Watch a client that you have pointed at port 2576 instead of 2575.",
    "hlo proxy --port 2576 --to 127.0.0.1:2575",
    "# Accept other machines, hide patient data on screen, and record it all.",
    "hlo proxy --host 0.0.0.0 --port 2575 --to LAB --mask --record lab.rec",
  ])
    .description(
      "Relay every byte between a client and a server unchanged, show the exchange, and point out problems. The " +
        "proxy stores no messages and sends no acks of its own. The TLS flags apply to its connection to the " +
        "server. Either end may be the one that sends the messages.",
    )
    .addOption(portOption().makeOptionMandatory())
    .addOption(toOption("the server to relay to, as an address or a link's name").makeOptionMandatory());
  return withClientFlags(withViewFlags(withOptions(proxying, addressOptions()))).action(async (options, self) => {
    rejectInapplicableFlags(
      self,
      ["--connection"],
      "in the proxy, which keeps a connection as long as its two ends do",
    );
    const flags = options as typeof options & ClientFlags & ViewFlags & { host?: string };
    const { host = DEFAULT_HOST, port, allow } = flags;
    const { signal: stopping } = stopController();
    const { settings } = await loadEnvironment(flags);
    const to = linkOf(settings, flags.to, { ...flags, allow: undefined });
    assertCanRelay({ host, port }, to);
    const rules = { ...traceOptionsOf(settings, to), connection: undefined, ackSeconds: ackSecondsOf(settings, to) };
    const page = await openTracePage(flags, stopping, { name: "hlo proxy" });
    using trace = openTrace(flags, rules, await presenterOf(flags), { page });
    const onListening = (address: string): void => say(`listening on ${address}`);
    await runProxy(settings, { at: { host, port }, allow, to, trace, stopping, onListening });
  });
}
