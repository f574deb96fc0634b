// Asks the user questions on a terminal. The terminal stays in line mode, so Ctrl-C is still a signal and there is
// nothing to restore on exit.
import { InvalidArgumentError } from "@commander-js/extra-typings";
import { HloError } from "../../core/codec/errors.ts";
import { visible } from "../../core/codec/visible.ts";
import type { Prompter } from "../../trace/steering/stepper.ts";
import { print, say, writeError } from "../output/output.ts";

const CLEAR_LINE = "\r\x1b[K";
const LONGEST_LINE_BYTES = 4096;

export class Terminal implements Prompter {
  readonly #stopped: Promise<null>;
  #prompt: string | undefined;
  #redrawing = false;

  private constructor(stopping: AbortSignal) {
    this.#stopped = new Promise((resolve) => stopping.addEventListener("abort", () => resolve(null)));
  }

  /** Returns undefined if standard input, output or error is a pipe or a file. */
  static open(stopping: AbortSignal): Terminal | undefined {
    return [Deno.stdin, Deno.stdout, Deno.stderr].every((it) => it.isTerminal()) ? new Terminal(stopping) : undefined;
  }

  async ask(prompt: string): Promise<string | undefined> {
    const buffer = new Uint8Array(LONGEST_LINE_BYTES);
    writeError(this.#prompt = prompt);
    const count = await Promise.race([this.#stopped, Deno.stdin.read(buffer).catch(() => null)]);
    this.#prompt = undefined;
    if (count !== null) return new TextDecoder().decode(buffer.subarray(0, count)).trim();
    writeError("\n");
  }

  /** Prints above a prompt that is waiting. */
  tell(lines: string[]): void {
    if (this.#prompt !== undefined && !this.#redrawing && lines.length > 0) {
      this.#redrawing = true;
      const shown = this.#prompt;
      writeError(CLEAR_LINE);
      setImmediate(() => {
        this.#redrawing = false;
        if (this.#prompt === shown) writeError(CLEAR_LINE + shown);
      });
    }
    for (const line of lines) print(line);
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
