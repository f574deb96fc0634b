// Tells the user about one file while it is read, with the file's name in each warning and error, and none twice. It
// keeps to the messages that were picked, and is silent about the rest.
import { counted } from "../base/counted.ts";
import { HloError, ParseError } from "../base/errors.ts";
import { UTF_8 } from "../codec/charsets/charset.ts";
import type { Input, InputHost, InputOptions } from "./message_files.ts";
import { BrokenMessage } from "./message_queue.ts";
import type { FileMessage, ReadOptions } from "./reader.ts";
import { isHarmless, type Repair } from "./repair_kinds.ts";
import { TOO_FEW_MESSAGES } from "./stray_files.ts";

const MAX_REPAIR_WARNINGS = 10;
const CHARSET_HINT = "If that is wrong, name the character set with --charset, as in --charset 8859/1.";

/** The code of the error for a range that cannot be read. */
export const BAD_RANGE = "bad-range";

/** Counted from 1, and with both ends. */
interface MessageRange {
  first: number;
  last: number;
}

/** Reads `3`, `3-7` or `3-`. */
function parseRange(text: string): MessageRange {
  const [, from, dash, to] = /^\s*(\d+)(?:(-)(\d*))?\s*$/.exec(text) ?? [];
  const first = Number(from);
  const last = !dash ? first : to ? Number(to) : Infinity;
  if (first >= 1 && last >= first) return { first, last };
  throw new HloError(`cannot pick the messages "${text}": that is no number from 1, and no range`, {
    code: BAD_RANGE,
    hint: "Give --nth 3 for the third message, --nth 3-7 for five, or --nth 3- for the third and all after it.",
  });
}

/** A message's place in a report. */
export function placeOf({ file, index, line }: Input): string {
  return `${file}, message ${index} at line ${line}`;
}

/** The report on one file. */
export class FileReport {
  /** Its name. Among captures that are read as one stream, it changes. */
  file: string;
  /** What to give the reader. */
  readonly reading: ReadOptions;
  readonly #options: InputOptions;
  readonly #host: InputHost;
  readonly #range: MessageRange;
  readonly #warned = new Set<string>();
  #repairCount = 0;
  /** The number of the latest message. */
  #reached = 0;
  /** Repairs come before their message, so those just before the range may be of its first. */
  #early: Repair[] = [];

  /** In `traffic`, a message that is broken has no number. */
  constructor(file: string, options: InputOptions, host: InputHost, traffic: boolean) {
    const { nth, onBroken = host.onBroken } = options;
    this.file = file;
    this.#options = options;
    this.#host = host;
    this.#range = nth === undefined ? { first: 1, last: Infinity } : parseRange(nth);
    this.reading = {
      ...options,
      // A batch's trailer would count messages that are not there.
      onEnvelope: nth === undefined ? options.onEnvelope : undefined,
      onBroken: (error) => {
        if (this.isDone || (error instanceof BrokenMessage && !traffic && !this.#reach(error.index, error.line))) {
          return;
        }
        onBroken(new HloError(`cannot read ${this.file}, ${error.message}`, { hint: error.hint }));
      },
      onRepair: (repair) => {
        if (this.#reached < this.#range.first && this.#range.first > 1) this.#early.push(repair);
        else if (!this.isDone) this.#tell(repair);
      },
    };
  }

  /** Whether the last message that was picked has been read. */
  get isDone(): boolean {
    return this.#reached >= this.#range.last;
  }

  /** The messages of a run that were picked. */
  *inputs(run: Iterable<FileMessage>): Iterable<Input> {
    const { onWarning, progress } = this.#host;
    for (const { message, index, line, envelope, guess } of run) {
      if (this.isDone) return;
      if (progress) progress.messages++;
      if (!this.#reach(index, line)) continue;
      const input = { message, file: this.file, index, line, envelope, guess };
      for (const { code, text } of message.warnings) {
        if (this.#warned.has(text) || (code === "line-feeds" && !this.#options.repairs)) continue;
        this.#warned.add(text);
        const guessed = code.startsWith("charset") && message.charset !== UTF_8.name;
        onWarning(`${placeOf(input)}: ${text}`, guessed ? CHARSET_HINT : undefined);
      }
      yield input;
    }
  }

  /** Says that the file is over. Throws if it ended before the range began. */
  end(): void {
    const { first } = this.#range;
    if (this.#options.nth !== undefined && this.#reached < first) {
      throw new ParseError(`it has no message ${first}, only ${counted(this.#reached, "message")}`, {
        code: TOO_FEW_MESSAGES,
      });
    }
    if (this.#repairCount <= MAX_REPAIR_WARNINGS) return;
    const hint = "To list every repair, run: hlo convert --repairs FILE";
    this.#host.onWarning(`${this.file}: ${this.#repairCount - MAX_REPAIR_WARNINGS} more lines were repaired`, hint);
  }

  /** Comes to a message, and says whether it was picked. */
  #reach(index: number, line: number): boolean {
    this.#reached = index;
    const isPicked = index >= this.#range.first;
    if (this.#early.length === 0) return isPicked;
    this.#early = this.#early.filter((repair) => isPicked ? repair.line >= line : repair.line > line);
    if (isPicked) { for (const repair of this.#early.splice(0)) this.#tell(repair); }
    return isPicked;
  }

  #tell(repair: Repair): void {
    if (this.#options.repairs || (!isHarmless(repair) && ++this.#repairCount <= MAX_REPAIR_WARNINGS)) {
      this.#host.onWarning(`${this.file}, line ${repair.line}: ${repair.text}`);
    }
  }
}
