// Asks the user questions on a terminal: those that one key answers, and those that take a line.
import { InvalidArgumentError } from "@commander-js/extra-typings";
import { HloError } from "../../core/base/errors.ts";
import { visible } from "../../core/base/visible.ts";
import type { Prompter } from "../../trace/steering/stepper.ts";
import { print, say, writeError } from "../output/output.ts";
import { ENTER, ESCAPE, type Key, readKeys } from "./keys.ts";

const CLEAR_LINE = "\r\x1b[K";
const LINE_UP = "\x1b[A";
const BACKSPACES = ["\x7f", "\b"];
const CTRL_U = "\x15";
/** How soon after a key an Enter, or the rest of the key's word, still belongs to that answer. */
const SAME_ANSWER_MS = 700;
/** A key that was pressed longer than this before a question appeared was not meant for it. */
const TYPE_AHEAD_MS = 1000;
/** Someone who has pressed an unknown key is probably typing words, and has finished after a pause this long. */
const PAUSE_MS = 1000;

export class Terminal implements Prompter {
  readonly #stopping: AbortController;
  readonly #keys: Key[] = [];
  #reading = false;
  #wake = (): void => {};
  /** What may still be typed of the last one-key answer: after `y`, the rest of `yes` and an Enter. */
  #tail: Key | undefined;
  /** The question that is waiting, with what has been typed. */
  #prompt: string | undefined;
  #redrawing = false;
  /** When the last key was pressed of a run that began with an unknown one. */
  #strayAt = -Infinity;

  private constructor(stopping: AbortController) {
    this.#stopping = stopping;
    stopping.signal.addEventListener("abort", () => this.#wake());
  }

  /** Returns undefined if standard input, output or error is a pipe or a file. The end of the input aborts `stopping`. */
  static open(stopping: AbortController): Terminal | undefined {
    return [Deno.stdin, Deno.stdout, Deno.stderr].every((it) => it.isTerminal()) ? new Terminal(stopping) : undefined;
  }

  /** Starts to take keys, so that q quits even before the first question. */
  listen(): void {
    if (!this.#reading) readKeys((key) => this.#take(key));
    this.#reading = true;
  }

  async askKey(prompt: string, words: Record<string, string>): Promise<string | undefined> {
    this.#open(prompt);
    for (let key; (key = await this.#next());) {
      const name = key.text.toLowerCase();
      if (this.#isStray(key) || !Object.hasOwn(words, name)) {
        this.#strayAt = key.time;
        continue;
      }
      if (name !== ENTER) {
        this.#tail = { text: words[name].startsWith(name) ? words[name].slice(1) : "", time: key.time };
      }
      this.#close(words[name], words[name] === "");
      return name;
    }
    this.#close("");
  }

  async ask(prompt: string): Promise<string | undefined> {
    this.#open(prompt);
    let typed = "";
    for (let key; (key = await this.#next());) {
      const { text } = key;
      if (text === ENTER) return (this.#close(""), typed.trim());
      const isErasing = [...BACKSPACES, CTRL_U, ESCAPE].includes(text);
      if (!isErasing && visible(text) !== text) continue;
      typed = !isErasing ? typed + text : BACKSPACES.includes(text) ? typed.replace(/.$/u, "") : "";
      this.#prompt = prompt + typed;
      writeError(isErasing ? CLEAR_LINE + this.#prompt : text);
    }
    this.#close("");
  }

  /** Prints above a question that is waiting. */
  tell(lines: string[], write: (line: string) => void = print): void {
    if (this.#prompt !== undefined && !this.#redrawing && lines.length > 0) {
      this.#redrawing = true;
      writeError(this.#prompt.split("\n").fill(CLEAR_LINE).join(LINE_UP));
      setImmediate(() => this.#redraw());
    }
    for (const line of lines) write(line);
  }

  #redraw(): void {
    if (this.#redrawing) writeError(this.#prompt!);
    this.#redrawing = false;
  }

  #open(prompt: string): void {
    this.listen();
    while (this.#keys[0]?.time < performance.now() - TYPE_AHEAD_MS) this.#keys.shift();
    writeError(this.#prompt = prompt);
  }

  #isStray({ time }: Key): boolean {
    return time - this.#strayAt < PAUSE_MS;
  }

  #close(answer: string, erase = false): void {
    this.#redraw();
    this.#prompt = undefined;
    writeError(erase ? CLEAR_LINE : `${answer}\n`);
  }

  #take(key: Key | undefined): void {
    // Between questions, q still quits.
    if (!key || (this.#prompt === undefined && key.text === "q")) return this.#stopping.abort();
    this.#keys.push(key);
    this.#wake();
  }

  async #next(): Promise<Key | undefined> {
    while (!this.#stopping.signal.aborted) {
      const key = this.#keys.shift();
      if (!key) await new Promise<void>((resolve) => this.#wake = resolve);
      else if (!this.#isOfLastAnswer(key)) return key;
    }
  }

  #isOfLastAnswer({ text, time }: Key): boolean {
    const tail = this.#tail;
    this.#tail = undefined;
    if (!tail || time - tail.time > SAME_ANSWER_MS) return false;
    if (tail.text.startsWith(text.toLowerCase())) this.#tail = { text: tail.text.slice(1), time };
    return text === ENTER || this.#tail !== undefined;
  }

  /** Asks until `parse` accepts the answer. An empty answer means `preset`. Returns undefined if the user quits. */
  async askFor<T>(question: string, preset: string | undefined, parse: (text: string) => T): Promise<T | undefined> {
    for (;;) {
      const typed = await this.ask(visible(`${question}${preset ? ` [${preset}]` : ""}: `));
      if (typed === undefined) return undefined;
      try {
        if (typed || preset) return parse(typed || preset!);
      } catch (error) {
        if (!(error instanceof HloError || error instanceof InvalidArgumentError)) throw error;
        say([error.message, (error as HloError).hint].filter(Boolean).join(". "));
      }
    }
  }
}
