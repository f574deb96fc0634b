// Reads a whole recording before a replay, so that a bad path or a damaged line is found before anything is sent.
import { HloError } from "../../core/base/errors.ts";
import type { Link } from "../../core/engine/config/links.ts";
import { overlay } from "../../core/engine/config/settings.ts";
import { framingOf } from "../../core/net/mllp/framing.ts";
import { selection } from "../../core/tools/selection.ts";
import type { Observation, Timed, TraceOptions } from "../steps.ts";
import type { Recording } from "./recording.ts";
import { replayable } from "./replayable.ts";

/** The traffic to send over the link, and the rules to read it by. `ignore` holds the paths not to compare. */
export async function prepareReplay(
  recording: Recording,
  link: Link,
  ignore: string[],
): Promise<{ rules: TraceOptions; recorded: Timed<Observation>[] }> {
  selection(ignore);
  const rules = overlay({ ...recording.rules, seesEveryPort: undefined }, { framing: link.framing });
  const recorded = replayable(await Array.fromAsync(recording.observations), recording.rules, framingOf(rules));
  if (recorded.some((seen) => seen.event === "lost" && seen.from === "client")) {
    throw new HloError("cannot send the capture: it lacks some of the sender's bytes", {
      hint: "Save its whole messages with hlo convert, and send those with hlo send.",
    });
  }
  return { rules, recorded };
}
