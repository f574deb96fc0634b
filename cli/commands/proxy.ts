import { HloError } from "../../core/codec/errors.ts";
import { ackSecondsOf } from "../../core/engine/config/links.ts";
import { DEFAULT_HOST } from "../../core/engine/inbound/server.ts";
import { SECOND_MS } from "../../core/engine/config/settings.ts";
import { sleep, systemClock } from "../../core/clock.ts";
import { addressOf } from "../../core/mllp/transport.ts";
import { startProxy } from "../../trace/sources/proxy.ts";
import { rulesOf } from "../../trace/steps.ts";
import { loadEnvironment } from "../engine/open_engine.ts";
import { type AnyCommand, command } from "../flags/options.ts";
import { say } from "../output/output.ts";
import { type ClientFlags, linkOf, portNumber, withClientFlags } from "../flags/peer_flags.ts";
import { openTrace, stopper, whenAborted, withViewFlags } from "../output/trace_output.ts";

const LOOK_AGAIN_MS = 20;

/** Whether a connection to `target` would reach what is bound to `bound`, as far as their names tell. */
function isSameHost(bound: string, target: string): boolean {
  const plain = (host: string): string => ["localhost", "0.0.0.0", "::"].includes(host) ? DEFAULT_HOST : host;
  return plain(bound) === plain(target);
}

/** `hlo proxy`. */
export function define(): AnyCommand {
  const proxying = command("proxy", [
    "hlo proxy --port 2576 --to 127.0.0.1:2575",
    "hlo proxy --host 0.0.0.0 --port 2575 --to LAB --mask --record lab.rec",
  ])
    .description(
      "Pass every byte between a client and a server unchanged, show the exchange, and name what is wrong. It stores " +
        "and answers nothing. The TLS flags apply towards the server.",
    )
    .requiredOption("--port <n>", "the port to listen on; 0 picks a free one", portNumber)
    .requiredOption("--to <host:port|link>", "the server")
    .option("--host <address>", "the address to bind (default: 127.0.0.1)");
  return withClientFlags(withViewFlags(proxying)).action(async (options) => {
    const flags = options as typeof options & ClientFlags;
    const { host = DEFAULT_HOST, port } = flags;
    const { signal } = stopper();
    const { settings } = await loadEnvironment(flags);
    const { timeouts, limits } = settings;
    const to = linkOf(settings, flags.to, flags);
    if (to.port === port && isSameHost(host, to.host)) {
      throw new HloError(`cannot pass ${addressOf(to)} on to itself`, {
        hint: "Give --port another port than the server's.",
      });
    }
    using trace = openTrace(flags, { ...rulesOf(settings, to), ackSeconds: ackSecondsOf(settings, to) });
    const proxy = await startProxy({
      at: { host, port },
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
    do await sleep(systemClock, LOOK_AGAIN_MS); while (trace.awaitsAnswer() && Date.now() < deadline);
    await proxy.close();
  });
}
