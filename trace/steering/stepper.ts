// Pauses a trace at a step and prompts the user. There is one keyboard, so connections take turns.
import type { Message } from "../../core/codec/message.ts";
import { visible } from "../../core/codec/visible.ts";
import type { ChosenAck } from "../../core/engine/runtime/hooks.ts";
import { frame } from "../../core/mllp/frames.ts";
import { chosenAnswer } from "./faults.ts";
import type { Presenter } from "../privacy/presenter.ts";
import { type Content, titleOf } from "../render/shown.ts";
import { hexLines, type RenderOptions } from "../render/wire_text.ts";

/** The person at a terminal. */
export interface Prompter {
  /** A line of input; nothing once the input has ended, or the trace is stopping. */
  ask(prompt: string): Promise<string | undefined>;
  tell(lines: string[]): void;
}

/** A place to stop. */
export interface Breakpoint {
  question(title: string): string;
  message: Message;
  canSkip: boolean;
  canAnswer?: boolean;
  showsMessage?: boolean;
}

export type Choice = "go" | "skip" | "quit" | ChosenAck;

export class Stepper {
  readonly #look: RenderOptions;
  readonly #presenter: Presenter;
  readonly #stopping: AbortController;
  #operator: Prompter | undefined;
  #turn: Promise<Choice> = Promise.resolve("go");

  /** Without an operator it never stops. Quitting aborts `stopping`, and once that has aborted every choice is `quit`. */
  constructor(operator: Prompter | undefined, presenter: Presenter, look: RenderOptions, stopping: AbortController) {
    this.#operator = operator;
    this.#presenter = presenter;
    this.#look = look;
    this.#stopping = stopping;
  }

  get isStepping(): boolean {
    return this.#operator !== undefined;
  }

  at(breakpoint: Breakpoint): Promise<Choice> {
    return this.#turn = this.#turn.then(() => this.#ask(breakpoint));
  }

  async #ask({ question, message, canSkip, canAnswer }: Breakpoint): Promise<Choice> {
    const operator = this.#operator;
    if (this.#stopping.signal.aborted) return "quit";
    if (!operator) return "go";
    const shown = this.#presenter.message(message.toBytes(), message);
    const keys = [
      "Enter=yes",
      canSkip && "s=skip",
      canAnswer && "a=choose ack",
      "f=fields",
      "x=hex",
      "r=stop asking",
      "q=quit",
    ];
    for (;;) {
      operator.tell([this.#look.paint("bold", visible(question(titleOf(shown))))]);
      const line = (await operator.ask(`[${keys.filter(Boolean).join(", ")}] `))?.trim() ?? "q";
      const is = (pattern: RegExp): boolean => pattern.test(line.toLowerCase());
      if (is(/^(|y|yes|g|go)$/)) return "go";
      if (is(/^(s|skip|n|no)$/) && canSkip) return "skip";
      if (is(/^(r|run)$/)) return (this.#operator = undefined, "go");
      if (is(/^(q|quit)$/)) return (this.#stopping.abort(), "quit");
      if (is(/^(f|fields)$/)) operator.tell(await this.#fields(shown.content));
      if (is(/^(x|hex)$/)) operator.tell(hexLines(frame(shown.content.bytes())));
      if (!canAnswer) continue;
      const typed = is(/^(a|answer)$/)
        ? await operator.ask("Ack code (AA, AE, AR, CA, CE or CR), then optional text: ")
        : line;
      const answer = chosenAnswer(typed?.trim().replace(/^(\w\w) +/, "$1:") ?? "");
      if (answer) return answer;
    }
  }

  async #fields(content: Content): Promise<string[]> {
    const { outline, outlineLines } = await import("../../core/tools/outline.ts");
    const message = content.message();
    return message ? outlineLines(await outline(message), this.#look.paint) : [];
  }
}
