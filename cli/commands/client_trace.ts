// `hlo client-trace`: sends messages from files or from a queue, and shows each step of the exchange.
import { Option } from "@commander-js/extra-typings";
import { isPositive } from "../../core/codec/ack.ts";
import { counted } from "../../core/base/counted.ts";
import { DAY_MS } from "../../core/codec/date_time.ts";
import { HloError } from "../../core/base/errors.ts";
import { borrowQueue } from "../../core/engine/queues/borrow.ts";
import { type Delivery, isDelivered } from "../../core/engine/rules/delivery.ts";
import { sendAll, type SendStatus, statusOf } from "../../core/engine/outbound/send_all.ts";
import type { MessageToSend, SendInput } from "../../core/engine/outbound/send_input.ts";
import { holdAcceptPort } from "../../core/engine/transports/mllp/accept_port.ts";
import { DirectSender } from "../../core/engine/outbound/send_now.ts";
import { ackSecondsOf, type Link, requireLink } from "../../core/engine/config/links.ts";
import { assertQueueName } from "../../core/engine/config/queue_name.ts";
import type { Hooks } from "../../core/engine/runtime/hooks.ts";
import type { Environment, Runtime } from "../../core/engine/runtime/runtime.ts";
import { DEFAULT_QUEUE, SECOND_MS } from "../../core/engine/config/settings.ts";
import { SKIPPED } from "../../core/engine/outbound/send_queue.ts";
import { sleep, systemClock } from "../../core/base/clock.ts";
import type { QueueState } from "../../core/store/queues.ts";
import { clientHooks, type SteeringContext } from "../../trace/steering/hooks.ts";
import { traceOptionsOf } from "../../trace/steps.ts";
import { checkedFiles } from "../input/message_files.ts";
import { loadEnvironment, openService, openStored } from "../engine/open_engine.ts";
import { type AnyCommand, command } from "../flags/options.ts";
import { sayTrouble } from "../output/log.ts";
import { EXIT, report, say } from "../output/output.ts";
import { linkOf, withAcceptFlags, withClientFlags } from "../flags/peer_flags.ts";
import { type SendFlags, withFileSendFlags, withRequestedHeader } from "../flags/send_flags.ts";
import { countOption, toOption } from "../flags/shared_options.ts";
import { messagesToSend } from "../input/messages_to_send.ts";
import { type StepFlags, TraceRun, whenAborted, withStepFlags } from "../output/trace_output.ts";
import { EXIT_FOR, reportProblems, unsentLine } from "../output/delivery_report.ts";

const LAST_READ_MS = 100;
const LATE_BYTES_MS = 200;
/** The flags that a queue has no use for, beside --no-store. */
const ONLY_FOR_FILES = ["raw", "batch", "keepGoing", "accept", "newId", "stamp", "collect", "requireAppAck"] as const;

type Flags = SendFlags & StepFlags & { count?: number };

interface SteeredLink {
  link: Link;
  hooks: Hooks;
}

/** Aborts when what is in flight has had its time to finish. */
function deadlineAfter(stopping: AbortSignal, { settings }: Environment): AbortSignal {
  const abandon = new AbortController();
  whenAborted(stopping).then(() => systemClock.after(settings.timeouts.shutdown * SECOND_MS, () => abandon.abort()));
  return abandon.signal;
}

/** Standard input may never end, so once the trace is stopping it gets only a moment. */
function nextUnlessStopped(
  inputs: AsyncGenerator<SendInput>,
  stopping: AbortSignal,
): Promise<IteratorResult<SendInput> | undefined> {
  return new Promise((resolve, reject) => {
    const giveUp = (): unknown => setTimeout(() => resolve(undefined), LAST_READ_MS);
    if (stopping.aborted) giveUp();
    stopping.addEventListener("abort", giveUp);
    inputs.next().then(resolve, reject).finally(() => stopping.removeEventListener("abort", giveUp));
  });
}

/** A second ack, or bytes behind the first, get a moment to show themselves before we close. */
function waitForLateBytes(stopping: AbortSignal): Promise<void> {
  return sleep(systemClock, LATE_BYTES_MS, stopping);
}

/** The trace has explained it; this is for whoever sees only standard error. */
function reportFailure(what: string, { result, error }: Delivery): void {
  if (result === "no-answer" || result === "unsent") report("error", `cannot send ${what}: ${error}`);
}

/** While the user steps, so may the other end, and an ack is awaited for as long as they like, unless `--timeout` is set. */
function steered(controls: SteeringContext, { settings }: Environment, link: Link, flags: Flags): SteeredLink {
  if (flags.timeout !== undefined) return { link, hooks: clientHooks(controls, link) };
  return {
    hooks: clientHooks(controls, link, ackSecondsOf(settings, link)),
    link: {
      ...link,
      get ackTimeout(): number | undefined {
        return controls.stepper.isStepping ? DAY_MS / SECOND_MS : link.ackTimeout;
      },
    },
  };
}

async function traceFiles(
  files: string[],
  environment: Environment | Runtime,
  { link, hooks }: SteeredLink,
  controls: SteeringContext,
  flags: Flags,
): Promise<number> {
  const { stopping } = controls;
  using port = link.accept === undefined ? undefined : holdAcceptPort(environment, link);
  await port?.opened;
  const sender = new DirectSender(environment, link, {
    hooks,
    requireApplicationAck: flags.requireAppAck,
    collectSeconds: flags.collect,
  });
  whenAborted(deadlineAfter(stopping, environment)).then(() => sender.abort());
  let unfinished = false;
  let failed = false;
  async function* inputs(): AsyncGenerator<SendInput> {
    const all = messagesToSend(files, flags);
    for (let left = flags.count ?? Infinity; left > 0; left--) {
      const next = await nextUnlessStopped(all, stopping);
      if (!next || next.done) break;
      unfinished = true;
      yield next.value;
    }
    if (!failed) await waitForLateBytes(stopping);
  }
  const onDelivery = (delivery: Delivery, { place }: MessageToSend): SendStatus => {
    unfinished = false;
    if (delivery.error === SKIPPED) return "ok";
    failed = !isDelivered(delivery);
    reportFailure(place, delivery);
    return statusOf(delivery);
  };
  const summary = await sendAll(environment, inputs(), {
    senders: [sender],
    observer: { ...reportProblems, onDelivery },
    keepGoing: flags.keepGoing,
    recordUnsent: flags.store,
    prepare: (message) =>
      withRequestedHeader(message, flags, environment, "ids" in environment ? environment : undefined),
  });
  if (summary.unsent > 0) say(unsentLine(summary, flags.store));
  if (!stopping.aborted || !unfinished || summary.status !== "ok") return EXIT_FOR[summary.status];
  say("stopped early: the remaining messages were not sent");
  return EXIT.noAnswer;
}

async function queuesOf({ store }: Pick<Runtime, "store">): Promise<QueueState[]> {
  return (await store.queues.list()).filter(({ kind }) => kind === "out");
}

async function depthOf(runtime: Runtime, link: Link, queue: string): Promise<number> {
  return (await queuesOf(runtime)).find(({ peer, name }) => peer === link.name && name === queue)?.depth ?? 0;
}

function depthText({ name, peer, depth }: Pick<QueueState, "name" | "peer" | "depth">): string {
  return `queue ${name} to ${peer} holds ${counted(depth, "message")}`;
}

function sayQueues(queues: QueueState[]): void {
  for (const queue of queues) say(depthText(queue));
}

async function traceQueue(
  runtime: Runtime,
  { link, hooks }: SteeredLink,
  queue: string,
  count: number,
  controls: SteeringContext,
): Promise<number> {
  const { stopping, trace } = controls;
  const depth = (): Promise<number> => depthOf(runtime, link, queue);
  const tellDepth = async (): Promise<void> =>
    trace.see({ event: "note", text: depthText({ name: queue, peer: link.name, depth: await depth() }) });
  let refused = false;
  let lost = false;
  let last: Delivery | undefined;
  runtime.events.on((event) => {
    if (event.event === "delivery") last = event;
    if (event.event === "possibly-lost") {
      lost = true;
      sayTrouble(event);
    }
    refused ||= (event.event === "delivery" && event.result === "refused") ||
      (event.event === "late-answer" && !isPositive(event.code));
  });
  let settled = 0;
  await tellDepth();
  await borrowQueue(runtime, {
    link,
    queue,
    count,
    hooks: {
      ...hooks,
      async beforeSettle(step): Promise<void> {
        await hooks.beforeSettle?.(step);
        // The connection closes when the queue is given back, so the wait has to come before the last commit.
        if (step.delivery.reply && (++settled === count || await depth() <= 1)) await waitForLateBytes(stopping);
      },
    },
    stopping,
    abandon: deadlineAfter(stopping, runtime),
    onWait: () =>
      trace.see({ event: "note", text: "waiting for the engine to finish its message and release the queue" }),
  });
  if (!last) {
    // A queue goes by the link's name as it was typed, so the messages may wait under another.
    if (await depth() === 0) sayQueues(await queuesOf(runtime));
    return EXIT.ok;
  }
  await tellDepth();
  reportFailure(`message ${last.id}, which stays on its queue`, last);
  return Math.max(EXIT_FOR[statusOf(last)], lost ? EXIT.noAnswer : refused ? EXIT.negative : EXIT.ok);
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
  const waiting = asksQueue ? await queuesOf(service!.runtime) : [];
  sayQueues(waiting);
  const usual = waiting[0]?.peer ?? settings.links.keys().next().value;
  const to = asksLink
    ? await terminal!.askFor("Which link, or HOST:PORT", usual, (text) => requireLink(settings, text).name)
    : flags.to;
  if (asksLink && to === undefined) return EXIT.ok;
  const link = linkOf(settings, to, flags);
  if (!onQueue) {
    using controls = await run.begin(events, traceOptionsOf(settings, link));
    return await traceFiles(
      files,
      service?.runtime ?? environment,
      steered(controls, environment, link, flags),
      controls,
      { ...flags, to },
    );
  }

  const likely = waiting.find(({ peer }) => peer === link.name)?.name ?? DEFAULT_QUEUE;
  const queue = asksQueue
    ? await terminal.askFor("Which queue", likely, (text) => (assertQueueName(text), text))
    : flags.queue ?? DEFAULT_QUEUE;
  if (queue === undefined) return EXIT.ok;
  const isChoice = terminal && await depthOf(service!.runtime, link, queue) > 1;
  const count = flags.count ?? (isChoice ? await run.askCount("Send how many", "all") : Infinity);
  if (count === undefined) return EXIT.ok;
  using controls = await run.begin(events, traceOptionsOf(settings, link));
  return await traceQueue(service!.runtime, steered(controls, environment, link, flags), queue, count, controls);
}

/** `hlo client-trace`. */
export function define(): AnyCommand {
  const tracing = command("client-trace", [
    "hlo client-trace --to 127.0.0.1:2575 admit.hl7",
    "# Trace the next message of a queue.",
    "hlo client-trace --to LAB --queue RESULTS --count 1",
    "# Wait for a receiver that dials in.",
    "hlo client-trace --accept 5000 orders.hl7",
    "# See how the receiver copes with split frames and a dropped connection.",
    "hlo client-trace --to LAB --yes --fault split --fault drop@3 results.hl7",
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
    },
  );
}
