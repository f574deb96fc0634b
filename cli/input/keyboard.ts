// Prompts, which exist only on a terminal. It stays in line mode, so Ctrl-C is a signal and there is nothing to restore.
import { InvalidArgumentError } from "@commander-js/extra-typings";
import { HloError } from "../../core/codec/errors.ts";
import { visible } from "../../core/codec/visible.ts";
import type { Operator } from "../../trace/steering/stepper.ts";
import { print, say, writeError } from "../output/output.ts";

const CLEAR_LINE = "\r\x1b[K";
const LONGEST_LINE_BYTES = 4096;

export class Terminal implements Operator {
  readonly #stopped: Promise<null>;
  #prompt: string | undefined;
  #redrawing = false;

  private constructor(stopping: AbortSignal) {
    this.#stopped = new Promise((resolve) => stopping.addEventListener("abort", () => resolve(null)));
  }

  /** There is none if any of the three streams is a pipe or a file. */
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

  /** Asks until `read` takes the answer, where an empty one is `usual`. It gives nothing if the person quits. */
  async askFor<T>(question: string, usual: string | undefined, read: (text: string) => T): Promise<T | undefined> {
    for (;;) {
      const typed = await this.ask(visible(`${question}${usual ? ` [${usual}]` : ""}: `));
      if (typed === undefined) return undefined;
      try {
        if (typed || usual) return read(typed || usual!);
      } catch (error) {
        if (!(error instanceof HloError || error instanceof InvalidArgumentError)) throw error;
        say([error.message, (error as HloError).hint].filter(Boolean).join(". "));
      }
    }
  }
}
