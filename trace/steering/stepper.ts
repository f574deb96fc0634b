// Pauses a trace at a step and prompts the user. There is one keyboard, so connections take turns.
import type { Message } from "../../core/codec/message.ts";
import { visible } from "../../core/base/visible.ts";
import type { ChosenAck } from "../../core/engine/runtime/hooks.ts";
import { frame } from "../../core/net/mllp/frames.ts";
import type { Spec } from "../../core/spec/spec.ts";
import { chosenAnswer } from "../../core/engine/runtime/faults.ts";
import type { Presenter } from "../privacy/presenter.ts";
import { type Content, type ShownStep, titleOf } from "../render/shown.ts";
import { hexLines, type RenderOptions, segmentLines } from "../render/wire_text.ts";

/** The person at a terminal. A question gives nothing once the trace is stopping. */
export interface Prompter {
  /** A line of input. */
  ask(prompt: string): Promise<string | undefined>;
  /** One of these keys, each of which has a word to echo. Enter is `\n`. */
  askKey(prompt: string, words: Record<string, string>): Promise<string | undefined>;
  tell(lines: string[]): void;
}

export interface StepperOptions extends RenderOptions {
  /** Gives the names of fields. */
  spec?: Spec;
}

/** A place to stop. */
export interface Breakpoint {
  question(title: string): string;
  message: Message;
  /** What going on does, and what skipping does, for the help. */
  yes: string;
  skip: string;
  canAnswer?: boolean;
}

export type Choice = "go" | "skip" | "quit" | ChosenAck;

const INDENT = "    ";
const WORDS = {
  "\n": "yes",
  "y": "yes",
  "g": "go",
  "s": "skip",
  "n": "no",
  "f": "fields",
  "x": "hex",
  "r": "run",
  "?": "help",
  "q": "quit",
};

export class Stepper {
  readonly #look: StepperOptions;
  readonly #presenter: Presenter;
  readonly #stopping: AbortController;
  #operator: Prompter | undefined;
  /** The headline of the last frame that the trace has shown. */
  #onScreen: string | undefined;
  #turn: Promise<Choice> = Promise.resolve("go");

  /** Without an operator it never stops. Quitting aborts `stopping`, and once that has aborted every choice is `quit`. */
  constructor(operator: Prompter | undefined, presenter: Presenter, look: StepperOptions, stopping: AbortController) {
    this.#operator = operator;
    this.#presenter = presenter;
    this.#look = look;
    this.#stopping = stopping;
  }

  get isStepping(): boolean {
    return this.#operator !== undefined;
  }

  /** Takes each step that the trace shows, so that a question does not repeat the message just above it. */
  noteShown(step: ShownStep): void {
    if (step.event === "frame") this.#onScreen = titleOf(step);
  }

  at(breakpoint: Breakpoint): Promise<Choice> {
    return this.#turn = this.#turn.then(() => this.#ask(breakpoint));
  }

  async #ask(breakpoint: Breakpoint): Promise<Choice> {
    const operator = this.#operator;
    if (this.#stopping.signal.aborted) return "quit";
    if (!operator) return "go";
    const { question, message, canAnswer } = breakpoint;
    const { paint } = this.#look;
    const shown = this.#presenter.message(message.toBytes(), message);
    const title = titleOf(shown);
    operator.tell(title === this.#onScreen ? [""] : ["", ...segmentLines(shown.content.excerpt(), INDENT, this.#look)]);
    const keys = `Enter=yes, s=skip, ${canAnswer ? "a=choose ack, " : ""}f=fields, x=hex, ?=help, q=quit`;
    const prompt = `${paint("bold", paint("yellow", visible(question(title))))}\n` +
      `[${keys.replace(/\S+(?==)/g, (key) => paint("cyan", key))}] `;
    for (;;) {
      switch (await operator.askKey(prompt, canAnswer ? { ...WORDS, a: "answer" } : WORDS)) {
        case "r":
          this.#operator = undefined;
          return "go";
        case "\n":
        case "y":
        case "g":
          return "go";
        case "s":
        case "n":
          return "skip";
        case "f":
          operator.tell(await this.#fields(shown.content));
          break;
        case "x":
          operator.tell(hexLines(frame(shown.content.bytes())));
          break;
        case "?":
          operator.tell(this.#help(breakpoint));
          break;
        case "a": {
          const answer = await this.#askForAck(operator);
          if (answer) return answer;
          break;
        }
        default:
          this.#stopping.abort();
          return "quit";
      }
    }
  }

  async #askForAck(operator: Prompter): Promise<ChosenAck | undefined> {
    const typed = await operator.ask("Ack code (AA, AE, AR, CA, CE or CR), then optional text: ");
    if (!typed) return undefined;
    // Whoever types "AE no bed" at the question has spent the A on the key.
    const [answer] = [typed, `A${typed}`].flatMap((text) => chosenAnswer(text.replace(/^(\w\w) +/, "$1:")) ?? []);
    if (!answer) operator.tell(["That does not start with an ack code. For example: AE no such ward"]);
    return answer;
  }

  #help({ yes, skip, canAnswer }: Breakpoint): string[] {
    return [
      ["Enter, y", yes],
      ["s, n", skip],
      ...canAnswer ? [["a", "Choose the ack's code and text."]] : [],
      ["f", "Show the fields, with their names."],
      ["x", "Show the bytes in hex."],
      ["r", "Go on, and ask no more questions."],
      ["q", "End the trace. No message is lost."],
    ].map(([keys, effect]) => `${INDENT}${this.#look.paint("cyan", keys.padEnd(10))}${effect}`);
  }

  async #fields(content: Content): Promise<string[]> {
    const { outline, outlineLines } = await import("../../core/tools/outline.ts");
    const message = content.message();
    return message
      ? outlineLines(await outline(message, { spec: this.#look.spec, meanings: true }), this.#look.paint)
      : segmentLines(content.excerpt(), INDENT, this.#look);
  }
}
