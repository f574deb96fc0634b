// Pauses a trace at a step and prompts the user. There is one keyboard, so connections take turns.
import { hash } from "node:crypto";
import { stripVTControlCharacters } from "node:util";
import { counted } from "../../core/base/counted.ts";
import type { Message } from "../../core/codec/message.ts";
import { visible } from "../../core/base/visible.ts";
import type { ChosenAck } from "../../core/engine/runtime/hooks.ts";
import { frame } from "../../core/net/mllp/frames.ts";
import type { Spec } from "../../core/spec/spec.ts";
import { chosenAnswer } from "../../core/engine/runtime/faults.ts";
import type { Presenter } from "../privacy/presenter.ts";
import { type Content, type ShownMessage, type ShownStep, titleOf } from "../render/shown.ts";
import { hexLines, type RenderOptions, segmentLines } from "../render/wire_text.ts";

/** The person at a terminal. A question gives nothing once the trace is stopping. */
export interface Prompter {
  /** A line of input. */
  ask(prompt: string): Promise<string | undefined>;
  /** One of these keys, each of which has a word to echo. Without a word, the question is erased. Enter is `\n`. */
  askKey(prompt: string, words: Record<string, string>): Promise<string | undefined>;
  tell(lines: string[]): void;
}

export interface StepperOptions extends RenderOptions {
  /** Gives the names of fields. */
  spec?: Spec;
  /** The terminal's height, which may change. Without one, nothing is paged. */
  rows?(): number;
  /** Whether a client's message is asked about after the trace has had it, and not before. */
  asksOnArrival?: boolean;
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
const QUESTION_ROWS = 2;
const MOST_ARRIVALS = 1000;
const PAGER_KEYS = { " ": "", "\n": "", "q": "", "\x1b": "" };
const WORDS = {
  "\n": "yes",
  "y": "yes",
  "g": "go",
  "s": "skip",
  "n": "no",
  "f": "fields",
  "x": "hex",
  "m": "message",
  "r": "run",
  "?": "help",
  "q": "quit",
};

function keyOf(content: Content): string {
  return hash("sha1", content.excerpt(), "base64");
}

export class Stepper {
  readonly #look: StepperOptions;
  readonly #presenter: Presenter;
  readonly #stopping: AbortController;
  #operator: Prompter | undefined;
  /** The messages that have come and not been asked about. One that is too tall has left its `lines` for its question. */
  readonly #arrivals: { key: string; lines?: string[] }[] = [];
  /** The frames that a question has shown, and that are yet to be sent. */
  readonly #previewed = new Set<string>();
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

  /** Takes each step before it is printed, and says whether to leave out its segments, since a question shows them. */
  takesOver(step: ShownStep): boolean {
    if (step.event === "summary") this.#release(this.#arrivals.splice(0));
    if (step.event !== "frame" || (!this.#operator && this.#previewed.size === 0)) return false;
    const key = keyOf(step.content);
    if (this.#previewed.delete(key)) return true;
    if (!this.#operator || !this.#look.asksOnArrival || step.from !== "client" || step.type === undefined) return false;
    const lines = this.#segments(step.content);
    const isTall = this.#pageLength(lines) < lines.length;
    this.#arrivals.push({ key, lines: isTall ? lines : undefined });
    this.#release(this.#arrivals.splice(0, this.#arrivals.length - MOST_ARRIVALS));
    return isTall;
  }

  /** There will be no question about this message. */
  pass(message: Message): void {
    if (this.#arrivals.length === 0) return;
    this.#release(this.#takeArrival(keyOf(this.#presenter.message(message.toBytes(), message).content)));
  }

  at(breakpoint: Breakpoint): Promise<Choice> {
    return this.#turn = this.#turn.then(() => this.#ask(breakpoint));
  }

  async #ask(breakpoint: Breakpoint): Promise<Choice> {
    const operator = this.#operator;
    if (this.#stopping.signal.aborted) return "quit";
    if (!operator) return "go";
    const { message } = breakpoint;
    const shown = this.#presenter.message(message.toBytes(), message);
    const key = keyOf(shown.content);
    const [arrival] = this.#takeArrival(key);
    operator.tell([""]);
    await this.#page(operator, arrival ? arrival.lines ?? [] : this.#segments(shown.content));
    const choice = await this.#choose(operator, breakpoint, shown);
    if (!arrival && choice === "go") this.#previewed.add(key);
    return choice;
  }

  #takeArrival(key: string): { lines?: string[] }[] {
    const at = this.#arrivals.findIndex((arrival) => arrival.key === key);
    return at < 0 ? [] : this.#arrivals.splice(at, 1);
  }

  #release(arrivals: { lines?: string[] }[]): void {
    this.#operator?.tell(arrivals.flatMap(({ lines }) => lines ?? []));
  }

  #segments(content: Content): string[] {
    return segmentLines(content.excerpt(), INDENT, this.#look);
  }

  /** How many of the lines fit above a question. A line that is wider than the terminal takes several rows. */
  #pageLength(lines: string[], from = 0): number {
    const { rows, columns = Infinity } = this.#look;
    let left = (rows?.() ?? Infinity) - QUESTION_ROWS;
    for (let at = from; at < lines.length; at++) {
      left -= Math.max(1, Math.ceil(stripVTControlCharacters(lines[at]).length / columns));
      if (left < 0) return Math.max(1, at - from);
    }
    return lines.length - from;
  }

  async #page(operator: Prompter, lines: string[]): Promise<void> {
    for (let at = 0; at < lines.length;) {
      operator.tell(lines.slice(at, at += this.#pageLength(lines, at)));
      if (at === lines.length) return;
      const more = `-- ${counted(lines.length - at, "more line")}: Space=next page, q=back --`;
      const key = await operator.askKey(this.#look.paint("dim", more), PAGER_KEYS);
      if (key !== " " && key !== "\n") return;
    }
  }

  async #choose(operator: Prompter, breakpoint: Breakpoint, shown: ShownMessage): Promise<Choice> {
    const { question, canAnswer } = breakpoint;
    const { paint } = this.#look;
    const title = titleOf(shown);
    const keys = `Enter=yes, s=skip, ${canAnswer ? "a=choose ack, " : ""}f=fields, x=hex, ?=help, q=quit`;
    const prompt = `${paint("bold", paint("yellow", visible(question(title))))}\n` +
      `[${keys.replace(/\S+(?==)/g, (key) => paint("cyan", key))}] `;
    for (;;) {
      switch (await operator.askKey(prompt, canAnswer ? { ...WORDS, a: "answer" } : WORDS)) {
        case "r":
          this.#release(this.#arrivals.splice(0));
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
          await this.#page(operator, await this.#fields(shown.content));
          break;
        case "x":
          await this.#page(operator, hexLines(frame(shown.content.bytes())));
          break;
        case "m":
          await this.#page(operator, this.#segments(shown.content));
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
      ["m", "Show the message again."],
      ["r", "Go on, and ask no more questions."],
      ["q", "End the trace. No message is lost."],
    ].map(([keys, effect]) => `${INDENT}${this.#look.paint("cyan", keys.padEnd(10))}${effect}`);
  }

  async #fields(content: Content): Promise<string[]> {
    const { outline, outlineLines } = await import("../../core/tools/outline.ts");
    const message = content.message();
    return message
      ? outlineLines(await outline(message, { spec: this.#look.spec, meanings: true }), this.#look.paint)
      : this.#segments(content);
  }
}
