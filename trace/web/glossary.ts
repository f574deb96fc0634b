// Gathers the names of fields and the meanings of codes that a report's messages call for, and no others.
import type { Message } from "../../core/codec/message.ts";
import { kindOfMessage } from "../../core/store/record.ts";
import {
  type Definition,
  loadDictionary,
  loadPackagedTables,
  type PackagedTables,
} from "../../core/standard/dictionary.ts";
import type { Spec } from "../../core/spec/spec.ts";
import type { Glossary, Named, Names } from "./report_data.ts";

const VERSION = /MSH(.)(?:(?:(?!\1)[^\r\n])*\1){10}(2\.\d(?:\.\d)?)/;
const WORD = /[\w./<>=+-]+/g;
// Ids, times and documents are most of the words of a feed, and none of them is in the dictionary.
const LONGEST_CODE = 20;
const LONG_NUMBER = /\d{5}/;
const HEADER_CHARS = 4096;

export class GlossaryBuilder {
  readonly #tables: PackagedTables;
  readonly #spec: Spec | undefined;
  /** The frames that share their names: one of them, and the words that could be a segment, a data type or a code. */
  readonly #groups = new Map<string, { version: string; message?: Message; words: Set<string> }>();

  private constructor(tables: PackagedTables, spec: Spec | undefined) {
    this.#tables = tables;
    this.#spec = spec;
  }

  /** A spec's names take the place of the standard's. */
  static async load(spec?: Spec): Promise<GlossaryBuilder> {
    return new GlossaryBuilder(await loadPackagedTables(), spec);
  }

  /** Takes a frame, and gives the key under which the glossary will have its names. */
  add(text: string, read: () => Message | undefined): string {
    const version = VERSION.exec(text.slice(0, HEADER_CHARS))?.[2] ?? "";
    const [message] = this.#spec && read()?.messages() || [];
    const key = message ? `${version} ${kindOfMessage(message)}` : version;
    const { words } = this.#groups.getOrInsertComputed(key, () => ({ version, message, words: new Set() }));
    for (const word of text.match(WORD) ?? []) {
      if (word.length <= LONGEST_CODE && !LONG_NUMBER.test(word)) words.add(word);
    }
    return key;
  }

  async build(): Promise<Glossary> {
    const glossary: Glossary = { names: {}, meanings: {} };
    for (const [key, { version, message, words }] of this.#groups) {
      const dictionary = await (message ? this.#spec!.dictionaryFor(message) : loadDictionary(version));
      const names: Names = glossary.names[key] = { segments: {}, types: {} };
      const addType = (type: string): void => {
        const components = dictionary.components(type);
        if (!components?.length || names.types[type]) return;
        names.types[type] = [];
        names.types[type] = components.map(named);
      };
      const named = ({ name, type, table }: Definition): Named => {
        addType(type);
        if (!table) return [name, type];
        const used = Object.entries(this.#tables[table]?.values ?? {}).filter(([code]) => words.has(code));
        if (used.length > 0) Object.assign(glossary.meanings[table] ??= {}, Object.fromEntries(used));
        return [name, type, table];
      };
      for (const word of words) {
        const segment = dictionary.segment(word);
        if (segment) names.segments[word] = { name: segment.name, fields: segment.fields.map(named) };
        addType(word);
      }
    }
    return glossary;
  }
}
