// Parses the conditions and assignments that are typed on a command line, and formats values for it. A single value is
// plain text; a value with several parts is HL7 as written.
import { indexOutsideBrackets, isTimeField, shown, splitCondition } from "./comparison.ts";
import type { Delimiters } from "./delimiters.ts";
import { PathError } from "../base/errors.ts";
import type { Message } from "./message.ts";
import { hasWildcard, parsePath, type Path } from "./path.ts";
import { checkWritable, isLiteral, type Segment } from "./segment.ts";
import { isEnvelope } from "./segment_list.ts";
import type { TextMessage } from "./text_message.ts";
import { selectedAmong, type TextSegment } from "./text_segment.ts";

/** Gives the segments of one name that paths may read, in place of all those in the message. */
export type Scope = (name: string) => readonly Segment[];

/** Whether a message meets a condition. `envelope` holds the FHS and BHS that it stands under. */
export type Condition = (message: Message, envelope?: Message, scope?: Scope) => boolean;

function segmentsAt(message: Message, path: Path, scope?: Scope): readonly TextSegment[] {
  return selectedAmong((scope ? scope(path.segment) : message.segments(path.segment)) as TextSegment[], path);
}

/** The text as written at a path: one for each match of `*` or a selector, and otherwise exactly one. */
export function rawValues(message: Message, text: string, scope?: Scope): string[] {
  const path = parsePath(text);
  if (!scope) return hasWildcard(path) ? message.rawAll(text) : [message.raw(text)];
  const segments = segmentsAt(message, path, scope);
  return hasWildcard(path) ? segments.flatMap((segment) => segment.allRawAt(path)) : [segments[0]?.rawAt(path) ?? ""];
}

/** What a path holds: plain text if it is one value, else all its parts as written. There is one for each match of `*`. */
export function shownValues(message: Message, text: string, scope?: Scope): string[] {
  const { segment, field } = parsePath(text);
  return rawValues(message, text, scope).map((raw) => shown(raw, message, isLiteral(segment, field)));
}

/** Where a path is read: FHS and BHS are in the headers that a file's message stands under. */
export function holderOf(path: Path, message: Message, envelope: Message | undefined): Message {
  return envelope && (path.segment === "FHS" || path.segment === "BHS") ? envelope : message;
}

/** Reads `PATH=VALUE`, `PATH~REGEX`, their opposites `!=` and `!~`, or a comparison. With `*`, one match is enough. */
export function parseCondition(text: string): Condition {
  const { path: name, comparison } = splitCondition(text) ?? {};
  if (name === undefined || !comparison) {
    throw new PathError("cannot read the condition: it is not PATH=VALUE, PATH!=VALUE, PATH~REGEX or PATH!~REGEX", {
      hint: 'For example: MSH-9.1=ADT, "OBX[*]-8~^(H|L)" or "OBX-5>=5.5". Quote a condition that has < or >.',
    });
  }
  const path = parsePath(name);
  const { test, negated, bound } = comparison;
  if (bound?.isTime === false && isTimeField(path.segment, path.field)) {
    throw new PathError(`cannot compare ${name}: it holds a time, and what follows the operator is not one`, {
      hint: "Give a time as 20260102, 202601020830 or 2026-01-02T08:30.",
    });
  }
  const kind = isLiteral(path.segment, path.field) ? "literal" : undefined;
  return (message, envelope, scope) => {
    const holder = holderOf(path, message, envelope) as TextMessage;
    const within = holder === message ? scope : undefined;
    // A number is told from a time by its segment.
    if (bound) return segmentsAt(holder, path, within).some((segment) => segment.meets(path, comparison));
    return rawValues(holder, name, within).some((raw) => test(raw, holder, kind)) !== negated;
  };
}

/** Whether a value for a whole field or repetition was typed with its parts, as in `DOE^JANE`. */
export function isStructured(value: string, path: Path, d: Delimiters): boolean {
  const holds = (mark: string): boolean => mark !== "" && value.includes(mark);
  if (path.component || [d.field, "\r", "\n"].some(holds)) return false;
  return path.repetition ? holds(d.component) && !holds(d.repetition) : holds(d.component) || holds(d.repetition);
}

/** Cuts `PATH=VALUE` at the first `=` that is not in a selector. */
export function splitAssignment(text: string): [path: string, value: string] | undefined {
  const at = indexOutsideBrackets(text, "=");
  return at < 0 ? undefined : [text.slice(0, at), text.slice(at + 1)];
}

/** Makes a write, and gives the segment of that name which it added, if any. */
export function segmentAddedBy(message: Message, name: string, write: () => void): Segment | undefined {
  const count = (message as TextMessage).segmentCount;
  write();
  return (message as TextMessage).segmentCount > count ? message.segments(name).at(-1) : undefined;
}

/**
 * Reads `PATH=VALUE`. The value is text, which is escaped, unless it gives a field its components or repetitions.
 * `PATH:=TEXT` always writes the text as it is. The function gives any segment that it had to add, at the end.
 */
export function parseAssignment(text: string): (message: Message) => Segment | undefined {
  const [target, value] = splitAssignment(text) ?? [];
  if (target === undefined || value === undefined) {
    throw new PathError("cannot read the assignment: it is not PATH=VALUE", { hint: "For example: PV1-2=I" });
  }
  const name = target.replace(/:$/, "");
  const path = parsePath(name);
  checkWritable(path.segment, path);
  return (message) => {
    // Emptying what is absent adds neither a segment nor separators. A missing envelope has an error of its own.
    if (value === "" && (!isEnvelope(path.segment) || message.segment(path.segment))) {
      for (const segment of segmentsAt(message, path)) segment.changeAt(path, () => "");
      return undefined;
    }
    const isRaw = name !== target || isStructured(value, path, message.delimiters);
    return segmentAddedBy(message, path.segment, () => isRaw ? message.setRaw(name, value) : message.set(name, value));
  };
}
