// Words the result of a scenario, for a terminal and for a JUnit report.
import { visible } from "../../core/base/visible.ts";
import { SECOND_MS } from "../../core/engine/config/settings.ts";
import { excerpt } from "../../core/base/excerpt.ts";
import type { Failure, ScenarioResult } from "./model.ts";

const MOST_FAILURES = 20;

function failureLines(file: string, { line, text, path, name, expected, actual, hint }: Failure): string[] {
  return [
    // A mistake in a file names its own place.
    `${line ? `${file}:${line}: ` : ""}${excerpt(text, "")}`,
    ...path ? [`  ${path}  ${name ?? ""}`.trimEnd()] : [],
    ...expected === undefined || actual === undefined
      ? []
      : [`  expected: ${excerpt(expected, actual)}`, `  actual:   ${excerpt(actual, expected)}`],
    ...hint ? [`  ${hint}`] : [],
  ];
}

/** Why a scenario did not pass. Control characters are spelled out. */
export function explanationOf({ file, step, failures, findings }: ScenarioResult): string[] {
  return [
    ...step ? [`step ${step.number}: ${step.title}`] : [],
    ...failures.slice(0, MOST_FAILURES).flatMap((failure) => failureLines(file, failure)),
    ...failures.length > MOST_FAILURES ? [`and ${failures.length - MOST_FAILURES} more`] : [],
    ...findings.flatMap((
      { code, evidence, cause, fix },
    ) => [`finding [${code}]: ${evidence}`, `  ${cause}`, `  ${fix}`]),
  ].map(visible);
}

/** XML cannot hold control characters, even as references, so they are spelled out first. */
function escaped(text: string): string {
  return visible(text).toWellFormed().replace(/[\ufffe\uffff]/g, "\ufffd")
    .replace(/[&<>"]/g, (mark) => ({ "&": "&amp;", "<": "&lt;", ">": "&gt;" })[mark] ?? "&quot;");
}

function attributes(values: Record<string, string | number>): string {
  return Object.entries(values).map(([name, value]) => ` ${name}="${escaped(String(value))}"`).join("");
}

function elementOf({ outcome }: ScenarioResult): string | undefined {
  return outcome === "passed"
    ? undefined
    : outcome === "failed"
    ? "failure"
    : outcome === "skipped"
    ? outcome
    : "error";
}

function secondsOf(results: ScenarioResult[]): string {
  return (results.reduce((sum, { durationMs }) => sum + durationMs, 0) / SECOND_MS).toFixed(3);
}

function testCase(result: ScenarioResult): string {
  const { file, name, outcome, failures: [first] } = result;
  const start = `    <testcase${attributes({ name, classname: file, time: secondsOf([result]) })}`;
  const element = elementOf(result);
  if (!element) return `${start}/>`;
  const inner = first
    ? `<${element}${
      attributes({ message: failureLines(file, first).map((it) => it.trim()).join("; "), type: outcome })
    }>` +
      `${explanationOf(result).map(escaped).join("\n")}</${element}>`
    : `<${element}/>`;
  return `${start}>\n      ${inner}\n    </testcase>`;
}

/** A JUnit report, in which each scenario is one test case. */
export function junitOf(results: ScenarioResult[], seed: string): string {
  const count = (element: string): number => results.filter((result) => elementOf(result) === element).length;
  const totals = {
    tests: results.length,
    failures: count("failure"),
    errors: count("error"),
    time: secondsOf(results),
  };
  return [
    `<?xml version="1.0" encoding="UTF-8"?>`,
    `<testsuites${attributes(totals)}>`,
    `  <testsuite${attributes({ name: "hlo test", ...totals, skipped: count("skipped") })}>`,
    `    <properties><property${attributes({ name: "seed", value: seed })}/></properties>`,
    ...results.map(testCase),
    "  </testsuite>",
    "</testsuites>\n",
  ].join("\n");
}
