// Parses the conditions and assignments that are typed on a command line, and formats values for it. A single value is
// plain text; a value with several parts is HL7 as written.
import type { Delimiters } from "./delimiters.ts";
import { PathError, reasonOf } from "./errors.ts";
import type { Message } from "./message.ts";
import { hasParts, leafOf, parts } from "./parts.ts";
import { hasWildcard, parsePath, type Path } from "./path.ts";
import { checkWritable, isLiteral } from "./segment.ts";

const TYPED = { repetition: "~", component: "^", subcomponent: "&" };

function selected(message: Message, text: string, path: Path): string[] {
  return hasWildcard(path) ? message.rawAll(text) : [message.raw(text)];
}

function shown(message: Message, path: Path, raw: string): string {
  return isLiteral(path.segment, path.field) || hasParts(raw, message.delimiters) ? raw : message.unescape(raw);
}

/** What a path holds: plain text if it is one value, else all its parts as written. There is one for each match of `*`. */
export function shownValues(message: Message, text: string): string[] {
  const path = parsePath(text);
  return selected(message, text, path).map((raw) => shown(message, path, raw));
}

/** Whether the parts that were typed lead the parts that are there, so that `ADT^A08` matches `ADT^A08^ADT_A01`. */
function leads(message: Message, raw: string, value: string, typed: Pick<Delimiters, keyof typeof TYPED>): boolean {
  return parts(value, typed.repetition).every((repetition, r) =>
    parts(repetition, typed.component).every((component, c) =>
      parts(component, typed.subcomponent).every((leaf, s) => {
        const found = leafOf(raw, message.delimiters, r + 1, c + 1, s + 1);
        return found === leaf || message.unescape(found) === leaf;
      })
    )
  );
}

function equals(message: Message, path: Path, raw: string, value: string): boolean {
  if (shown(message, path, raw) === value) return true;
  if (isLiteral(path.segment, path.field)) return false;
  const d = message.delimiters;
  if (value === "") return [...raw].every((mark) => hasParts(mark, d));
  if (message.unescape(leafOf(raw, d, 1, 1, 1)) === value) return true;
  // Below a component, the value's first separator is the subcomponent's, which `leads` finds under component 1.
  return leads(message, raw, value, TYPED) || leads(message, raw, value, d);
}

function pattern(source: string): RegExp {
  const caseless = source.startsWith("(?i)");
  try {
    return new RegExp(caseless ? source.slice(4) : source, caseless ? "i" : "");
  } catch (error) {
    throw new PathError(`cannot read the pattern: ${reasonOf(error).split(": ").at(-1)}`, { cause: error });
  }
}

/** Where a path is read: FHS and BHS are in the headers that a file's message stands under. */
export function holderOf(path: Path, message: Message, envelope: Message | undefined): Message {
  return envelope && (path.segment === "FHS" || path.segment === "BHS") ? envelope : message;
}

/** Reads `PATH=VALUE`, `PATH~REGEX`, or their opposites with `!=` and `!~`. With `*`, one match is enough. */
export function parseCondition(text: string): (message: Message, envelope?: Message) => boolean {
  const [, name, not, operator, value] = /^([^=~!]*)(!?)(==?|~)(.*)$/s.exec(text) ?? [];
  if (!operator) {
    throw new PathError("cannot read the condition: it is not PATH=VALUE, PATH!=VALUE, PATH~REGEX or PATH!~REGEX", {
      hint: "For example: MSH-9.1=ADT or 'OBX[*]-8~^(H|L)'",
    });
  }
  const path = parsePath(name);
  const regex = operator === "~" ? pattern(value) : undefined;
  return (message, envelope) => {
    const holder = holderOf(path, message, envelope);
    return selected(holder, name, path).some((raw) =>
      regex ? regex.test(shown(holder, path, raw)) : equals(holder, path, raw, value)
    ) !== (not === "!");
  };
}

/** Whether a value for a whole field or repetition was typed with its parts, as in `DOE^JANE`. */
function isStructured(value: string, path: Path, d: Delimiters): boolean {
  const holds = (mark: string): boolean => mark !== "" && value.includes(mark);
  if (path.component || [d.field, "\r", "\n"].some(holds)) return false;
  return path.repetition ? holds(d.component) && !holds(d.repetition) : holds(d.component) || holds(d.repetition);
}

/**
 * Reads `PATH=VALUE`. The value is text, which is escaped, unless it gives a field its components or repetitions.
 * `PATH:=TEXT` always writes the text as it is.
 */
export function parseAssignment(text: string): (message: Message) => void {
  const [, name, verbatim, value] = /^([^=:]*)(:?)=(.*)$/s.exec(text) ?? [];
  if (name === undefined) {
    throw new PathError("cannot read the assignment: it is not PATH=VALUE", { hint: "For example: PID-5.1=DOE" });
  }
  const path = parsePath(name);
  checkWritable(path.segment, path);
  return (message) => {
    if (verbatim || isStructured(value, path, message.delimiters)) message.setRaw(name, value);
    else message.set(name, value);
  };
}
