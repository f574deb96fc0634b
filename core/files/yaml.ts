// Reads the YAML of specs, scenarios and canned replies. Every value stays text as it was typed, and every mistake is
// an error with its line.
import { gather } from "./gather.ts";
import { isAlias, isMap, isNode, isScalar, isSeq, LineCounter, parseDocument } from "npm:yaml@2.9.1";
import { HloError, reasonOf } from "../base/errors.ts";
import { type OnGuess, type TextFile, textFileOf } from "./text_file.ts";

/** The most bytes in a scenario or a file of replies. */
const MAX_YAML_BYTES = 1024 * 1024;

const QUOTE_HINT = "Put a value in quotes if it starts with {{ or holds a colon and a space, and inside [ ] if it " +
  "holds a bracket, a brace or a comma.";

/** A key and its value. */
export interface Entry {
  key: string;
  keyNode: unknown;
  value: unknown;
}

/** A mistake at a line of a YAML file. */
class YamlError extends HloError {
  override name = "HloError";
}

/** A parsed file, and the ways to read its nodes. */
export class YamlFile {
  readonly path: string;
  readonly root: unknown;
  readonly #kind: string;
  readonly #lines = new LineCounter();

  /** `kind` names the file in errors, as in "the spec". */
  constructor({ path, text }: TextFile, kind: string) {
    this.path = path;
    this.#kind = kind;
    // The failsafe schema keeps the code 00123 as it is written. The library's check for equal keys is quadratic.
    const { errors: [error], contents } = parseDocument(text.replace(/\r(?!\n)/g, "\n"), {
      schema: "failsafe",
      uniqueKeys: false,
      prettyErrors: false,
      lineCounter: this.#lines,
    });
    this.root = contents;
    if (!error) return;
    if (error.code === "MULTIPLE_DOCS") throw this.#errorAt(error.pos[0], "bad YAML: a file holds only one document");
    const hint = error.code === "TAB_AS_INDENT" ? "Indent with spaces." : QUOTE_HINT;
    throw this.#errorAt(error.pos[0], `bad YAML: ${error.message.slice(0, 200)}`, hint);
  }

  #lineAt(offset: number): number {
    return Math.max(this.#lines.linePos(offset).line, 1);
  }

  #errorAt(offset: number, what: string, hint?: string): HloError {
    return new YamlError(`cannot load ${this.#kind}: ${this.path}:${this.#lineAt(offset)}: ${what}`, { hint });
  }

  lineOf(node: unknown): number {
    return this.#lineAt(offsetOf(node));
  }

  error(node: unknown, what: string, hint?: string): HloError {
    return this.#errorAt(offsetOf(node), isAlias(node) ? "an alias is never expanded; write its value" : what, hint);
  }

  /** Gives the node's line to a mistake that `read` finds. */
  async at<T>(node: unknown, read: () => T | Promise<T>): Promise<T> {
    try {
      return await read();
    } catch (error) {
      if (error instanceof YamlError || !(error instanceof HloError)) throw error;
      throw this.error(node, error.message, error.hint);
    }
  }

  /** One value that is not empty. */
  text(node: unknown, what: string): string {
    if (isScalar(node) && String(node.value ?? "") !== "") return String(node.value);
    throw this.error(node, `${what} must be one value`, isMap(node) ? QUOTE_HINT : undefined);
  }

  /** The items of a list. One value counts as a list of one, and an absent node as an empty list. */
  items(node: unknown): unknown[] {
    return isSeq(node) ? node.items : node === undefined ? [] : [node];
  }

  /** The keys of a map, each of which must be `known` if that is given. */
  entries(node: unknown, what: string, known?: string[]): Entry[] {
    if (node === null || node === undefined || (isScalar(node) && !node.value)) return [];
    if (!isMap(node)) throw this.error(node, `${what} must be a list of keys, each with a colon and its value`);
    const seen = new Set<string>();
    return node.items.map(({ key: keyNode, value }) => {
      const key = this.text(keyNode, "a key");
      if (seen.has(key)) throw this.error(keyNode, `${key} is given twice`);
      if (known && !known.includes(key)) {
        throw this.error(keyNode, `${key} is not a key of ${what}`, `Its keys are ${known.join(", ")}.`);
      }
      if (value === null) throw this.error(keyNode, `${key} has no value`);
      seen.add(key);
      return { key, keyNode, value };
    });
  }

  /** The values of a map, by their keys. */
  values<K extends string>(node: unknown, what: string, known: K[]): Partial<Record<K, unknown>> {
    return Object.fromEntries(this.entries(node, what, known).map(({ key, value }) => [key, value])) as never;
  }

  /** A node as objects, arrays and text, each text having passed through `fill`. */
  plain(node: unknown, what: string, fill: (text: string) => string): unknown {
    if (isSeq(node)) return node.items.map((item) => this.plain(item, what, fill));
    if (!isMap(node) || isMap(node.items[0]?.key)) return fill(this.text(node, what));
    return Object.fromEntries(this.entries(node, what).map(({ key, value }) => [key, this.plain(value, key, fill)]));
  }

  /** The value of a key at the top of the file. */
  top(key: string): unknown {
    return isMap(this.root) ? this.root.get(key, true) : undefined;
  }

  /** Refuses a `version` other than this one. It is checked first, since a later form has keys that we do not know. */
  checkVersion(version: number): void {
    const node = this.top("version");
    if (!node || this.text(node, "version") === `${version}`) return;
    const hint = "It is the version of this file's form, not of HL7. A later form needs a later hlo.";
    throw this.error(node, `version must be ${version}`, hint);
  }
}

function offsetOf(node: unknown): number {
  return isNode(node) ? node.range?.[0] ?? 0 : 0;
}

/** Reads and parses a file of up to `MAX_YAML_BYTES`. */
export async function readYaml(path: string, kind: string, onGuess?: OnGuess): Promise<YamlFile> {
  let bytes;
  try {
    bytes = await gather((await Deno.open(path)).readable, MAX_YAML_BYTES);
    if (bytes.length > MAX_YAML_BYTES) throw new Error("it is larger than 1 MiB");
  } catch (cause) {
    throw new HloError(`cannot load ${kind}: ${path}: ${reasonOf(cause)}`, { cause });
  }
  return new YamlFile(textFileOf(path, bytes, onGuess), kind);
}
