// Redacts a message value by value. A value is copied only if the allow-list names it, so whatever this walk fails to
// understand is replaced.
import { charsetNamed, concatBytes } from "../../codec/charsets/charset.ts";
import { encodingCharacters } from "../../codec/delimiters.ts";
import { ValueError } from "../../base/errors.ts";
import { type Message, parse, parseIn } from "../../codec/message.ts";
import { type Selection, selection } from "../selection.ts";
import { sections } from "../../standard/walk.ts";
import { keyedDigest } from "./digest.ts";
import { isQuantity } from "./forms.ts";
import { Identifiers, PatientNames, searchable, type Searched } from "./identifiers.ts";
import { allowList, type Verdict } from "./kept_values.ts";
import { linesOf, rewritten, type SegmentLine, type Slot } from "./lines.ts";
import { RecentMessages } from "./recent_messages.ts";
import { type Candidate, Standard } from "./places.ts";
import { Pseudonyms, REDACTED } from "./pseudonyms.ts";
import { dateKind, Replacements } from "./replacement.ts";

/** How to redact. */
export interface RedactOptions {
  /** The secret that decides every pseudonym. The default is random, and lasts as long as the process. */
  key?: string;
  /** More paths to keep, unchecked. An index that is left out covers all: `OBX-5` is that of every OBX. */
  keep?: readonly string[];
}

/** How to redact what was on the wire, where times and line ends are evidence. */
export interface RedactorOptions extends RedactOptions {
  /** Keeps dates and times, but for those of births and deaths and those in OBX-5. */
  keepTimes?: boolean;
  /** Keeps line ends and an irregular MSH-2 as written, and checks an ack against the message that it answers. */
  onWire?: boolean;
}

interface Rules {
  standard: Standard;
  verdictOf: (candidate: Candidate) => Verdict;
  replacements: Replacements;
  keeps: Selection | undefined;
  /** The patients of the other messages of the file or batch. */
  others: PatientNames;
  recent: RecentMessages | undefined;
  options: RedactorOptions;
}

const ODD_SEGMENT = "ZZZ";
// Any character outside ASCII can be a delimiter, and MSH-2 is copied.
const WORD = /^[\p{Lu}\p{Ll}\p{Lo}]|[\p{Lu}\p{Ll}\p{Lo}]{3}/u;
const VERSION = /^ *v?\d[\d.]*\w? *$/i;
// The start of a segment whose line end was lost.
const GLUED = /(?<=.)(?:PID|NK1|GT1|IN1|NTE)\|\d\|/;
// That, or a line that was joined to a value.
const JOINED = new RegExp(String.raw`\n|\WX0[AD]\W|${GLUED.source}`);

/** Where a line stops being what its id says. The places of the values from there on mean nothing. */
function soundLength({ id, text, slots }: SegmentLine): number {
  if (!id) return 0;
  const joined = text.search(JOINED);
  if (id !== "MSH") return joined < 0 ? text.length : joined;
  // The patient's fields are not read as such, so the header cannot be searched for what they hold.
  if (GLUED.test(text)) return 0;
  // With no version in MSH-12, the fields have slipped, or the other segments follow on this line.
  const version = slots.find(({ field }) => field === 12);
  return version && !VERSION.test(version.text) ? 0 : joined < 0 ? text.length : joined;
}

function dateVerdict({ options }: Rules, { text, place }: Slot): Verdict {
  const kind = dateKind(text);
  const isKeptTime = options.keepTimes && kind === "true" && !place.isLifeEvent && place.field !== "OBX-5";
  return kind === "placeholder" || isKeptTime ? "if-clean" : "never";
}

/** Gives each value its verdict, and gathers what is replaced. */
function judge(rules: Rules, message: Message, lines: SegmentLine[]): { identifiers: Identifiers; ids: Set<string> } {
  const identifiers = new Identifiers();
  const ids = new Set<string>();
  const occurrences = new Map<string, number>();
  for (const line of lines) {
    const sound = soundLength(line);
    const occurrence = (occurrences.get(line.id) ?? 0) + 1;
    occurrences.set(line.id, occurrence);
    const segment = rules.keeps && message.segment(line.id, occurrence);
    for (const slot of line.slots) {
      const { kind } = slot.place;
      const isStray = slot.start >= sound;
      slot.verdict = kind === "date" ? dateVerdict(rules, slot) : rules.verdictOf(slot);
      if (isStray && slot.verdict === "if-clean" && kind !== "date") slot.verdict = "never";
      if (slot.verdict === "never") {
        identifiers.add(slot);
        if (isStray) identifiers.addStray(slot.text);
        if (kind === "id") ids.add(slot.text);
      }
      if (segment && rules.keeps!(segment, occurrence, slot)) slot.verdict = "always";
    }
  }
  return { identifiers, ids };
}

function isFreeOf(identifiers: Identifiers, slot: Slot, searched: Searched): boolean {
  const { text, place } = slot;
  // A control id is often made of the time, which is no reason to hide the time.
  if (place.kind === "date" && text.length >= 12 && dateKind(text) === "true") return !identifiers.holdsLifeEvent(text);
  if (identifiers.occurIn(searched)) return false;
  if (place.fieldType !== "SN" || !slot.sibling(4)) return true;
  // The parts of a structured number can spell a phone number together.
  const joined = [2, 3, 4].map((index) => slot.sibling(index)).join("");
  return isQuantity(joined) && !identifiers.occurIn(searchable(joined));
}

function redactText(rules: Rules, message: Message, source: string): string {
  if (WORD.test(encodingCharacters(message.delimiters))) {
    throw new ValueError("cannot redact the message: MSH-2 holds a word, and not the encoding characters");
  }
  const lines = linesOf(rules.standard, message, source, rules.options.onWire);
  const { identifiers, ids } = judge(rules, message, lines);
  const known = [identifiers, ...rules.recent?.note(message, identifiers) ?? []];
  const isClean = (slot: Slot): boolean => {
    const searched = searchable(slot.text);
    for (const it of known) if (!isFreeOf(it, slot, searched)) return false;
    return !rules.others.occurIn(searched);
  };
  const write = (slot: Slot): string =>
    slot.verdict === "always" || (slot.verdict === "if-clean" && isClean(slot))
      ? slot.raw
      : message.escape(rules.replacements.of(slot, ids));
  const { field } = message.delimiters;
  let result = "";
  for (const line of lines) {
    const { id } = line;
    const end = rules.options.onWire ? line.end : "\r";
    // A line that was broken just before DOE| looks like a segment.
    const isName = id && !rules.standard.hasSegment(id) && identifiers.occurIn(searchable(id));
    if (!id) result += ODD_SEGMENT + field + REDACTED + end;
    else result += (isName ? ODD_SEGMENT : id) + rewritten(line, `${end || "\r"}ADD${field}`, write) + end;
  }
  return result;
}

let randomKey: string | undefined;
let last: { key: string; pseudonyms: Promise<Pseudonyms> } | undefined;
let loaded: Promise<Pick<Rules, "standard" | "verdictOf">> | undefined;

/** The pseudonyms of a key, or of this process's random key. */
export async function pseudonymsFor(key: string = randomKey ??= crypto.randomUUID()): Promise<Pseudonyms> {
  if (key === "") throw new ValueError("cannot redact with an empty key", { hint: "Give no key to get a random one." });
  if (last?.key !== key) last = { key, pseudonyms: keyedDigest(key).then((digest) => new Pseudonyms(digest)) };
  return await last.pseudonyms;
}

/** Loads all that `redact` needs, and gives a function that redacts at once. Nothing kept names one of `others`. */
export async function redactor(options: RedactorOptions, others: PatientNames): Promise<(message: Message) => Message> {
  const rules: Rules = {
    others,
    options,
    recent: options.onWire ? new RecentMessages() : undefined,
    replacements: new Replacements(await pseudonymsFor(options.key), options.keepTimes ?? false),
    keeps: options.keep?.length ? selection(options.keep) : undefined,
    ...await (loaded ??= Standard.load().then((standard) => ({ standard, verdictOf: allowList(standard.tables) }))),
  };
  return (whole) => {
    if (!whole.isBatch) return parseIn(redactText(rules, whole, whole.toString()), whole.charset);
    const done = [...sections(whole)].map(({ message, segments, member }) => ({
      text: redactText(rules, message, member ? message.toString() : `${segments[0]}\r`),
      charset: message.charset,
    }));
    if (done.length === 1) return parseIn(done[0].text, done[0].charset);
    return parse(concatBytes(done.map(({ text, charset }) => charsetNamed(charset).encode(text))));
  };
}

/**
 * A copy of a message or a batch in which every value is replaced by a pseudonym, except those on an allow-list. Under
 * one key, a value always gets the same pseudonym and all dates move by the same number of days. This meets no legal
 * standard by itself: read the result before you share it.
 */
export async function redact(message: Message, options: RedactOptions = {}): Promise<Message> {
  const patients = new PatientNames();
  patients.add(message);
  return (await redactor({ key: options.key, keep: options.keep }, patients))(message);
}
