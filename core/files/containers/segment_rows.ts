// Passes a container's values on as lines. Where each holds one segment, only their order says which belong together,
// so a file whose order is in doubt is refused: a result must never go under another patient's header.
import { SEGMENT_NAME } from "../../codec/boundaries.ts";
import { pushText } from "../line_splitter.ts";
import { mayEndInText } from "../lines/free_text.ts";
import { isBlank } from "../lines/line_shapes.ts";
import { ANY_HEADER } from "../lines/segment_names.ts";
import { outOfOrder, SegmentOrder } from "../lines/segment_order.ts";
import { spellingIn } from "../lines/spellings.ts";
import { type Cells, MessageIds } from "./message_ids.ts";
import { fieldOf, type Value } from "./records.ts";
import type { Outlet } from "./values.ts";

/** So many headers in a row are messages with no other segment. */
const MAX_BARE_HEADERS = 1000;
/** The bytes that it takes to hold a row, beside its text. */
const MIN_ROW_COST = 100;
// deno-lint-ignore no-control-regex
const STARTS_VALUE = /^(?:[\s\x0b]|\xef\xbb\xbf)*$/;

function cellsBeside({ place }: Value): Cells {
  return place?.cells ?? place?.parent?.cells ?? new Map();
}

/** Joins values of one segment each into messages, and passes on whole messages as they are. */
export class SegmentRows {
  readonly #outlet: Outlet;
  readonly #maxBytes: number;
  readonly #ids = new MessageIds();
  /** Set while a message comes as one segment in each value. */
  #open: { field: string; start: RegExp; order: SegmentOrder; inText: boolean; place: string } | undefined;
  /** Headers that stood alone, with no segment after them yet. */
  #headers: Value[] = [];
  /** The line of a segment that had no header before it. */
  #orphanLine: number | undefined;
  /** The open message waits, and so keeps the one before it from ending, since a row of that may still come. */
  #waiting: (Value | "end")[] = [];
  #waitingSize = 0;

  constructor(outlet: Outlet, maxBytes: number) {
    this.#outlet = outlet;
    this.#maxBytes = maxBytes;
  }

  /** Whether a value is a further segment of the open message, perhaps after a log's prefix. */
  holdsSegment(text: string): boolean {
    return this.#open?.start.test(text.slice(0, 200)) ?? false;
  }

  /** Takes a value that holds HL7. */
  push(value: Value): void {
    const { text, number, block, guess } = value;
    if (block) {
      this.end();
      if (guess) this.#outlet.queue.note(block.lines[0].guess = guess, number);
      return this.#outlet.onBlock(block);
    }
    const header = ANY_HEADER.exec(text);
    if (!header && this.#open) return this.#pushSegment(value);
    const alone = !/[\r\n]/.test(text.trim()) && !(header && spellingIn(text.slice(header.index)));
    if (header && alone) return this.#pushHeader(value, header[0]);
    this.end();
    this.#orphanLine = !header && alone ? this.#orphanLine ?? number : undefined;
    // A value that starts with other text may be a whole log.
    const isMessage = header !== null && STARTS_VALUE.test(text.slice(0, header.index));
    this.#pass({ ...value, enclosed: value.enclosed && isMessage });
    if (header || !alone) this.#waiting.push("end");
    this.release();
  }

  /** Takes a value that holds no HL7. Where the segments stand, and after free text, it may be a line of that text. */
  pushOther(value: Value): void {
    const open = this.#open;
    if (!open?.inText || isBlank(value.text.trim())) return;
    if (fieldOf(value.place) === open.place) this.#pass({ ...value, enclosed: false, guess: "joined-lines" });
  }

  /** Ends the open message. */
  end(): void {
    this.#passHeaders();
    this.#open = undefined;
    this.#waiting.push("end");
    this.release();
  }

  /** Passes on the rows that wait. */
  release(): void {
    const { lines, queue } = this.#outlet;
    this.#waitingSize = 0;
    for (const value of this.#waiting.splice(0)) {
      if (value === "end") lines.end();
      else {
        const { text, number, enclosed, guess } = value;
        // A line that is joined is reported there.
        if (guess && guess !== "joined-lines") queue.note(guess, number);
        pushText(lines, { text: "", end: "", size: 0, number, enclosed, guess }, text);
      }
    }
  }

  #pushHeader(value: Value, header: string): void {
    if (this.#orphanLine) throw outOfOrder(`the segment at line ${this.#orphanLine} comes before the first header`);
    const held = this.#headers.reduce((size, { text }) => size + text.length, 0);
    const mayBeSorted = this.#headers.every(({ text }) => text.includes("MSH")) && header.startsWith("MSH");
    if (!mayBeSorted || this.#headers.length >= MAX_BARE_HEADERS || held > this.#maxBytes) this.#passHeaders();
    this.release();
    if (this.#headers.length === 0) this.#waiting.push("end");
    this.#headers.push(value);
    this.#ids.header(cellsBeside(value), value.number);
    const field = header[3];
    const start = new RegExp(`(?:^|\\s)(${SEGMENT_NAME})${RegExp.escape(field)}`);
    this.#open = { field, start, order: new SegmentOrder(), inText: false, place: fieldOf(value.place) };
  }

  #pushSegment(value: Value): void {
    const open = this.#open!;
    const { text, number } = value;
    const found = open.start.exec(text.slice(0, 200));
    const name = found?.[1] ?? "";
    if (this.#headers.length > 1 && name !== "BTS" && name !== "FTS") {
      throw outOfOrder(`the header at line ${this.#headers[0].number} is followed by another header`);
    }
    open.order.add(name, number);
    this.#ids.segment(cellsBeside(value), number);
    open.inText = mayEndInText(text.slice(found?.index).trim(), open.field);
    this.#passHeaders();
    this.#pass({ ...value, enclosed: value.enclosed && found?.index === 0 });
  }

  #passHeaders(): void {
    for (const value of this.#headers.splice(0)) this.#pass({ ...value, enclosed: false });
  }

  #pass(value: Value): void {
    this.#waiting.push(value);
    if ((this.#waitingSize += value.text.length + MIN_ROW_COST) > this.#maxBytes) this.release();
  }
}
