// Renders a trace as JSON, one object for each step.
import type { ShownStep } from "./shown.ts";

/** A step as `--json` prints it. */
export function jsonOf(step: ShownStep): object {
  const start = { event: step.event, time: undefined };
  const time = new Date(step.time);
  if (!("content" in step)) return { ...start, ...step, time };
  const { content, ...facts } = step;
  return { ...start, ...facts, time, text: content.text() };
}
