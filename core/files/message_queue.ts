// Holds what has been read of a file, in order, until the caller takes it. The fast path and the careful path share it.
import { ParseError } from "../base/errors.ts";
import type { Message } from "../codec/message.ts";
import type { FileMessage, ReadOptions } from "./reader.ts";
import { type Repair, type RepairKind, repairOf } from "./repair_kinds.ts";

/** The error for a message or a batch that cannot be read, and that keeps its number in the file. */
export class BrokenMessage extends ParseError {
  override name = "ParseError";

  constructor(text: string, readonly index: number, readonly line: number) {
    super(text);
  }
}

/** A file's messages, and between them the calls that report its repairs, errors and envelopes. */
export class MessageQueue {
  /** Until a header is seen, the file may yet turn out not to be HL7, and then its lines are no title. */
  sawHeader = false;
  /** The number of the latest message. A broken one is counted too. */
  index = 0;
  /** The FHS and BHS that the next message stands under. */
  envelope: Message | undefined;
  readonly #onRepair: ReadOptions["onRepair"];
  readonly #noted = new Set<string>();
  readonly #items: (FileMessage | (() => void))[] = [];

  constructor(onRepair: ReadOptions["onRepair"]) {
    this.#onRepair = onRepair;
  }

  /** Adds a message, or a call to make in its turn. */
  push(item: FileMessage | (() => void)): void {
    this.#items.push(item);
  }

  /** Reports each doubtful repair, and the first of each other kind. */
  note(code: RepairKind, line: number): void {
    const onRepair = this.#onRepair;
    if (!onRepair || this.#noted.has(code)) return;
    const repair = repairOf(code, line);
    if (!repair.doubtful) this.#noted.add(code);
    this.push(() => onRepair(repair));
  }

  /** Reports a repair that sums up the file. */
  report(repair: Repair): void {
    this.push(() => this.#onRepair?.(repair));
  }

  /** The messages that are complete. The calls are made between them. */
  *drain(): Iterable<FileMessage> {
    if (!this.sawHeader) return;
    for (const item of this.#items.splice(0)) {
      if (typeof item === "function") item();
      else yield item;
    }
  }
}
