// `hlo server-trace`: listens on one port or dials the sender, and shows each step of the exchange.
import { MOST_PORT } from "../../core/net/transport.ts";
import { DAY_MS } from "../../core/codec/date_time.ts";
import { HloError } from "../../core/base/errors.ts";
import { defaultPort } from "../../core/engine/config/links.ts";
import { SECOND_MS } from "../../core/engine/config/settings.ts";
import { traceOptionsOf } from "../../trace/steps.ts";
import { traceListener } from "../../trace/steering/server_run.ts";
import { hostHandlers, loadEnvironment, openService } from "../engine/open_engine.ts";
import { type AnyCommand, command, type CommonOptions, wholeNumber } from "../flags/options.ts";
import { type ServerFlags, serverOptionsOf, withConnectFlags, withServerFlags } from "../flags/peer_flags.ts";
import { portOption } from "../flags/shared_options.ts";
import { keepTracePage } from "../output/console.ts";
import { type StepFlags, TraceRun, withStepFlags } from "../output/trace_output.ts";

type Flags = CommonOptions & StepFlags & ServerFlags & { port?: number };

async function trace(flags: Flags): Promise<void> {
  const run = new TraceRun(flags, "server");
  const { terminal, stopping } = run;
  const environment = await loadEnvironment(flags);
  const { settings, events } = environment;
  const asksPort = flags.port === undefined && flags.connect === undefined;
  if (asksPort && !terminal) {
    throw new HloError("server-trace needs --port or --connect", { hint: "For example: hlo server-trace --port 2575" });
  }
  const usual = String(settings.listeners[0]?.port ?? defaultPort(settings));
  const port = asksPort ? await terminal!.askFor("Listen on which port", usual, wholeNumber(0, MOST_PORT)) : flags.port;
  if (asksPort && port === undefined) return;
  // Given a port, it must listen at once: the sender may be started at any moment.
  const count = flags.count ?? (asksPort ? await run.askCount("End after how many messages", "no limit") : Infinity);
  if (count === undefined) return;
  // An answer may wait at a prompt for as long as the person likes.
  if (terminal) Object.assign(settings.timeouts, { idle: 0, handler: DAY_MS / SECOND_MS });

  await using service = await openService(flags, "server-trace", environment);
  const { runtime } = service;
  const options = await serverOptionsOf(runtime, port, { ...flags, count });
  hostHandlers(runtime);
  runtime.heartbeat.stopRequested.then(() => stopping.abort());
  using controls = await run.begin(events, traceOptionsOf(settings, options));
  await traceListener(service, controls, options);
}

/** `hlo server-trace`. */
export function define(): AnyCommand {
  const tracing = command("server-trace", [
    "hlo server-trace --port 2575",
    "# Run without pausing, and answer the second message with AE.",
    "hlo server-trace --port 2575 --yes --fault ack=AE@2",
    "# Hide patient data on the screen, and record the exchange.",
    "hlo server-trace --port 2575 --yes --mask --record ward.rec",
    "# Delay the ack of each lab result by 5 seconds.",
    'hlo server-trace --port 2575 --yes --fault "delay=5@MSH-9=ORU^R01"',
    "# Dial an analyser that is the TCP server, and frames with STX and ETX.",
    "hlo server-trace --connect 192.0.2.7:5000 --framing 02:03",
  ])
    .description(
      "Listen for messages, show each step of the exchange, and explain any problem. On a terminal, the " +
        "trace pauses before each message and each ack.",
    )
    .addOption(portOption());
  return withConnectFlags(withServerFlags(withStepFlags(tracing, "server"))).action((options) =>
    trace(options as Flags).then(keepTracePage)
  );
}
