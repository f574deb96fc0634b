// The repairs that the reader makes to a file, and what it says about each.

/** Something in a file that is not HL7, and what the reader did about it. */
export interface Repair {
  /** The kind of repair. */
  code:
    | "line-ends"
    | "blank-lines"
    | "indent"
    | "padding"
    | "byte-order-mark"
    | "utf-16"
    | "framing"
    | "end-of-file-mark"
    | "no-final-end"
    | "title"
    | "container"
    | "escaped-text"
    | "prefixed-lines"
    | "foreign-lines"
    | "restored-line-ends"
    | "joined-lines"
    | "skipped-text"
    | "run-together"
    | "line-prefix"
    | "spelled-line-ends"
    | "spelled-in-value"
    | "lost-line-ends"
    | "unfinished-frame"
    | "batch-count";
  /** One sentence for a person, without patient data. */
  text: string;
  /** The line of the file, from 1. */
  line: number;
  /** Whether a value may have been affected, so that a person should look. */
  doubtful: boolean;
}

const HARMLESS = {
  "line-ends": "changed the line ends to CR",
  "blank-lines": "removed blank lines",
  "indent": "removed the indentation before a segment",
  "padding": "removed the blanks at the end of every line",
  "byte-order-mark": "removed a byte-order mark",
  "utf-16": "converted the file from UTF-16",
  "framing": "removed the MLLP framing bytes",
  "end-of-file-mark": "removed an end-of-file mark (Ctrl-Z)",
  "no-final-end": "added a CR after the last segment",
  "title": "skipped the text before the first message",
  "container": "took the messages out of the CSV, table, XML or JSON that held them",
};
/** These change or drop text, but the file leaves no doubt about how. */
const CERTAIN = {
  "escaped-text": "the message was quoted or escaped, as in JSON, XML, SQL or mail, and was restored",
  "prefixed-lines": "removed the prefix from each line of the message",
  "foreign-lines": "skipped the lines of the log or mail that stand between the messages",
  "restored-line-ends": "restored the line ends, which had been replaced by text such as \\r, ^M or <CR>",
};
const DOUBTFUL = {
  "joined-lines": "this line is not a segment, so it was joined to the previous value, after a line break",
  "skipped-text": "skipped this line, because it is not a segment",
  "run-together": "a header segment starts in the middle of this line, and was read as the start of a new message",
  "line-prefix": "skipped the text before the header segment; check that the last segment does not end in similar text",
  "spelled-line-ends": "removed text such as <CR> or ^M from the end of this message's lines",
  "spelled-in-value": "restored line ends spelled as text, but some have no segment after them; check the values there",
  "lost-line-ends":
    "the segments on this line have no CR between them, so a new one was started at each segment's name",
  "unfinished-frame": "the MLLP frame that starts here has no end byte (0x1C), so its message may be incomplete",
  "batch-count": "this batch has no BTS, or BTS-1 does not match its number of messages; check that none is missing",
};
const TEXTS: Record<Repair["code"], string> = { ...HARMLESS, ...CERTAIN, ...DOUBTFUL };

/** More exact words for a repair. Its code is the nearest of those that programs know. */
const SPECIAL = {
  "frame-prefix": ["line-prefix", "skipped the text that stands before a message's MLLP frame"],
  "log-like-segment": ["joined-lines", "this line was read as a segment, but it may be the log's own"],
  "repeated-string": ["joined-lines", "this line holds one message under two keys, and both were read"],
  "versions": ["joined-lines", "this record holds different messages with one type and control id, and all were read"],
  "no-source": [
    "skipped-text",
    "this record of Mirth's lacks the HL7 that its source received, so the first message in it was read",
  ],
  "tag-in-message": ["skipped-text", "an XML tag stands in this message's text, and what follows the tag was skipped"],
} as const;

/** A repair as the reader's steps name it. */
export type RepairKind = Repair["code"] | keyof typeof SPECIAL;

/** Takes note of a repair at a line. With `guessed`, the open message may now differ from the one that was saved. */
export type OnRepair = (kind: RepairKind, line: number, guessed?: boolean) => void;

/** Whether a repair is too ordinary for a warning. */
export function isHarmless({ code }: Repair): boolean {
  return code in HARMLESS;
}

/** The record of a repair. */
export function repairOf(kind: RepairKind, line: number): Repair {
  const [code, text] = kind in SPECIAL
    ? SPECIAL[kind as keyof typeof SPECIAL]
    : [kind as Repair["code"], TEXTS[kind as Repair["code"]]];
  return { code, text, line, doubtful: code in DOUBTFUL && kind !== "frame-prefix" };
}

/** The record of the copies that a file's records hold beside their messages, of which the first is at a line. */
export function copiesSkipped(count: number, line: number): Repair {
  const what = count === 1 ? "1 other copy or answer" : `${count} other copies and answers`;
  return {
    code: "foreign-lines",
    text: `skipped ${what} that the records hold beside their messages`,
    line,
    doubtful: false,
  };
}
