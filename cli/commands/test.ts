// `hlo test` runs scenario files against an interface, and reports each.
import { counted } from "../../core/base/counted.ts";
import { HloError, reasonOf } from "../../core/base/errors.ts";
import { visible } from "../../core/base/visible.ts";
import { readScenarios } from "../../trace/scenario/files.ts";
import type { ScenarioResult } from "../../trace/scenario/model.ts";
import { recordingRules } from "../../trace/scenario/recording_rules.ts";
import { explanationOf, junitOf } from "../../trace/scenario/report.ts";
import { freshSeed } from "../../trace/scenario/seed.ts";
import { runScenarios } from "../../trace/scenario/run_all.ts";
import { loadEnvironment } from "../engine/open_engine.ts";
import { type AnyCommand, command, type CommonOptions, repeated } from "../flags/options.ts";
import { recordOption, reportOption, seedOption } from "../flags/shared_options.ts";
import { expanded } from "../../core/files/file_names.ts";
import { interruption } from "../input/signals.ts";
import { EXIT, paint, print, printJson, report, say, whenPipeCloses } from "../output/output.ts";
import { recorderOf } from "../output/trace_output.ts";

type Flags = CommonOptions & { var?: string[]; seed?: string; record?: string; junit?: string };

/** The first outcome here that any scenario has gives the exit status. */
const STATUSES = [
  ["invalid", EXIT.usage],
  ["unreachable", EXIT.noAnswer],
  ["interrupted", EXIT.noAnswer],
  ["skipped", EXIT.noAnswer],
  ["failed", EXIT.negative],
] as const;

function varsOf(pairs: string[]): Map<string, string> {
  return new Map(pairs.map((pair) => {
    const [, name, value] = /^([^={}\s]+)=(.*)$/s.exec(pair) ?? [];
    if (name !== undefined) return [name, value];
    throw new HloError("--var needs NAME=VALUE", { hint: "For example: --var target=127.0.0.1:2575" });
  }));
}

/** Empties the report now, so that a bad path is found before the run, and an earlier report cannot pass for this one. */
function openReport(path: string): (xml: string) => void {
  const write = (xml: string): void => {
    try {
      const old = Deno.openSync(path, { read: true, write: true, create: true });
      const start = Buffer.alloc(16);
      const isOther = old.statSync().size > 0 && old.readSync(start) && !start.toString().trim().startsWith("<");
      old.close();
      if (isOther) throw new Error("it exists, and is not a report");
      Deno.writeTextFileSync(path, xml);
    } catch (cause) {
      throw new HloError(`cannot write the report to ${path}: ${reasonOf(cause)}`, {
        cause,
        hint: "Name another file.",
      });
    }
  };
  write("");
  return write;
}

function printResult(result: ScenarioResult): void {
  const { file, name, outcome, durationMs, warnings } = result;
  const verdict = outcome === "passed" ? paint("green", "ok  ") : paint("red", "FAIL");
  print(`${verdict}  ${visible(file.endsWith(name) ? file : `${name}  (${file})`)}  ${durationMs} ms`);
  for (const line of explanationOf(result)) print(`      ${line}`);
  for (const warning of warnings) report("warning", `${file}: ${warning}`);
}

function printSummary(results: ScenarioResult[], seed: string | undefined): void {
  const count = (outcome: string): number => results.filter((result) => result.outcome === outcome).length;
  const [passed, skipped] = [count("passed"), count("skipped")];
  const failed = results.length - passed - skipped;
  const rest = `${failed ? `, ${failed} failed` : ""}${skipped ? `, ${skipped} not run` : ""}`;
  print(`${counted(results.length, "scenario")}: ${passed} passed${rest}`);
  if (failed && seed) print(`To send the same messages again, add: --seed ${seed}`);
}

async function test(paths: string[], flags: Flags): Promise<void> {
  const vars = varsOf(flags.var ?? []);
  const seed = flags.seed ?? freshSeed();
  const writeReport = flags.junit === undefined ? undefined : openReport(flags.junit);
  const environment = await loadEnvironment(flags);
  const { settings } = environment;
  const onWarning = (text: string, hint?: string): void => report("warning", text, hint);
  const found = await readScenarios(paths.flatMap(expanded), { settings, vars, seed, onWarning });
  const mistakes = found.filter((each) => "error" in each);
  for (const { error } of mistakes) report("error", error.message, error.hint);
  const { rules, differing } = recordingRules(found.flatMap((each) => "error" in each ? [] : [each]), settings);
  const recorder = mistakes.length > 0 ? undefined : recorderOf(flags.record, rules);
  if (recorder && differing.length > 0) {
    report(
      "warning",
      `the connections differ in ${differing.join(", ")}, and a recording has one set of rules`,
      "To read those that are not as the default, give hlo replay their flags, such as --framing.",
    );
  }
  const signal = interruption();
  // The run goes on if the output is closed, so that the exit status and the report cover every scenario.
  whenPipeCloses(() => {});
  const results: ScenarioResult[] = [];
  for await (const result of runScenarios(found, environment, { signal, say, record: recorder?.record })) {
    results.push(result);
    if (flags.json) printJson({ ...result, seed });
    else if (result.outcome !== "skipped" && mistakes.length === 0) printResult(result);
  }
  recorder?.close();
  if (!flags.json && mistakes.length === 0) printSummary(results, flags.seed === undefined ? seed : undefined);
  Deno.exitCode ||= STATUSES.find(([outcome]) => results.some((it) => it.outcome === outcome))?.[1] ?? EXIT.ok;
  writeReport?.(junitOf(results, seed));
}

/** `hlo test`. */
export function define(): AnyCommand {
  return command("test", [
    "hlo test admit.yaml --var target=127.0.0.1:2575",
    "# Run every scenario in a folder, and write a report for CI.",
    "hlo test scenarios --junit report.xml",
    "# Send the same messages each time, and keep the traffic for hlo replay.",
    "hlo test admit.yaml --seed 1 --record run.rec",
  ])
    .description(
      "Test an interface with scenario files, which send messages, receive them and check both. The exit status " +
        "is 1 if an expectation fails or a message does not come, 2 if a file has a mistake, and 3 if a peer cannot " +
        "be reached. Nothing is saved in the store.",
    )
    .argument("<paths...>", "scenario files in YAML, or folders of them")
    .option("--var <NAME=VALUE>", "the value of {{var.NAME}}; may be repeated", repeated)
    .addOption(seedOption())
    .addOption(recordOption())
    .addOption(reportOption("junit", "write a JUnit XML report, with one test case for each scenario"))
    .action(test);
}
