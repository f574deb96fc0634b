import { Option } from "@commander-js/extra-typings";
import { counted } from "../../core/codec/counted.ts";
import { ackSecondsOf } from "../../core/engine/config/links.ts";
import { overlay, SECOND_MS } from "../../core/engine/config/settings.ts";
import { selection } from "../../core/tools/selection.ts";
import { Ladder } from "../../trace/render/ladder.ts";
import { preciseNow } from "../../trace/sources/live_trace.ts";
import { play } from "../../trace/sources/playback.ts";
import { readRecording, type Recording } from "../../trace/sources/recording.ts";
import type { Shown } from "../../trace/steps.ts";
import { Trace } from "../../trace/trace.ts";
import { checkedFiles, chunksOf, nameOf } from "../input/message_files.ts";
import { loadEnvironment } from "../engine/open_engine.ts";
import { type AnyCommand, command, type CommonOptions, refuseIdle, repeated } from "../flags/options.ts";
import { EXIT, report, say } from "../output/output.ts";
import { type ClientFlags, CONNECTION_FLAGS, linkOf, peerOptionsOf, withClientFlags } from "../flags/peer_flags.ts";
import { lookOf, openTrace, printer, stopper, type ViewFlags, withMaskFlag } from "../output/trace_output.ts";

type Flags = CommonOptions & ViewFlags & ClientFlags & {
  to?: string;
  ladder?: true;
  ignore?: string[];
  realTime?: true;
};
type Show = (step: Shown) => void;

async function showAgain({ rules, observations }: Recording, show: Show): Promise<void> {
  const trace = new Trace(rules);
  let time = 0;
  for await (const seen of observations) {
    time = seen.time;
    for (const step of trace.push(seen)) show(step);
  }
  for (const step of trace.end(time)) show(step);
}

async function playAt(to: string, { rules, observations }: Recording, show: Show, flags: Flags): Promise<number> {
  const { settings } = await loadEnvironment(flags);
  const link = linkOf(settings, to, flags);
  const ignore = flags.ignore ?? [];
  // A bad path, or a damaged line, must be found before anything is sent.
  selection(ignore);
  const recorded = await Array.fromAsync(observations);
  const differing = new Set<string>();
  let missing = false;
  let complete;
  {
    using trace = openTrace(flags, rules, show);
    complete = await play(recorded, {
      to: link,
      rules,
      timeoutMs: ackSecondsOf(settings, link) * SECOND_MS,
      ignore,
      realTime: flags.realTime,
      trace,
      stopping: stopper().signal,
      onDifference(difference): void {
        differing.add(`${difference.connection} ${difference.answer}`);
        missing ||= difference.kind === "missing";
        show({ ...difference, time: preciseNow() });
      },
    });
  }
  if (!complete) report("error", `the recording was not played to its end at ${link.name}`);
  else say(differing.size > 0 ? `${counted(differing.size, "answer")} not as recorded` : "every answer is as recorded");
  return !complete || missing ? EXIT.noAnswer : differing.size > 0 ? EXIT.negative : EXIT.ok;
}

/** `hlo replay`. */
export function define(): AnyCommand {
  const replaying = command("replay", [
    "hlo replay lab.rec",
    "hlo replay lab.rec --ladder",
    "hlo replay lab.rec --to 127.0.0.1:2575 --ignore MSA-3",
  ])
    .description(
      "Show a recording again. With --to, send the client's bytes to a peer, and report the answers that differ, " +
        "times and control ids aside.",
    )
    .argument("[file]", "what --record wrote (default: standard input)")
    .addOption(new Option("--ladder", "draw a ladder diagram").conflicts("json"))
    .option("--to <host:port|link>", "play the client's side at this peer")
    .option("--ignore <paths>", "with --to, leave these paths out of the comparison; may be repeated", repeated)
    .option("--real-time", "with --to, keep the recorded pauses");
  return withClientFlags(withMaskFlag(replaying)).action(async (named, options, self) => {
    const flags = options as Flags;
    if (flags.to === undefined) {
      const hint = "Add --to HOST:PORT to play the recording at a peer.";
      refuseIdle(self, ["--ignore", "--real-time", ...CONNECTION_FLAGS], "without --to", hint);
    }
    const [file] = checkedFiles(named === undefined ? [] : [named]);
    const onCut = (): void => report("warning", `the last line of ${nameOf(file)} is cut off, and left out`);
    const recording = await readRecording(chunksOf(file), nameOf(file), onCut);
    recording.rules = overlay(recording.rules, peerOptionsOf(flags));
    const show = printer(flags, flags.ladder && new Ladder(lookOf(flags)));
    if (flags.to === undefined) await showAgain(recording, show);
    else Deno.exitCode = await playAt(flags.to, recording, show, flags);
  });
}
