// Runs scenarios one after another.
import type { Environment } from "../../core/engine/runtime/runtime.ts";
import type { BadFile } from "./files.ts";
import type { Scenario, ScenarioResult } from "./model.ts";
import { type RunOptions, runScenario } from "./run.ts";

function notRun(found: Scenario | BadFile): ScenarioResult {
  const empty = { file: found.file, durationMs: 0, findings: [], warnings: [] };
  if (!("error" in found)) return { ...empty, name: found.name, outcome: "skipped", failures: [] };
  const { message: text, hint } = found.error;
  return { ...empty, name: found.file, outcome: "invalid", failures: [{ line: 0, text, hint }] };
}

/** Gives a result for each. None runs if any file has a mistake, and none starts once the signal has aborted. */
export async function* runScenarios(
  found: (Scenario | BadFile)[],
  environment: Environment,
  options: RunOptions,
): AsyncGenerator<ScenarioResult> {
  const hasMistake = found.some((each) => "error" in each);
  for (const each of found) {
    const runs = !("error" in each) && !hasMistake && !options.signal?.aborted;
    yield runs ? await runScenario(each, environment, options) : notRun(each);
  }
}
