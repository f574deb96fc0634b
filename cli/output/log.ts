// Writes the engine's log: all of it for `run`, and only the problems for the other commands.
import { visible, visibleJson } from "../../core/base/visible.ts";
import { LOG_LEVELS, type LogLine, logLineOf } from "../../core/engine/admin/log_lines.ts";
import type { EngineEvent } from "../../core/engine/runtime/events.ts";
import { print, report, say, writeError } from "./output.ts";

interface Entry {
  event: string;
  line: LogLine;
  at: number;
}

// A write for each message would slow a queue by a tenth.
const GATHER_MS = 20;

/** For a command in the foreground: says where it listens, and what goes wrong. */
export function sayTrouble(event: EngineEvent): void {
  if (event.event === "received" && event.verdict === "accepted") return;
  const line = logLineOf(event);
  if (["listening", "dialing", "dialed"].includes(event.event)) say(line!.text);
  else if (line && line.level !== "info") report(event.event === "store-recovered" ? "warning" : line.level, line.text);
}

/** The log of `run`: text on standard error, or JSON on standard output. A warning or an error is written at once. */
export class Log {
  readonly #json: boolean;
  readonly #least: number;
  #pending: Entry[] = [];
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(options: { json?: boolean; logLevel: LogLine["level"] }) {
    this.#json = options.json ?? false;
    this.#least = LOG_LEVELS.indexOf(options.logLevel);
  }

  readonly event = (event: EngineEvent): void => {
    const line = logLineOf(event);
    // Scripts wait for these very words, whatever the form and level of the log.
    if (event.event === "listening") {
      this.flush();
      say(line!.text);
      if (!this.#json) return;
    }
    if (line) this.write(event.event, line, event.time);
  };

  write(event: string, line: LogLine, at: number = Date.now()): void {
    if (LOG_LEVELS.indexOf(line.level) < this.#least) return;
    this.#pending.push({ event, line, at });
    if (line.level !== "info") return this.flush();
    this.#timer ??= setTimeout(() => this.flush(), GATHER_MS);
  }

  flush(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    let lines = "";
    for (const { event, line: { level, text, facts }, at } of this.#pending.splice(0)) {
      const time = new Date(at).toISOString();
      if (this.#json) print(visibleJson({ time, level, event, ...facts, text }));
      else lines += `${time} ${level} ${event}: ${visible(text)}\n`;
    }
    writeError(lines);
  }

  [Symbol.dispose](): void {
    this.flush();
  }
}
