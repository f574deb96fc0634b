// Renders a trace as a ladder diagram: the client on the left, the server on the right, and time going down.
import { visible } from "../../core/base/visible.ts";
import type { Side } from "../steps.ts";
import { type ShownStep, titleOf } from "./shown.ts";
import {
  clockTime,
  closedText,
  commitText,
  connectedText,
  type Renderer,
  straySize,
  summaryLines,
} from "./terminal.ts";
import type { RenderOptions } from "./wire_text.ts";
import { duration } from "./wording.ts";

const SPAN = 40;
const MARGIN = "00:00:00.000 #1  ".length;

function truncated(text: string, width: number): string {
  const safe = visible(text);
  return safe.length > width ? `${safe.slice(0, width - 3)}...` : safe;
}

function centred(text: string, fill: string, width: number): string {
  const label = ` ${truncated(text, width - 2)} `;
  return label.padStart((width + label.length) >> 1, fill).padEnd(width, fill);
}

function arrow(from: Side, text: string, fill: string): string {
  const shaft = centred(text, fill, SPAN - 2);
  return from === "client" ? `|${fill}${shaft}>|` : `|<${shaft}${fill}|`;
}

export class Ladder implements Renderer {
  readonly #look: RenderOptions;
  #begun = false;

  constructor(look: RenderOptions) {
    this.#look = look;
  }

  lines(step: ShownStep): string[] {
    if (step.event === "summary") return summaryLines(step, this.#look);
    const rung = this.#rung(step);
    if (rung === undefined) return [];
    const tag = "connection" in step && step.connection !== undefined ? ` #${step.connection}` : "";
    const heading = this.#begun ? [] : [`${" ".repeat(MARGIN - 2)}client${" ".repeat(SPAN - 5)}server`];
    this.#begun = true;
    return [...heading, this.#look.paint("dim", `${clockTime(step.time)}${tag} `.padEnd(MARGIN)) + rung];
  }

  #rung(step: ShownStep): string | undefined {
    const between = (text: string): string => `|${centred(text, " ", SPAN)}|`;
    switch (step.event) {
      case "connected":
        return between(connectedText({ ...step, upstream: undefined }));
      case "half-closed":
        return arrow(step.by, "end of stream", ".");
      case "closed":
        return between(closedText(step));
      case "frame":
        return arrow(step.from, titleOf(step), "-") +
          (step.latencyMs === undefined ? "" : ` ${duration(step.latencyMs)}`) +
          (step.answersOn === undefined ? "" : ` for #${step.answersOn}`);
      case "stray":
        return arrow(step.from, `${straySize(step)}, no frame`, ".");
      case "commit-block":
        return arrow(step.from, commitText(step), ".");
      case "reversed":
        return between("the end that listens is the client");
      case "fault":
        return between(`fault: ${step.text}`);
      case "finding":
        return this.#look.paint("red", between(`FINDING ${step.code}`));
      case "difference":
        return this.#look.paint("red", between(`DIFFERENCE ${step.path ?? `${step.kind} answer`}`));
    }
  }
}
