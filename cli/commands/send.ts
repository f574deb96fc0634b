// `hlo send`: sends the messages of files now, or puts them on a queue.
import { Option } from "@commander-js/extra-typings";
import { systemClock } from "../../core/base/clock.ts";
import { parseCondition } from "../../core/codec/condition.ts";
import { counted } from "../../core/base/counted.ts";
import { HloError } from "../../core/base/errors.ts";
import type { Message } from "../../core/codec/message.ts";
import { visible } from "../../core/base/visible.ts";
import { requireLink } from "../../core/engine/config/links.ts";
import { SECOND_MS } from "../../core/engine/config/settings.ts";
import { holdAcceptPort } from "../../core/engine/transports/mllp/accept_port.ts";
import { sendAll, type SendStatus, type SendSummary, statusOf } from "../../core/engine/outbound/send_all.ts";
import type { MessageToSend, SendInput } from "../../core/engine/outbound/send_input.ts";
import { DirectSender } from "../../core/engine/outbound/send_now.ts";
import { type Delivery, isDelivered } from "../../core/engine/rules/delivery.ts";
import { loadEnvironment, openService } from "../engine/open_engine.ts";
import { type AnyCommand, command, positiveNumber, refuseIdle, repeated, wholeNumber } from "../flags/options.ts";
import { linkOf, withAcceptFlags, withClientFlags } from "../flags/peer_flags.ts";
import { checkedFiles } from "../input/message_files.ts";
import { messagesToSend } from "../input/messages_to_send.ts";
import { interruption } from "../input/signals.ts";
import {
  EXIT_FOR,
  printLateAnswer,
  printLoss,
  printVerdict,
  reportProblems,
  unsentLine,
} from "../output/delivery_report.ts";
import { Explainer } from "../output/explain.ts";
import { LoadMeter } from "../output/load_meter.ts";
import { sayTrouble } from "../output/log.ts";
import { print, printJson, report, say, whenPipeCloses } from "../output/output.ts";
import { writeMessage } from "../output/write_message.ts";
import { type SendFlags, withFileSendFlags, withRequestedHeader } from "../flags/send_flags.ts";
import { toOption } from "../flags/shared_options.ts";
import { seconds } from "../flags/time_flags.ts";
import { watch } from "../engine/send_watched.ts";
import { queueFiles } from "../engine/send_queued.ts";

const MOST_CONNECTIONS = 1000;
const ONLY_WITHOUT_QUEUE = ["store", "retries", "requireAppAck", "expect", "reply", "rate", "connections", "collect"];

async function sendFiles(files: string[], flags: SendFlags): Promise<number> {
  const { json, rate, connections, retries, keepGoing } = flags;
  const expectations = (flags.expect ?? []).map((text) => ({ text, holds: parseCondition(text) }));
  const environment = await loadEnvironment(flags);
  if (flags.to !== undefined) requireLink(environment.settings, flags.to);
  const link = linkOf(environment.settings, flags.via ?? flags.to, flags);
  await using service = flags.store ? await openService(flags, "send", environment) : undefined;
  environment.events.onNews((event) => event.event === "notice" && report("warning", event.reason));
  const meter = (rate ?? connections) === undefined ? undefined : new LoadMeter(files, rate);
  const { events } = environment;
  const explainer = new Explainer(environment, link);
  // One frame may answer several messages.
  const printed = new WeakSet<Message>();
  const printReply = (reply: Message | undefined): void => {
    if (!flags.reply || json || !reply || printed.has(reply)) return;
    printed.add(reply);
    writeMessage(reply);
  };
  const stopping = flags.watch === undefined ? undefined : interruption();
  let waitingFor: string | undefined;
  const tellWaiting = ({ result, error, advice }: Delivery & { advice?: string }): void => {
    const reason = result === "unsent" || result === "no-answer" ? error : undefined;
    if (reason && reason !== waitingFor && !stopping!.aborted) report("warning", `${reason}; trying again`, advice);
    waitingFor = reason;
  };
  let uncollected = 0;
  events.on((event) => {
    if (["error", "listening", "peer-refused"].includes(event.event)) sayTrouble(event);
    // A watch tries again without end, so it must say why it waits.
    if (event.event === "delivery" && stopping) tellWaiting(event);
    if (event.event === "unexpected-frame" && event.type && !event.type.startsWith("ACK")) uncollected++;
    if (event.event === "collected") {
      const { id, controlId, type, reply } = event;
      if (json) printJson({ id, controlId, result: "collected", type, reply: flags.reply && reply.toString() });
      else print(visible(`${controlId}  collected ${type}`));
      printReply(reply);
    }
    if (event.event === "possibly-lost") printLoss(event, json);
    if (event.event !== "late-answer" || (flags.requireAppAck && event.asked)) return;
    if (json || !meter) printLateAnswer(event, json, { reply: flags.reply && event.reply.toString() });
    printReply(event.reply);
  });

  const onDelivery = (delivery: Delivery, { place, source, message }: MessageToSend): SendStatus => {
    const { reply } = delivery;
    const finding = explainer.findingFor(delivery);
    const unmet = statusOf(delivery) === "no-answer"
      ? []
      : expectations.filter(({ holds }) => !reply || !holds(reply)).map((e) => e.text);
    const notable = !isDelivered(delivery) || unmet.length > 0;
    meter?.count(delivery, message.toBytes().length);
    if (notable || json) meter?.clear();
    const more = {
      ...source,
      reply: flags.reply && reply?.toString(),
      unmet: flags.expect && unmet,
      finding: finding?.code,
    };
    if (notable || json || !meter) printVerdict(delivery, json, more);
    printReply(reply);
    const trace = link.accept === undefined
      ? `hlo client-trace --to ${link.name} ${files.length === 1 ? files[0] : "FILE"}`
      : undefined;
    explainer.tell(`send ${place}`, delivery, finding, trace);
    if (unmet.length > 0) {
      report("error", `the reply to ${place} does not meet ${unmet.join(", ")}`, "Add --reply to see the reply.");
    }
    return unmet.length > 0 ? "refused" : statusOf(delivery);
  };

  using port = link.accept === undefined ? undefined : holdAcceptPort(environment, link);
  await port?.opened;
  const senderOptions = {
    retries: retries ?? (stopping ? Infinity : 0),
    requireApplicationAck: flags.requireAppAck,
    collectSeconds: flags.collect,
    stopping,
  };
  const newSenders = (): DirectSender[] =>
    Array.from(
      { length: connections ?? 1 },
      () => new DirectSender(service?.runtime ?? environment, link, senderOptions),
    );
  let senders = newSenders();
  const staysOpen = stopping !== undefined && link.connection === "keep";
  const send = async (
    inputs: AsyncGenerator<SendInput>,
    onDone?: (status: SendStatus) => void,
  ): Promise<SendSummary> => {
    const summary = await sendAll(environment, inputs, {
      senders,
      observer: {
        ...reportProblems,
        onError: (error) => (reportProblems.onError(error), onDone?.("bad-input")),
        onDelivery(delivery, input): SendStatus {
          const status = onDelivery(delivery, input);
          return onDone?.(status), status;
        },
      },
      keepGoing,
      // What a watch has not sent is still in its file.
      recordUnsent: flags.store && !stopping,
      staysOpen,
      pace: meter && (() => meter.pace()),
      prepare: (message) => withRequestedHeader(message, flags, environment, service?.runtime),
    });
    if (uncollected > 0) {
      const what = `${counted(uncollected, "further message")} from the peer ${
        uncollected > 1 ? "were" : "was"
      } not kept`;
      report("warning", what, "To store, acknowledge and print what follows an ack, add --collect SECONDS.");
    }
    uncollected = 0;
    if (summary.unsent > 0) (json ? say : print)(unsentLine(summary, flags.store && !stopping));
    return summary;
  };

  if (!stopping) {
    const { status } = await send(messagesToSend(files, flags));
    meter?.printSummary(json);
    return EXIT_FOR[status];
  }
  const abort = (): void => senders.forEach((sender) => sender.abort());
  let cancelAbort: (() => void) | undefined;
  stopping.onabort = () => cancelAbort = systemClock.after(environment.settings.timeouts.shutdown * SECOND_MS, abort);
  try {
    return await watch(flags, stopping, async (inputs, onDone) => {
      const { status } = await send(inputs, onDone);
      if (!staysOpen) senders = newSenders();
      return status;
    });
  } finally {
    await Promise.all(senders.map((sender) => sender.close()));
    cancelAbort?.();
  }
}

/** `hlo send`. */
export function define(): AnyCommand {
  const send = command("send", [
    "hlo send admit.hl7 --to 127.0.0.1:2575",
    "# Queue files for a running engine to send.",
    "hlo send results/*.hl7 --to LAB --queue RESULTS",
    "# Send a query, check the reply and print it.",
    "hlo send query.hl7 --to LAB --new-id --expect QAK-2=OK --reply",
    "# Send every file that lands in a folder.",
    "hlo send --watch outbox --to LAB",
    "# Run a load test at 200 messages a second.",
    "hlo fixture ORU^R01 --count 5000 | hlo send --to LAB --rate 200",
  ])
    .description(
      "Send messages in order, and print each acknowledgment. Sending stops at the first failure. Every " +
        "message is saved in the store, patient data included, unless you add --no-store.",
    )
    .argument("[files...]", "files of messages (default: standard input)")
    .addOption(toOption())
    .option("--via <link>", "connect to this link, such as an interface engine, which forwards to --to")
    .option("--retries <n>", "send a message up to n more times if no answer comes", wholeNumber(0))
    .option("--expect <condition>", "fail unless the reply meets PATH=VALUE or PATH~REGEX; may be repeated", repeated)
    .option("--reply", "print each reply in full");
  withFileSendFlags(send)
    .optionsGroup("A drop folder:")
    .addOption(
      new Option(
        "--watch <folder>",
        "keep running, and send the files that land in this folder, oldest first, and move each to sent/ or failed/ inside it",
      ).conflicts(["rate", "connections"]),
    )
    .option("--settle <seconds>", "send a file only once it has been unchanged this long (default: 2)", seconds)
    .optionsGroup("Queueing (`hlo run` or `hlo client-trace` sends the messages later):")
    .addOption(new Option("--queue <name>", "put the messages on this outgoing queue").conflicts(ONLY_WITHOUT_QUEUE))
    .addOption(
      new Option(
        "--sequence <name>",
        "put them on this sequence queue, where each waits for the application ack of the one before",
      ).conflicts(ONLY_WITHOUT_QUEUE),
    )
    .addOption(
      new Option(
        "--subscription <id>",
        "queue a copy for each recipient of this subscription, in place of --to; implies --stamp",
      )
        .argParser(wholeNumber(1)).implies({ stamp: true }).conflicts([
          ...ONLY_WITHOUT_QUEUE,
          "to",
          "via",
          "application",
        ]),
    )
    .option("--on-commit-ack <handler>", "call this function (FILE.ts or FILE.ts#EXPORT) when the receiver answers")
    .option("--on-application-ack <handler>", "call this function when the application ack arrives")
    .option("--on-failure <handler>", "call this function if the message is never delivered")
    .optionsGroup("Load testing (prints the rate and latency percentiles at the end):")
    .option("--rate <n>", "send this many messages a second", positiveNumber)
    .option(
      "--connections <n>",
      "send on this many connections at once; order is not kept",
      wholeNumber(1, MOST_CONNECTIONS),
    );
  return withAcceptFlags(withClientFlags(send)).action(async (named, options, self) => {
    const flags = options as SendFlags;
    const queued = (flags.queue ?? flags.sequence ?? flags.subscription) !== undefined;
    if ((flags.to ?? flags.subscription ?? flags.accept) === undefined) {
      throw new HloError("send needs --to", { hint: "For example: hlo send admit.hl7 --to 127.0.0.1:2575" });
    }
    if (!queued && (flags.onCommitAck ?? flags.onApplicationAck ?? flags.onFailure) !== undefined) {
      throw new HloError("--on-commit-ack, --on-application-ack and --on-failure work only on a queue", {
        hint: "Add --queue NAME.",
      });
    }
    if (flags.watch === undefined) refuseIdle(self, ["--settle"], "without --watch");
    else if (named.length > 0) throw new HloError("--watch sends the files of its folder, so name no others");
    // Whoever read the verdicts has gone, but the exit status must still tell the truth about every message.
    whenPipeCloses(() => {});
    Deno.exitCode = await (queued ? queueFiles : sendFiles)(
      flags.watch === undefined ? checkedFiles(named) : [],
      flags,
    );
  });
}
