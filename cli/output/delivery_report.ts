// How the commands that send in the foreground tell what came of each message.
import { isPositive } from "../../core/codec/ack.ts";
import { counted } from "../../core/codec/counted.ts";
import { visible } from "../../core/codec/visible.ts";
import { type Delivery, isDelivered } from "../../core/engine/rules/delivery.ts";
import type { EngineEvent } from "../../core/engine/runtime/events.ts";
import { DELIVERY_WORDS } from "../../trace/render/wording.ts";
import { EXIT, paint, print, printJson, report } from "./output.ts";

type LateAnswer = Extract<EngineEvent, { event: "late-answer" }>;
type Stray = Extract<EngineEvent, { event: "unexpected-frame" }>;

const MOST_QUOTED = 60;

export function statusOf(delivery: Delivery): number {
  return isDelivered(delivery) ? EXIT.ok : delivery.result === "refused" ? EXIT.negative : EXIT.noAnswer;
}

function line(controlId: string, good: boolean, words: string, text: string | undefined, end = ""): string {
  const said = paint(good ? "green" : "red", visible(words));
  return `${visible(controlId) || "(no control id)"}  ${said}${text ? `: ${visible(text)}` : ""}${paint("dim", end)}`;
}

/** `more` goes into the JSON form. */
export function printVerdict(delivery: Delivery, json: boolean | undefined, more: object = {}): void {
  const { reply: _, ...facts } = delivery;
  if (json) return printJson({ ...facts, text: facts.text || undefined, ...more });
  const { controlId, result, code, text, latencyMs, warning, error } = delivery;
  const notes = [latencyMs !== undefined && `${latencyMs.toFixed(1)} ms`, warning, result === "refused" && error];
  const end = notes.some(Boolean) ? `  (${notes.filter(Boolean).join("; ")})` : "";
  print(
    line(
      controlId,
      isDelivered(delivery),
      code ? `${code} ${DELIVERY_WORDS[result]}` : DELIVERY_WORDS[result],
      text,
      end,
    ),
  );
}

/** `more` goes into the JSON form. */
export function printLateAnswer(answer: LateAnswer, json: boolean | undefined, more: object = {}): void {
  const { id, controlId, code, text, asked } = answer;
  const good = isPositive(code);
  const result = good ? "accepted" : "refused";
  if (json) {
    const late = asked ? "application-ack" : "unasked";
    printJson({ id, controlId, result, code, text: text || undefined, late, ...more });
  } else print(line(controlId, good, `${code} ${result}`, text, asked ? "  (application ack)" : "  (not waited for)"));
}

function isRefusal({ code }: Stray): boolean {
  return code !== undefined && !isPositive(code);
}

/** Frames that were credited to no message. They make one warning, since some peers answer every message twice. */
export class Strays {
  #count = 0;
  #example: Stray | undefined;

  add(stray: Stray): void {
    this.#count++;
    if (!this.#example || (isRefusal(stray) && !isRefusal(this.#example))) this.#example = stray;
  }

  forget(): void {
    this.#count = 0;
    this.#example = undefined;
  }

  report(): void {
    if (!this.#example) return;
    const { peer, code, controlId = "" } = this.#example;
    const what = code ? `${code.slice(0, 2)} for "${controlId.slice(0, MOST_QUOTED)}"` : "no acknowledgment in it";
    const frames = `${counted(this.#count, "frame")} from ${peer}`;
    report("warning", `ignored ${frames} that no message waited for (${this.#count > 1 ? "one has " : ""}${what})`);
  }
}
