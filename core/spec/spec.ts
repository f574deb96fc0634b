// Loads a spec of any kind once, and gives the rules and the field names for each message.
import { HloError } from "../base/errors.ts";
import type { Message } from "../codec/message.ts";
import { type Dictionary, dictionaryOf } from "../standard/dictionary.ts";
import { segmentIds } from "../standard/structure/groups.ts";
import { checkSeverities, type Severities } from "./validate/problem.ts";
import { candidatesFor, type Choice, choose } from "./choose.ts";
import { describeRule, type Guide, type MessageRules, type SpecRule, type UncheckedRule } from "./model.ts";
import { withNames } from "./names.ts";
import { readSources } from "./source.ts";

/** How to load a spec. */
export interface SpecOptions {
  /** Which of a guide's messages to use, where several have one type and event. */
  messageId?: string;
  /** New severities, by the code of a problem or the id of a guide's rule, as in `{ length: "error" }`. */
  severity?: Severities;
  /** Is told if a file is not in UTF-8 or UTF-16, and was read as Windows-1252. */
  onWarning?: (text: string, hint?: string) => void;
}

/** What each kind of spec provides. */
export interface SpecContent extends Pick<Guide, "unchecked" | "ruleIds"> {
  severity?: Severities;
  rulesFor(message: Message): Choice | Promise<Choice>;
  /** The rules that name a message's fields, and the segments that they name. */
  namesFor(message: Message): Promise<{ rules: MessageRules; ids: Iterable<string> } | undefined>;
}

/** A site's or a guide's rules for messages, from `loadSpec`. Programs use only `unchecked`; the rest may change. */
export class Spec {
  /** @ignore */
  readonly severity: Severities;
  /** @ignore */
  readonly ruleIds: string[];
  readonly #content: SpecContent;
  readonly #undecided = new Set<SpecRule>();
  readonly #dictionaries = new WeakMap<object, Map<Dictionary, Dictionary>>();

  /** @ignore */
  constructor(content: SpecContent, severity: Severities = {}) {
    checkSeverities(severity, content.ruleIds);
    this.#content = content;
    this.ruleIds = content.ruleIds;
    this.severity = { ...content.severity, ...severity };
  }

  /** Its rules that cannot be checked, with those that could not be decided for some message so far. */
  get unchecked(): UncheckedRule[] {
    const known = new Set(this.#content.unchecked.map(({ rule }) => rule));
    const undecided = [...this.#undecided].map(describeRule).filter((rule) => !known.has(rule));
    return [...this.#content.unchecked, ...undecided.map((rule) => ({ reason: "rules that gave no verdict", rule }))];
  }

  /** @ignore */
  readonly undecided = (rule: SpecRule): void => void this.#undecided.add(rule);

  /** @ignore */
  async rulesFor(message: Message): Promise<Choice> {
    return await this.#content.rulesFor(message);
  }

  /**
   * The dictionary of a message's version, with the spec's names for segments and fields.
   * @ignore
   */
  async dictionaryFor(message: Message): Promise<Dictionary> {
    const dictionary = await dictionaryOf(message);
    const names = await this.#content.namesFor(message);
    if (!names) return dictionary;
    return this.#dictionaries.getOrInsert(names.ids, new Map())
      .getOrInsertComputed(dictionary, () => withNames(dictionary, names.rules, names.ids));
  }
}

function guideContent(guide: Guide, messageId: string | undefined): SpecContent {
  const { messages } = guide;
  const preferred = messages.find(({ ids }) => ids[0] === messageId) ??
    messages.find(({ ids }) => ids.includes(messageId!));
  if (messageId !== undefined && !preferred) {
    const hint = `Its messages are ${messages.map(({ ids }) => ids[0]).join(", ")}.`;
    throw new HloError(`cannot load the spec: it has no message ${messageId}`, { hint });
  }
  return {
    ...guide,
    rulesFor: (message) => choose(messages, message, preferred),
    namesFor(message) {
      const [rules] = candidatesFor(messages, message, preferred).messages;
      return Promise.resolve(rules && { rules, ids: segmentIds(rules.structure) });
    },
  };
}

/**
 * Loads a spec: a YAML file that amends the standard, the folder of an IGAMT export, or a static profile. Throws
 * `HloError`, with the file and line, if it is broken.
 */
export async function loadSpec(path: string, { messageId, severity, onWarning }: SpecOptions = {}): Promise<Spec> {
  const { sources, isFolder } = await readSources(path, onWarning);
  if (isFolder || /^\s*</.test(sources[0].text)) {
    const { loadGuide } = await import("./guide.ts");
    return new Spec(guideContent(loadGuide(path, sources), messageId), severity);
  }
  if (messageId !== undefined) {
    throw new HloError(`cannot choose the message ${messageId}: a YAML spec has one set of rules for each type`);
  }
  const [{ readSiteSpec }, { siteContent }] = await Promise.all([import("./site/read.ts"), import("./site/amend.ts")]);
  return new Spec(siteContent(readSiteSpec(sources[0])), severity);
}
