// Fills the placeholders of scenarios and canned replies: those of `fixture`, and references to variables and to other
// messages, such as `{{request.QPD-2}}`. A reference is handed to the fixture's template as a column, so it is escaped.
import { indexOutsideBrackets, shown } from "../../codec/comparison.ts";
import { rawValues, splitAssignment } from "../../codec/condition.ts";
import { type Delimiters, isHeaderName } from "../../codec/delimiters.ts";
import { HloError, ValueError } from "../../base/errors.ts";
import { type Message, parse } from "../../codec/message.ts";
import { parsePath } from "../../codec/path.ts";
import { isLiteral } from "../../codec/segment.ts";
import { type Dictionary, dictionaryOf } from "../../standard/dictionary.ts";
import { loadPeople } from "../fixture/people.ts";
import { NoSuchColumn, resolverFor, type Scope } from "../fixture/placeholders.ts";
import { draws, hash } from "../fixture/random.ts";
import { compile } from "../fixture/template.ts";
import { type Clock, UNIT_MS } from "../fixture/times.ts";

const PLACEHOLDER = /\{\{([^{}\r\n]{0,1000})\}\}/g;
const REFERENCE = /^([\w-]+(?:\.reply)?)\.(.+)$/;
/** Stands for a value of a message while a file is checked. It can be read as a number, a time or an index. */
const STAND_IN = "2000";

/** In a template, the segment that stands for a line such as `{{request.QPD}}`, which is its only field. */
export const COPIED_SEGMENT = "Z00";
const COPIED_LINE = new RegExp(`^${COPIED_SEGMENT}.(\\{\\{.*)(?:\\r|$)`, "gm");

/** A reference to a message that the scenario does not have, or not yet. */
export class NoSuchMessage extends ValueError {}

/** What a reference stands for. */
export interface Value {
  /** Plain text if it is one value, else all its parts as written. */
  text: string;
  /** Where it was read, unless it is a variable or has no parts by its nature. */
  from?: { raw: string; message: Message };
}

/** What placeholders draw on. */
export interface Sources {
  seed: string;
  people: Scope["people"];
  /** The time of the first message. */
  start: Clock;
  vars: ReadonlyMap<string, string>;
  /** By name. `unknown` is a message that will be there, and `undefined` one that is not. */
  messages: ReadonlyMap<string, Message | "unknown" | undefined>;
}

/** Tells one use of the sources from another. */
export interface Turn {
  /** Gives it a control id and random values of its own. */
  label: string;
  /** Counts from 0, for `{{counter}}`. Each round has another patient. */
  round?: number;
  /** How long after the start it is. */
  seconds?: number;
}

/** Sources with no variables and no messages. */
export async function sourcesFor(seed: string, start: Clock): Promise<Sources> {
  return { seed, start, people: await loadPeople(seed), vars: new Map(), messages: new Map() };
}

function plain({ text, from }: Value): string {
  return from ? from.message.unescape(from.raw) : text;
}

/** From the outermost separator in. */
function separatorsOf({ field, repetition, component, subcomponent }: Delimiters): string[] {
  return [field, repetition, component, subcomponent];
}

/** A value with its parts, in other delimiters. `write` is given each plain value in it. */
export function rewritten(
  { raw, message }: Required<Value>["from"],
  delimiters: Delimiters,
  write: (text: string) => string,
): string {
  const [theirs, ours] = [message.delimiters, delimiters].map(separatorsOf);
  const at = (part: string, depth: number): string =>
    depth === theirs.length
      ? write(message.unescape(part))
      : (theirs[depth] ? part.split(theirs[depth]) : [part]).map((it) => at(it, depth + 1)).join(ours[depth]);
  return at(raw, 0);
}

/** Fills texts and messages from sources. */
export class Filler {
  readonly #sources: Sources;
  readonly #round: number;
  readonly #scope: Scope;

  constructor(sources: Sources, { label, round = 0, seconds = 0 }: Turn) {
    const { seed, people, start } = sources;
    this.#sources = sources;
    this.#round = round;
    this.#scope = {
      people,
      // A fixture's time moves on with each round, and ours must not.
      visit: { ...start, ms: start.ms - round * UNIT_MS.s },
      minutes: seconds / 60,
      idPrefix: hash(label, hash(seed)).toString(36).toUpperCase().padStart(7, "0"),
      draw: (name) => draws(seed, `${label} ${name}`),
      column: () => undefined,
    };
  }

  /** Plain text. `write` may quote each value for its place. */
  text(text: string, write: (value: Value, offset: number) => string = plain): string {
    if (text.replace(PLACEHOLDER, "").includes("{{")) throw new ValueError("a {{ has no }} after it");
    return text.replace(PLACEHOLDER, (_, inner: string, offset: number) => {
      const name = inner.trim();
      return write(this.#reference(name) ?? { text: this.#generated(name) }, offset);
    });
  }

  /** A condition of `filter`. Values in a pattern match only themselves. */
  condition(text: string, write: (value: Value) => string = (value) => value.text): string {
    const at = indexOutsideBrackets(text, "=~<>");
    return this.text(text, (value, offset) => {
      if (offset < at || at < 0) return value.text;
      if (text[at] === "~") return value.text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
      // `==` is also the test of equality, so a value's own = needs one before it.
      return (text[at] === "=" && offset === at + 1 && value.text.startsWith("=") ? "=" : "") + write(value);
    });
  }

  /** As `message`, but a segment that an override adds goes where the message's structure has it. */
  async placedMessage(template: Message, assignments: readonly string[]): Promise<Message> {
    return this.message(template, assignments, assignments.length > 0 ? await dictionaryOf(template) : undefined);
  }

  /** A message from a template and its overrides. With nothing to fill, its bytes stay as they are. */
  message(template: Message, assignments: readonly string[] = [], structures?: Dictionary): Message {
    const text = template.toString();
    if (assignments.length === 0 && !text.includes("{{")) return template.clone();
    const ours = separatorsOf(template.delimiters);
    const row: Record<string, string> = {};
    let [columns, ids] = [0, 0];
    const column = (value: string): string => value && (row[`#${++columns}`] = value, `{{#${columns}}}`);
    const levelOf = (mark = "\r"): number => "\r\n".includes(mark) ? 0 : (ours.indexOf(mark) + 1 || 4) - 1;
    // A value keeps its parts only where they cannot move their neighbours: those below the level of its place.
    const expand = (text: string, least = 0): string =>
      text.replace(PLACEHOLDER, (whole, inner: string, at: number) => {
        const value = this.#reference(inner.trim());
        // The members of a batch must not share a control id.
        if (template.isBatch && inner.trim() === "controlId") return column(`${this.#generated("controlId")}.${++ids}`);
        if (!value) return this.#generated(inner.trim()), whole;
        if (!value.from) return column(value.text);
        const { raw, message } = value.from;
        const theirs = separatorsOf(message.delimiters);
        const level = Math.max(least, levelOf(text[at - 1]), levelOf(text[at + whole.length]));
        const fits = theirs.every((mark, depth) => !mark || !raw.includes(mark) || (depth > level && ours[depth]));
        return fits ? rewritten(value.from, template.delimiters, column) : column(plain(value));
      });
    const overrides = assignments.map((assignment) => {
      const [target, value] = splitAssignment(assignment) ?? [];
      if (target === undefined || value === undefined) return assignment;
      const path = this.text(target).replace(/:$/, "");
      const { subcomponent, component, repetition } = parsePath(path);
      const isCopy = value !== "" && value.replace(PLACEHOLDER, "") === "";
      const expanded = expand(value, subcomponent ? 3 : component ? 2 : repetition ? 1 : 0);
      return `${path}${isCopy || target.endsWith(":") ? ":" : ""}=${expanded}`;
    });
    const scope: Scope = { ...this.#scope, column: (name) => Object.hasOwn(row, name) ? name : undefined };
    const lines = text.split(COPIED_LINE).map((part, at) =>
      at % 2 === 0 ? expand(part) : this.#segments(part).map(({ raw, message }) => {
        const fields = rewritten({ raw: raw.slice(4), message }, template.delimiters, column);
        return `${raw.slice(0, 3)}${template.delimiters.field}${fields}\r`;
      }).join("")
    );
    const filled = compile(lines.join(""), overrides, scope, structures)(this.#round, row);
    // A template stays in the character set that it was read in, unless it now names another.
    const keepsCharset = filled.charset !== template.charset && filled.raw("MSH-18") === template.raw("MSH-18");
    return keepsCharset && !template.isBatch ? parse(filled.toString(), { charset: template.charset }) : filled;
  }

  /** The segments that a line such as `{{request.QPD}}` or `{{request.OBX[*]}}` copies. */
  #segments(line: string): Required<Value>["from"][] {
    const placeholder = /^\{\{([^{}]*)\}\}$/.exec(line)?.[1].trim() ?? "";
    const [, name, rest] = REFERENCE.exec(placeholder) ?? [];
    const path = this.#reference(placeholder) && name !== "var" ? parsePath(rest) : undefined;
    if (path?.field !== 0 || isHeaderName(path.segment)) {
      throw new ValueError("a line may start with {{ only to copy segments other than the header", {
        hint: "For example: {{request.QPD}} or {{request.OBX[*]}}",
      });
    }
    const message = this.#sources.messages.get(name)!;
    return message === "unknown" ? [] : rawValues(message, rest).filter(Boolean).map((raw) => ({ raw, message }));
  }

  #reference(placeholder: string): Value | undefined {
    const { vars, messages } = this.#sources;
    const [, name, rest] = REFERENCE.exec(placeholder) ?? [];
    if (name === "var") {
      if (vars.has(rest)) return { text: vars.get(rest)! };
      throw new ValueError(`{{${placeholder}}} has no value`, {
        hint: `In a scenario, give it with --var ${rest}=VALUE, or under vars.`,
      });
    }
    // A message that is named `order` must not hide {{order.placer}}.
    if (!messages.has(name) || this.#sources.people.has(placeholder) || placeholder.startsWith("visit.start")) {
      return undefined;
    }
    const { segment, field } = parsePath(rest);
    const message = messages.get(name);
    if (message === "unknown") return { text: STAND_IN };
    if (!message) throw new NoSuchMessage(`cannot fill {{${placeholder}}}: there is no message ${name}`);
    const [raw = ""] = rawValues(message, rest);
    return isLiteral(segment, field) ? { text: raw } : { text: shown(raw, message), from: { raw, message } };
  }

  #generated(placeholder: string): string {
    try {
      return resolverFor(placeholder, this.#scope)(this.#round, {});
    } catch (error) {
      if (!(error instanceof HloError)) throw error;
      const start = `cannot fill {{${placeholder.slice(0, 40)}}}`;
      if (!(error instanceof NoSuchColumn)) throw new ValueError(`${start}: ${error.message}`, { hint: error.hint });
      const names = [...this.#sources.messages.keys()].slice(0, 10).join(", ") || "none";
      throw new ValueError(`${start}: there is no such placeholder or message`, {
        hint: `The messages named so far: ${names}. For the placeholders, see: hlo fixture --help`,
      });
    }
  }
}
