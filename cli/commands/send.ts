// `hlo send`: sends the messages of files now, or puts them on a queue.
import { InvalidArgumentError, Option } from "@commander-js/extra-typings";
import { parseCondition } from "../../core/codec/condition.ts";
import { HloError } from "../../core/base/errors.ts";
import { FILE_PATTERN, FILE_PATTERN_FORM } from "../../core/engine/config/file_pattern.ts";
import { requireLink } from "../../core/engine/config/links.ts";
import { recordedPace } from "../../core/engine/outbound/recorded_pace.ts";
import type { SendStatus } from "../../core/engine/outbound/send_all.ts";
import { readSendInputs, type SendInput } from "../../core/engine/outbound/send_input.ts";
import { sendDirect } from "../../core/engine/admin/send_direct.ts";
import { sendQueued } from "../../core/engine/admin/send_queued.ts";
import { fileOf } from "../../core/engine/config/handler_name.ts";
import type { WatchOptions } from "../../core/engine/transports/folder/watch.ts";
import { loadEnvironment, openService, openStored, warnOfNotices } from "../engine/open_engine.ts";
import {
  type AnyCommand,
  command,
  positiveNumber,
  rejectInapplicableFlags,
  repeated,
  wholeNumber,
} from "../flags/options.ts";
import { linkOf, refuseClientFlags, withAcceptFlags, withClientFlags } from "../flags/peer_flags.ts";
import { checkedFiles, HOST } from "../input/message_files.ts";
import { interruption } from "../input/signals.ts";
import { EXIT_FOR, printQueued } from "../output/delivery_report.ts";
import { Explainer } from "../output/explain.ts";
import { LoadMeter } from "../output/load_meter.ts";
import { report, say, whenPipeCloses } from "../output/output.ts";
import { directOptionsOf, type SendFlags, withFileSendFlags } from "../flags/send_flags.ts";
import { toOption } from "../flags/shared_options.ts";
import { seconds } from "../flags/time_flags.ts";
import { reportWaits, sendReport } from "../output/send_report.ts";

const MOST_CONNECTIONS = 1000;
const ONLY_WITHOUT_QUEUE = [
  "store",
  "retries",
  "requireAppAck",
  "expect",
  "reply",
  "rate",
  "pace",
  "connections",
  "collect",
];

function filePattern(text: string): string {
  if (!FILE_PATTERN.test(text)) throw new InvalidArgumentError(`It must be ${FILE_PATTERN_FORM}.`);
  return text;
}

/** The messages of the files, or the folder of --watch. */
function sourceOf(files: string[], flags: SendFlags): AsyncGenerator<SendInput> | WatchOptions {
  if (flags.watch === undefined) return readSendInputs(files, flags, HOST);
  return {
    folder: flags.watch,
    pattern: flags.pattern,
    settleSeconds: flags.settle,
    keepGoing: flags.keepGoing,
    stopping: interruption(),
    read: (path) => readSendInputs([path], flags, HOST),
    onWatching: () => say(`watching ${flags.watch}`),
    onWarning: HOST.onWarning,
  };
}

async function sendFiles(files: string[], flags: SendFlags): Promise<SendStatus> {
  const expect = flags.expect?.map((text) => ({ text, holds: parseCondition(text) }));
  const environment = await loadEnvironment(flags);
  const { settings, events } = environment;
  const options = directOptionsOf(settings, flags);
  const link = linkOf(settings, flags.via ?? flags.to, flags);
  await using service = flags.store ? await openService(flags, "send", environment) : undefined;
  warnOfNotices(environment);
  const meter = (flags.rate ?? flags.connections) === undefined ? undefined : new LoadMeter(files, flags.rate);
  const recorded = flags.pace === undefined ? undefined : recordedPace(environment, flags.pace);
  const explainer = new Explainer(environment, link);
  const trace = `hlo client-trace --to ${link.name} ${files.length === 1 ? files[0] : "FILE"}`;
  const source = sourceOf(files, flags);
  if ("folder" in source) reportWaits(events, source.stopping);
  const status = await sendDirect(service?.runtime ?? environment, source, {
    ...options,
    ...sendReport(events, flags, { explainer, meter, trace: link.accept === undefined ? trace : undefined }),
    link,
    expect,
    pace: (recorded || meter) && (async (message) => {
      await recorded?.(message);
      await meter?.pace();
    }),
  });
  meter?.printSummary(flags.json);
  return status;
}

async function queueFiles(files: string[], flags: SendFlags): Promise<SendStatus> {
  refuseClientFlags(flags, "send without a queue");
  const environment = await loadEnvironment(flags);
  if (flags.to !== undefined) requireLink(environment.settings, flags.to);
  for (const name of new Set([flags.onCommitAck, flags.onApplicationAck, flags.onFailure])) {
    if (!name || fileOf(name)) continue;
    const warning = `the callback ${name} is not a file, so it runs only in a program that registers that name`;
    report("warning", warning, "To name a file, write ./lab.ts, or ./lab.ts#name for a named export.");
  }
  await using service = await (flags.subscription === undefined ? openService : openStored)(flags, "send", environment);
  warnOfNotices(environment);
  return await sendQueued(service.runtime, sourceOf(files, flags), {
    ...flags,
    onQueued: (record) => printQueued(record, flags.json),
    onError: ({ message, hint }) =>
      report("error", flags.keepGoing ? message : `${message}; nothing from here on is queued`, hint),
  });
}

/** `hlo send`. */
export function define(): AnyCommand {
  const send = command("send", [
    "hlo send admit.hl7 --to 127.0.0.1:2575",
    "# Send a query under a new control id, check the reply and print it.",
    "hlo send query.hl7 --to LAB --new-id --expect QAK-2=OK --reply",
    "# Send many files over TLS, and go on past a refusal.",
    'hlo send "results/*.hl7" --to LAB --tls --keep-going --timeout 10',
    "# Queue files for a running engine to send.",
    'hlo send "results/*.hl7" --to LAB --queue RESULTS',
    "# Send every file that lands in a folder.",
    "hlo send --watch outbox --to LAB",
    "# Run a load test at 200 messages a second.",
    'hlo fixture "ORU^R01" --count 5000 | hlo send --to LAB --rate 200',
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
    .option("--reply", "print each reply in full")
    .addOption(
      new Option("--pace <n>", "space the messages as their times in MSH-7 are spaced, n times as fast")
        .argParser(positiveNumber).conflicts("rate"),
    );
  withFileSendFlags(send)
    .optionsGroup("A drop folder:")
    .addOption(
      new Option(
        "--watch <folder>",
        "keep running, and send the files that land in this folder, oldest first, and move each to sent/ or failed/ inside it",
      ).conflicts(["rate", "pace", "connections"]),
    )
    .option("--pattern <pattern>", 'send only the files whose names match this, such as "*.hl7"', filePattern)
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
        .argParser(wholeNumber(1)).implies({ stamp: true })
        .conflicts([...ONLY_WITHOUT_QUEUE, "to", "via", "application"]),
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
    if (flags.watch === undefined) rejectInapplicableFlags(self, ["--settle", "--pattern"], "without --watch");
    else if (named.length > 0) throw new HloError("--watch sends the files of its folder, so name no others");
    else rejectInapplicableFlags(self, ["--nth"], "with --watch");
    // Sending goes on if the output is closed, so that the exit status covers every message.
    whenPipeCloses(() => {});
    const files = flags.watch === undefined ? checkedFiles(named) : [];
    Deno.exitCode = EXIT_FOR[await (queued ? queueFiles : sendFiles)(files, flags)];
  });
}
