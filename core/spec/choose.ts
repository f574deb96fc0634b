// Chooses which of a guide's messages a message is checked against.
import type { Message } from "../codec/message.ts";
import { matchGroups } from "../standard/structure/groups.ts";
import { elementsAt, GroupElement, type PartElement, SegmentElement } from "./validate/elements.ts";
import type { Problem, Severity } from "./validate/problem.ts";
import { bindingError } from "./validate/rules.ts";
import { numberSegments, valuesOf } from "../standard/walk.ts";
import type { GuideMessage, MessageRules, SpecRule } from "./model.ts";

/** The rules for a message, or why there are none. A message of the wrong event has both. */
export interface Choice {
  rules?: MessageRules;
  refusal?: {
    code: Problem["code"];
    field: number;
    name: string;
    text: string;
    /** The default is an error. */
    severity?: Severity;
  };
  /** The messages that it may be, where MSH-21 is valued and leaves several. `bestFit` chooses among them. */
  candidates?: Candidates;
}

const PROFILE_ID = 21;

/** The refusal of a message whose type is not among these. */
export function unknownMessage(types: string[]): Choice["refusal"] {
  const text = `is not a message of the spec, which has ${[...new Set(types)].join(", ")}`;
  return { code: "unknown-message", field: 9, name: "Message Type", text };
}

/** Whether a message keeps the rules that a guide's message has about MSH-21. Undefined if none gives a verdict. */
function fitsProfileId({ structure, rules = [] }: GuideMessage, message: Message): boolean | undefined {
  const lines = numberSegments(message.segments().slice(0, 1));
  const type = structure.slots[0].segment;
  if (!type) return false;
  const header = new SegmentElement(lines[0], 0, type);
  const { root } = matchGroups(structure, [header.segment]);
  const whole = new GroupElement(root, structure.name, structure.slots, [header]);
  const about = (list: SpecRule[] | undefined, ...start: number[]): SpecRule[] =>
    (list ?? []).filter(({ kind, target }) =>
      kind === "statement" && start.every((it, at) => target[at]?.position === it)
    );
  const repetitions = header.children(PROFILE_ID);
  const part = type.fields[PROFILE_ID - 1];
  const results = [
    ...about(rules, 1, PROFILE_ID).map(({ test }) => test(whole)),
    ...about(type.rules, PROFILE_ID).map(({ test }) => test(header)),
    // The rules of its data type may rule a message out, but are too general to choose one.
    ...about(part?.type.rules).map(({ test }) => repetitions.some((it) => test(it) !== false) && undefined),
    ...part?.binding ? [repetitions.some((it) => !bindingError(it, part.binding!))] : [],
    ...(part?.type.components ?? []).flatMap(({ constant }, at) =>
      constant
        ? [
          elementsAt(header, [{ position: PROFILE_ID }, { position: at + 1 }]).some((it) =>
            (it as PartElement).text === constant
          ),
        ]
        : []
    ),
  ];
  return repetitions.length > 0 && !results.includes(false) && (results.includes(true) || undefined);
}

/** The messages that MSH-21 leaves. The first `fitting` of them are those that it names, or whose rules for it are kept. */
interface Candidates {
  messages: GuideMessage[];
  fitting: number;
}

function byProfileId(all: GuideMessage[], message: Message): Candidates {
  const values = valuesOf(message.segments()[0]).filter(({ field }) => field === PROFILE_ID);
  const named = all.filter(({ ids }) => values.some(({ text }) => ids.includes(text)));
  const verdicts = Map.groupBy(all.filter((it) => !named.includes(it)), (it) => fitsProfileId(it, message));
  const fitting = [...named, ...verdicts.get(true) ?? []];
  // A message that has no rule for MSH-21 fits any value, unless that value is another's id.
  const silent = named.length > 0 ? [] : verdicts.get(undefined) ?? [];
  return { messages: fitting.length > 0 ? [...fitting, ...silent] : all, fitting: fitting.length };
}

/** The guide's messages that a message may be, which are all of its type and event unless MSH-21 tells them apart. */
export function candidatesFor(all: GuideMessage[], message: Message, preferred?: GuideMessage): Candidates {
  const { type, event } = message.header;
  // Without a type, the rules of the message that was meant will say that it is missing.
  const ofType = all.filter((it) => it.type === type || type === "");
  const exact = ofType.filter((it) => it.event === event);
  // An ack has the same structure whatever it answers.
  const takesAny = (it: GuideMessage): boolean => !event || type === "ACK" || /^(?:|ALL|varies|\*)$/i.test(it.event);
  const isMeant = preferred && ofType.includes(preferred) && (exact.includes(preferred) || takesAny(preferred));
  const messages = isMeant ? [preferred] : exact.length > 0 ? exact : ofType.filter(takesAny);
  return messages.length > 1 ? byProfileId(messages, message) : { messages, fitting: 0 };
}

/** How many problems a message has under one of a guide's messages. */
export interface Tally {
  errors: number;
  warnings: number;
}

/** Settles a choice that has candidates. The one with the fewest errors wins, and a warning names it. */
export function bestFit(choice: Choice, count: (rules: MessageRules) => Tally): Choice {
  const { messages, fitting } = choice.candidates!;
  const tallies = messages.map((rules, at) => ({ rules, isClaimed: at < fitting, ...count(rules) }));
  const [best] = tallies.sort((a, b) => a.errors - b.errors || +b.isClaimed - +a.isClaimed || a.warnings - b.warnings);
  const { rules, errors } = best;
  if (fitting === 1 && best.isClaimed) return { rules };
  // A message that keeps every rule of one of the guide's messages conforms to the guide, whichever was meant.
  if (fitting === 0 && errors > 0) return choice;
  const reason = errors === 0 ? "under which it has no error" : "under which it has the fewest errors";
  const text = `${choice.refusal!.text}; checked as ${rules.ids[0]}, ${reason}`;
  return { rules, refusal: { ...choice.refusal!, severity: "warning", text } };
}

/** The rules for a message. `preferred` is the one that the user named. */
export function choose(all: GuideMessage[], message: Message, preferred?: GuideMessage): Choice {
  const candidates = candidatesFor(all, message, preferred);
  const { messages } = candidates;
  if (messages.length === 1) return { rules: messages[0] };
  if (messages.length > 1) {
    const ids = messages.map(({ ids }) => ids[0]).join(", ");
    const text = `does not say which of the spec's messages this is; choose with --message-id from ${ids}`;
    return {
      refusal: { code: "ambiguous-message", field: PROFILE_ID, name: "Message Profile Identifier", text },
      candidates: message.raw(`MSH-${PROFILE_ID}`) ? candidates : undefined,
    };
  }
  const meant = preferred ?? (all.length === 1 ? all[0] : undefined);
  const refusal = unknownMessage(all.map(({ type, event }) => event ? `${type}^${event}` : type));
  return { refusal, rules: meant?.type === message.header.type ? meant : undefined };
}
