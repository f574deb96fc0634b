// Chooses the rules by which a run's recording is read. A recording has one set, though each end of a scenario has its own.
import type { Settings } from "../../core/engine/config/settings.ts";
import { type TraceOptions, traceOptionsOf } from "../steps.ts";
import type { Scenario } from "./model.ts";

/** Each rule on which all the recorded ends agree, and otherwise the default. `differing` names the others. */
export function recordingRules(
  scenarios: Scenario[],
  settings: Settings,
): { rules: TraceOptions; differing: string[] } {
  const ends = scenarios.flatMap(({ peers, steps }) => [
    ...[...peers.values()].map(({ listener }) => listener),
    ...steps.flatMap((step) => step.kind === "send" && step.peer === undefined ? [step.link] : []),
  ]).map((end) => traceOptionsOf(settings, end));
  const rules = traceOptionsOf(settings, {});
  const differing = [];
  for (const key of ["framing", "ackMode", "profile", "charset"] as const) {
    const values = [...new Set(ends.map((end) => end[key]))];
    if (values.length === 1) Object.assign(rules, { [key]: values[0] });
    else differing.push(key);
  }
  return { rules, differing };
}
