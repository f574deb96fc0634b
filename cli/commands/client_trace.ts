// `hlo client-trace`: sends messages from files or from a queue, and shows each step of the exchange.
import { Option } from "@commander-js/extra-typings";
import { HloError } from "../../core/base/errors.ts";
import { type Delivery, isAckedOnce } from "../../core/engine/rules/delivery.ts";
import { readSendInputs } from "../../core/engine/outbound/send_input.ts";
import { requireLink } from "../../core/engine/config/links.ts";
import { assertQueueName } from "../../core/engine/config/queue_name.ts";
import { DEFAULT_QUEUE } from "../../core/engine/config/settings.ts";
import { short } from "../../trace/render/wording.ts";
import type { LiveTrace } from "../../trace/sources/live_trace.ts";
import { traceOptionsOf } from "../../trace/steps.ts";
import { depthOf, depthText, outgoingQueues, traceMessages, traceQueue } from "../../trace/steering/client_run.ts";
import { checkedFiles, HOST } from "../input/message_files.ts";
import { loadEnvironment, openService, openStored } from "../engine/open_engine.ts";
import { type AnyCommand, command } from "../flags/options.ts";
import { sayTrouble } from "../output/log.ts";
import { EXIT, report, say } from "../output/output.ts";
import { linkOf, withAcceptFlags, withClientFlags } from "../flags/peer_flags.ts";
import { directOptionsOf, type SendFlags, withFileSendFlags } from "../flags/send_flags.ts";
import { countOption, toOption } from "../flags/shared_options.ts";
import { keepTracePage } from "../output/console.ts";
import { type StepFlags, TraceRun, withStepFlags } from "../output/trace_output.ts";
import { EXIT_FOR, reportProblems, unsentLine } from "../output/delivery_report.ts";

/** The flags that do not apply to a queue. Nor does --no-store. */
const ONLY_FOR_FILES = [
  "raw",
  "batch",
  "nth",
  "keepGoing",
  "accept",
  "newId",
  "stamp",
  "collect",
  "requireAppAck",
] as const;

type Flags = SendFlags & StepFlags & { count?: number };

/** The trace explains a failure on standard output. This is for someone who sees only standard error. */
function reportFailure(what: string, { result, error, evidence }: Delivery, { mask }: Flags): void {
  // Evidence may quote a control id.
  const hint = evidence && !mask ? `${evidence}.` : undefined;
  if (result === "no-answer" || result === "unsent") report("error", `cannot send ${what}: ${error}`, hint);
}

/** Shows an application ack that came to a listener, whose connection the trace does not see. */
function showReturnedAck(trace: LiveTrace, { mask }: Flags, delivery: Delivery, returnedAck: number | undefined): void {
  const { id, controlId, result, code, text } = delivery;
  trace.see({ event: "delivery", id, controlId: short(controlId), result, code: code && short(code), returnedAck });
  if (result !== "refused") return;
  const hint = returnedAck === undefined ? undefined : `See: hlo show ${returnedAck}`;
  report("error", `message ${id} was refused by its application ack${text && !mask ? `: ${text}` : ""}`, hint);
}

async function trace(named: string[], flags: Flags): Promise<number> {
  if (named.length > 0 && flags.queue !== undefined) {
    throw new HloError("client-trace takes files or --queue, not both");
  }
  const forFiles = named.length > 0 || !flags.store || ONLY_FOR_FILES.some((name) => flags[name]);
  const onQueue = flags.queue !== undefined || (!forFiles && Deno.stdin.isTerminal());
  const files = onQueue ? [] : checkedFiles(named);
  const run = new TraceRun(flags, "client", !files.includes("-"));
  const { terminal } = run;
  const asksLink = flags.to === undefined && flags.accept === undefined;
  if (asksLink && !terminal) {
    throw new HloError("client-trace needs --to or --accept", {
      hint: "For example: hlo client-trace --to 127.0.0.1:2575 admit.hl7",
    });
  }
  if (flags.queue !== undefined) assertQueueName(flags.queue);
  const environment = await loadEnvironment(flags);
  const { settings, events } = environment;
  if (flags.to !== undefined) requireLink(settings, flags.to);
  const open = onQueue ? openStored : openService;
  await using service = flags.store ? await open(flags, "client-trace", environment) : undefined;
  service?.runtime.heartbeat.stopRequested.then(() => run.stopping.abort());

  const asksQueue = terminal && onQueue && flags.queue === undefined;
  const waiting = asksQueue ? await outgoingQueues(service!.runtime) : [];
  for (const queue of waiting) say(depthText(queue));
  const usual = waiting[0]?.peer ?? settings.links.keys().next().value;
  const to = asksLink
    ? await terminal!.askFor("Which link, or HOST:PORT", usual, (text) => requireLink(settings, text).name)
    : flags.to;
  if (asksLink && to === undefined) return EXIT.ok;
  const link = linkOf(settings, to, flags);
  if (link.url !== undefined && flags.fault?.length) throw new HloError("--fault spoils frames, and HTTP has none");
  const target = { link, count: flags.count, keepsTimeout: flags.timeout !== undefined };
  if (!onQueue) {
    using controls = await run.begin(events, traceOptionsOf(settings, link));
    const status = await traceMessages(service?.runtime ?? environment, controls, {
      ...directOptionsOf(settings, { ...flags, to }),
      ...target,
      messages: readSendInputs(files, flags, HOST),
      observer: { ...reportProblems, onDelivery: (delivery, { place }) => reportFailure(place, delivery, flags) },
      onReturnedAck: (delivery, ackId) => showReturnedAck(controls.trace, flags, delivery, ackId),
      onSummary: (summary, storing) => summary.unsent > 0 && say(unsentLine(summary, storing)),
    });
    if (status === "stopped") say("stopped early: the remaining messages were not sent");
    return status === "stopped" ? EXIT.noAnswer : EXIT_FOR[status];
  }

  const { runtime } = service!;
  const likely = waiting.find(({ peer }) => peer === link.name)?.name ?? DEFAULT_QUEUE;
  const queue = asksQueue
    ? await terminal.askFor("Which queue", likely, (text) => (assertQueueName(text), text))
    : flags.queue ?? DEFAULT_QUEUE;
  if (queue === undefined) return EXIT.ok;
  const isChoice = terminal && await depthOf(runtime, link, queue) > 1;
  const count = flags.count ?? (isChoice ? await run.askCount("Send how many", "all") : Infinity);
  if (count === undefined) return EXIT.ok;
  using controls = await run.begin(events, traceOptionsOf(settings, link));
  events.on((event) => event.event === "possibly-lost" && sayTrouble(event));
  const { status, last } = await traceQueue(runtime, controls, { ...target, queue, count });
  if (last) reportFailure(`message ${last.id}${isAckedOnce(last) ? "" : ", which stays on its queue"}`, last, flags);
  // A queue belongs to the link's name as it was typed, so the messages may be under another name for that peer.
  else if (await depthOf(runtime, link, queue) === 0) {
    for (const other of await outgoingQueues(runtime)) say(depthText(other));
  }
  return EXIT_FOR[status];
}

/** `hlo client-trace`. */
export function define(): AnyCommand {
  const tracing = command("client-trace", [
    "hlo client-trace admit.hl7 --to 127.0.0.1:2575",
    "# See how the receiver copes with split frames and a dropped connection.",
    "hlo client-trace results.hl7 --to LAB --yes --fault split --fault drop@3",
    "# Trace the next message of a queue.",
    "hlo client-trace --to LAB --queue RESULTS --count 1",
    "# Wait for a receiver that dials in.",
    "hlo client-trace orders.hl7 --accept 5000",
  ])
    .description(
      "Send messages from files or from a queue, show each step of the exchange, and explain any problem. " +
        "On a terminal, the trace pauses before each message. If you name no file there, it asks " +
        "which queue to trace; with --yes it uses DEFAULT.",
    )
    .argument("[files...]", "files of messages (default: standard input, or a queue if that is a terminal)")
    .addOption(toOption())
    .addOption(
      new Option("--queue <name>", "send from this queue; a running engine leaves it alone during the trace")
        .conflicts(["store", ...ONLY_FOR_FILES]),
    )
    .addOption(countOption("stop after this many messages"));
  return withAcceptFlags(withClientFlags(withFileSendFlags(withStepFlags(tracing, "client")))).action(
    async (files, options) => {
      Deno.exitCode = await trace(files, options as Flags) || Deno.exitCode;
      await keepTracePage();
    },
  );
}
