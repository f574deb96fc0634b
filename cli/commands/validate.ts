// `hlo validate` checks messages against the HL7 standard or a spec, and prints each problem with its place.
import { InvalidArgumentError } from "@commander-js/extra-typings";
import { counted } from "../../core/base/counted.ts";
import type { HloError } from "../../core/base/errors.ts";
import { visible } from "../../core/base/visible.ts";
import { likeliestText } from "../../core/codec/charsets/decode.ts";
import type { UncheckedRule } from "../../core/spec/model.ts";
import { EnvelopeCheck } from "../../core/spec/validate/envelope.ts";
import { checkSeverities, type Problem, problemOf, type Severities } from "../../core/spec/validate/problem.ts";
import { Summary, type SummaryRow } from "../../core/spec/validate/summary.ts";
import { validate } from "../../core/spec/validate/validate.ts";
import { fileCommand, messageIdOption, specOf, specOption } from "../flags/file_command.ts";
import { type Input, nameOf, reportBroken, tallyInputs } from "../input/message_files.ts";
import { type AnyCommand, rejectInapplicableFlags } from "../flags/options.ts";
import { EXIT, paint, print, printJson, printResult, say, whenPipeCloses } from "../output/output.ts";

type Origin = Pick<Input, "file" | "index" | "line">;

function described({ severity, path, name, text }: Problem): string {
  return `${paint(severity === "error" ? "red" : "yellow", severity)}: ${visible(`${path} (${name}) ${text}`)}`;
}

function lineFor({ file, index, line }: Origin, problem: Problem, unit: string): string {
  const { member } = problem;
  const place = `${visible(file)}:${line}: ${member ? `batch ${index}, message ${member}` : `${unit} ${index}`}`;
  return `${place}: ${described(problem)}`;
}

function printSummary(rows: SummaryRow<Origin>[], json: boolean | undefined): void {
  for (const { first, ...row } of rows) {
    if (json) printJson({ ...row, ...first });
    else {
      print(described(row));
      const times = `${counted(row.count, "time")} in ${counted(row.messages, "message")}`;
      print(paint("dim", `  ${times}, first at ${visible(first.file)}:${first.line}`));
    }
  }
}

function sayUnchecked(rules: UncheckedRule[]): void {
  if (rules.length === 0) return;
  say(`${counted(rules.length, "rule")} of the spec not checked (--unchecked lists them):`);
  for (const [reason, { length }] of Map.groupBy(rules, ({ reason }) => reason)) say(`  ${reason}: ${length}`);
}

function severities(text: string, earlier: Severities | undefined): Severities {
  const [, key, severity] = /^(.+)=(error|warning|off)$/.exec(text) ?? [];
  if (!key) {
    throw new InvalidArgumentError("Give a code or a rule's id, and error, warning or off, as in length=error.");
  }
  return { ...earlier, [key]: severity as Severities[string] };
}

/** `hlo validate`. */
export function define(): AnyCommand {
  return fileCommand("validate", [
    "hlo validate admit.hl7",
    "# Fail a build on warnings as well as errors.",
    'hlo validate --strict "archive/*.hl7"',
    "# Check a day's traffic against a site's spec, and group the problems.",
    "hlo validate --spec site.yaml --summary day.hl7",
    "# Check against a national guide, and make its lengths binding.",
    "hlo validate --spec guide --severity length=error results.hl7",
  ])
    .description(
      "Check each message against the HL7 version that its MSH-12 names. The checks cover segment order, " +
        "required fields, repetition, data types and table values. Z segments are allowed. With --spec, check " +
        "against a site's or a guide's own rules. The exit status is 1 if any message has an error.",
    )
    .argument("[files...]", "the files or folders to read (default: standard input)")
    .option("--strict", "exit with status 1 on warnings too")
    .option("--no-warnings", "print only errors")
    .option("--summary", "print each kind of problem once, with how often it was found")
    .option(
      "--severity <code=level>",
      "make a kind of problem, or a guide's rule, an error, a warning or off; may be repeated",
      severities,
    )
    .addOption(specOption("check against this spec"))
    .addOption(messageIdOption())
    .option("--unchecked", "list the spec's rules that are not checked, after checking any files that are named")
    .action(async (files, options, command) => {
      if (options.spec === undefined) rejectInapplicableFlags(command, ["--unchecked"], "without --spec");
      const spec = await specOf(options);
      const { severity } = options;
      if (!spec && severity) checkSeverities(severity);
      const summary = options.summary && new Summary<Origin>();
      const counts = { message: 0, error: 0, warning: 0 };
      // The exit status must still cover every message.
      whenPipeCloses(() => {});
      const show = (problems: Problem[], { file, index, line }: Origin, unit = "message"): void => {
        for (const problem of problems) {
          counts[problem.severity]++;
          // The message was not checked at all, and only the user can mend that.
          if (problem.code === "ambiguous-message" && problem.severity === "error") Deno.exitCode = EXIT.usage;
        }
        const shown = options.warnings ? problems : problems.filter(({ severity }) => severity === "error");
        if (summary) return summary.add(shown, { file, index, line });
        for (const problem of shown) {
          if (options.json) printJson({ file, message: index, index, line, ...problem });
          else print(lineFor({ file, index, line }, problem, unit));
        }
      };
      const envelope = new EnvelopeCheck(spec?.severity ?? severity ?? {});
      let latest = { index: 0, line: 1 };
      const showEnvelope = (file: string): void =>
        show(envelope.take().map(problemOf), { file, ...latest }, options.batch ? "after batch" : "after message");
      const reading = {
        ...options,
        onEnvelope: (segment: Uint8Array) => envelope.segment(likeliestText(segment)),
        onBroken(error: HloError): void {
          envelope.message();
          reportBroken(error);
        },
      };
      const check = async ({ file, index, line, message }: Input): Promise<void> => {
        showEnvelope(file);
        latest = { index, line };
        counts.message++;
        if (message.isBatch) envelope.batch();
        else envelope.message();
        show(await validate(message, spec ? { spec } : { severity }), { file, index, line });
      };
      const endFile = (file: string): void => {
        envelope.end();
        showEnvelope(nameOf(file));
        latest = { index: 0, line: 1 };
      };
      if (files.length > 0 || !options.unchecked) await tallyInputs(files, reading, check, endFile);
      if (summary) printSummary(summary.rows(), options.json);
      for (const rule of options.unchecked ? spec!.unchecked : []) {
        printResult(options.json, rule, `not checked (${rule.reason}): ${rule.rule}`);
      }
      if (counts.message > 0) say(Object.entries(counts).map(([noun, count]) => counted(count, noun)).join(", "));
      if (spec && !options.unchecked) sayUnchecked(spec.unchecked);
      if (counts.error > 0 || (options.strict && counts.warning > 0)) Deno.exitCode ||= EXIT.negative;
    });
}
