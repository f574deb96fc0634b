// `hlo replay` shows a recorded or captured exchange, or sends the client's side of it to a server and compares the replies.
import { Option } from "@commander-js/extra-typings";
import { counted } from "../../core/base/counted.ts";
import { HloError, ParseError } from "../../core/base/errors.ts";
import { ackSecondsOf } from "../../core/engine/config/links.ts";
import { overlay, SECOND_MS } from "../../core/engine/config/settings.ts";
import { framingOf } from "../../core/net/mllp/framing.ts";
import type { ShownStep } from "../../trace/render/shown.ts";
import { Ladder } from "../../trace/render/ladder.ts";
import type { Report } from "../../trace/web/report.ts";
import { preciseNow } from "../../trace/sources/live_trace.ts";
import { play } from "../../trace/sources/playback.ts";
import { receiverAt } from "../../trace/sources/receiver.ts";
import type { Recording } from "../../trace/sources/recording.ts";
import { openTrafficFiles } from "../../trace/sources/traffic.ts";
import { Trace } from "../../trace/trace.ts";
import { whenAborted } from "../../core/base/abort.ts";
import { prepareReplay } from "../../trace/sources/prepare_replay.ts";
import { checkedFiles, HOST, nameOf } from "../input/message_files.ts";
import { loadEnvironment } from "../engine/open_engine.ts";
import {
  type AnyCommand,
  command,
  type CommonOptions,
  positiveNumber,
  rejectInapplicableFlags,
} from "../flags/options.ts";
import { pathsOption, portOption, redactKeyOption, reportOption, toOption } from "../flags/shared_options.ts";
import { messageIdOption, type SpecFlags, specOf, specOption } from "../flags/file_command.ts";
import { EXIT, report, say } from "../output/output.ts";
import {
  type ClientFlags,
  CONNECTION_FLAGS,
  linkOf,
  peerOptionsOf,
  withAcceptFlags,
  withClientFlags,
} from "../flags/peer_flags.ts";
import {
  openTrace,
  presenterOf,
  renderOptions,
  stepPrinter,
  stopController,
  type ViewFlags,
  withMaskFlag,
} from "../output/trace_output.ts";

type Flags = CommonOptions & ViewFlags & SpecFlags & ClientFlags & {
  to?: string;
  port?: number;
  ladder?: true;
  html?: string;
  ignore?: string[];
  realTime?: true;
  pace?: number;
};
type Show = (step: ShownStep) => void;

async function showAgain({ rules, observations }: Recording, show: Show, flags: Flags): Promise<void> {
  const presenter = await presenterOf(flags);
  const trace = new Trace(overlay(rules, { framing: flags.framing }));
  let time = 0;
  // A live pipe has no end, so Ctrl-C must leave time to write the report.
  const stopping = flags.html === undefined ? new AbortController().signal : stopController().signal;
  const reading = async (): Promise<void> => {
    for await (const seen of observations) {
      if (stopping.aborted) break;
      time = seen.time;
      for (const step of trace.push(seen)) show(presenter.step(step));
    }
  };
  await Promise.race([reading(), whenAborted(stopping)]);
  for (const step of trace.end(time)) show(presenter.step(step));
}

async function sendAgain(recording: Recording, show: Show, flags: Flags): Promise<number> {
  const { settings } = await loadEnvironment(flags);
  const link = linkOf(settings, flags.to, flags);
  if (link.url !== undefined) {
    throw new HloError(`cannot replay to ${link.name}: a replay speaks only MLLP`);
  }
  const ignore = flags.ignore ?? [];
  const { rules, recorded } = await prepareReplay(recording, link, ignore);
  const presenter = await presenterOf(flags);
  const differing = new Set<string>();
  let missing = false;
  let complete;
  {
    using trace = openTrace(flags, rules, presenter, { show });
    const timeoutMs = ackSecondsOf(settings, link) * SECOND_MS;
    using to = await receiverAt(link, timeoutMs, trace.see);
    if (to.listeningOn) say(`listening on ${to.listeningOn}`);
    complete = await play(recorded, {
      to,
      rules,
      timeoutMs,
      ignore,
      pace: flags.pace ?? (flags.realTime && 1),
      trace,
      stopping: stopController().signal,
      onDifference(difference): void {
        differing.add(`${difference.connection} ${difference.answer}`);
        missing ||= difference.kind === "missing";
        show(presenter.step({ ...difference, time: preciseNow() }));
      },
    });
  }
  if (!complete) report("error", `the replay to ${link.name} stopped before the end of the recording`);
  else if (differing.size > 0) say(`${counted(differing.size, "answer")} differed from the recording`);
  else say("every answer matches the recording");
  return !complete || missing ? EXIT.noAnswer : differing.size > 0 ? EXIT.negative : EXIT.ok;
}

async function reportFor(flags: Flags): Promise<Report | undefined> {
  const { html, mask, redact } = flags;
  if (html === undefined) return undefined;
  const { openReport } = await import("../../trace/web/report.ts");
  return openReport(html, redact ? "redacted" : mask ? "masked" : "plain", await specOf(flags));
}

/** `hlo replay`. */
export function define(): AnyCommand {
  const replaying = command("replay", [
    "# Show an exchange that was saved with --record.",
    "hlo replay lab.rec",
    "# Diagnose from a packet capture, and draw it as a ladder diagram.",
    "hlo replay lab.pcap --port 2575 --ladder",
    "# Write a page for the vendor, with stand-ins for patient data.",
    "hlo replay lab.rec --redact --html report.html",
    "# Send it to a test server, and compare the replies.",
    "hlo replay lab.rec --to 127.0.0.1:2575",
    "# Send it at the recorded pace, and ignore the text of the replies.",
    "hlo replay lab.rec --to 127.0.0.1:2575 --pace 1 --ignore MSA-3",
    "# Read rotated captures as one, or live traffic.",
    "hlo replay lab.pcap lab.pcap1 lab.pcap2",
    "tcpdump -U -w - port 2575 | hlo replay",
  ])
    .description(
      "Show the HL7 in a packet capture (pcap or pcapng), or an exchange that proxy, client-trace or server-trace " +
        "saved with --record. With --to or --accept, replay sends the client's bytes again, and reports each reply " +
        "that differs from the recorded one. It does not compare times and control ids.",
    )
    .argument("[files...]", "a recording, or captures or a folder of them (default: standard input)")
    .addOption(portOption("in a capture, read only the connections on this TCP port", 1))
    .addOption(new Option("--ladder", "draw the exchange as a ladder (sequence) diagram").conflicts("json"))
    .addOption(
      new Option("--redact", "show stand-ins for patient data and control ids, as for a vendor").conflicts("mask"),
    )
    .addOption(redactKeyOption("with --redact, "))
    .addOption(reportOption("html", "write a report, as one web page, and print only the summary"))
    .addOption(specOption("with --html, take the names of fields from this spec"))
    .addOption(messageIdOption())
    .addOption(toOption("send the client's side of the recording to this receiver"))
    .addOption(pathsOption("ignore", "when sending, do not compare these paths"))
    .addOption(new Option("--real-time", "the same as --pace 1").hideHelp())
    .addOption(
      new Option("--pace <n>", "when sending, pause as the recorded client did, n times as fast").argParser(
        positiveNumber,
      ).conflicts("realTime"),
    );
  return withAcceptFlags(withClientFlags(withMaskFlag(replaying))).action(async (named, options, self) => {
    const flags = options as Flags;
    const sends = (flags.to ?? flags.accept) !== undefined;
    if (!flags.redact) rejectInapplicableFlags(self, ["--key"], "without --redact");
    if (!sends) {
      const forSending = CONNECTION_FLAGS.filter((flag) => flag !== "--accept-batch-acked-once");
      const hint = "Add --to HOST:PORT to send the recording to a server.";
      rejectInapplicableFlags(
        self,
        ["--ignore", "--real-time", "--pace", "--allow", ...forSending],
        "without --to",
        hint,
      );
    }
    rejectInapplicableFlags(self, ["--connection"], "in a replay, which makes the connections that were recorded");
    if (flags.html === undefined) {
      rejectInapplicableFlags(self, ["--spec", "--message-id"], "without --html", "Add --html FILE to write a report.");
    }
    const names = checkedFiles(named).map(nameOf);
    const name = names.length > 1 ? "the captures" : names[0];
    const onCut = (): void => report("warning", `the last line of ${name} is incomplete, so it was skipped`);
    const unreadable = (error: unknown): never => {
      if (!(error instanceof ParseError)) throw error;
      throw new HloError(`cannot replay ${name}: ${error.message}`, { hint: error.hint });
    };
    const reading = { port: flags.port, framing: framingOf(flags), onCut };
    const recording = await openTrafficFiles(named, reading, HOST).catch(unreadable);
    const { acceptBatchAckedOnce } = flags;
    recording.rules = overlay(recording.rules, { ...peerOptionsOf(flags), acceptBatchAckedOnce });
    const page = await reportFor(flags);
    const print = stepPrinter(flags, flags.ladder && new Ladder(renderOptions()));
    const show: Show = (step) => {
      page?.add(step);
      if (!page || flags.json || flags.ladder || step.event === "summary") print(step);
    };
    if (sends) Deno.exitCode = await sendAgain(recording, show, flags).catch(unreadable);
    else await showAgain(recording, show, flags).catch(unreadable);
    if (!page) return;
    await page.write();
    say(`wrote ${flags.html}${flags.mask || flags.redact ? "" : "; it holds patient data, which --redact replaces"}`);
  });
}
