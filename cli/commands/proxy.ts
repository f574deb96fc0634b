// `hlo proxy` relays the traffic between a client and a server unchanged, and traces it.
import { HloError } from "../../core/base/errors.ts";
import { ackSecondsOf } from "../../core/engine/config/links.ts";
import { SECOND_MS } from "../../core/engine/config/settings.ts";
import { sleep, systemClock } from "../../core/base/clock.ts";
import { addressOf, DEFAULT_HOST } from "../../core/net/transport.ts";
import { startProxy } from "../../trace/sources/proxy.ts";
import { traceOptionsOf } from "../../trace/steps.ts";
import { whenAborted } from "../../core/base/abort.ts";
import { loadEnvironment } from "../engine/open_engine.ts";
import { type AnyCommand, command, rejectInapplicableFlags, withOptions } from "../flags/options.ts";
import { say } from "../output/output.ts";
import { addressOptions, type ClientFlags, linkOf, withClientFlags } from "../flags/peer_flags.ts";
import { portOption, toOption } from "../flags/shared_options.ts";
import { openTrace, presenterOf, stopController, withViewFlags } from "../output/trace_output.ts";

const POLL_MS = 20;

/** Whether a connection to `target` would reach what is bound to `bound`, as far as their names tell. */
function isSameHost(bound: string, target: string): boolean {
  const plain = (host: string): string => ["localhost", "0.0.0.0", "::"].includes(host) ? DEFAULT_HOST : host;
  return plain(bound) === plain(target);
}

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
    const flags = options as typeof options & ClientFlags & { host?: string };
    const { host = DEFAULT_HOST, port, allow } = flags;
    const { signal } = stopController();
    const { settings } = await loadEnvironment(flags);
    const { timeouts, limits } = settings;
    const to = linkOf(settings, flags.to, { ...flags, allow: undefined });
    if (to.accept !== undefined) {
      throw new HloError(`cannot connect to ${to.name}: that link waits for its peer to connect`, {
        hint: "Give --to the HOST:PORT of the end that listens.",
      });
    }
    if (to.port === port && isSameHost(host, to.host)) {
      throw new HloError(`the proxy cannot relay from ${addressOf(to)} to itself`, {
        hint: "Choose a --port that differs from the server's port.",
      });
    }
    const rules = { ...traceOptionsOf(settings, to), connection: undefined, ackSeconds: ackSecondsOf(settings, to) };
    using trace = openTrace(flags, rules, await presenterOf(flags));
    const proxy = await startProxy({
      at: { host, port },
      allow,
      to,
      connectMs: timeouts.connect * SECOND_MS,
      mostConnections: limits.connections,
      observe: trace.see,
    });
    const address = addressOf({ host, port: proxy.port });
    trace.see({ event: "listening", address });
    say(`listening on ${address}`);
    await whenAborted(signal);
    proxy.stopListening();
    // An ack that is on its way spares the client a second sending.
    const deadline = Date.now() + timeouts.linger * SECOND_MS;
    do await sleep(systemClock, POLL_MS); while (trace.awaitsAnswer() && Date.now() < deadline);
    await proxy.close();
  });
}
