// A configuration in YAML, with the line of each key. Every value is read as text, so `007` and `2.50` stay as typed,
// and becomes a number, true or false only where the schema does not take the text.
import { isMap, isNode, isScalar, isSeq, type Scalar } from "npm:yaml@2.9.1";
import type { TextFile } from "../../files/text_file.ts";
import { YamlFile } from "../../files/yaml.ts";
import type { KeyLines } from "./mistakes.ts";

const SIGNS_HINT = "Put a value in quotes if it starts with *, & or !.";
const CUT_HINT = "Put the value in quotes, with the # inside them if it is a part of it.";

/** A value, its lines, and the way to read a text in it as what else it may be. */
export interface YamlConfig {
  value: unknown;
  lines: KeyLines;
  /** Makes a number, true or false of the text under a key, if it is written as one and without quotes. */
  retype(holder: object, key: string | number): void;
}

function typed(text: string): unknown {
  if (/^[-+]?(\d+\.?\d*|\.\d+)$/.test(text)) return Number(text);
  return /^(true|false)$/i.test(text) ? text.toLowerCase() === "true" : text;
}

/** Whether the comment after an edit or a condition may be the rest of it, as in `NTE-3=Bed #4` or `NTE-3=Bed # 4`. */
function mayBeCut({ type, value, range }: Scalar, text: string): boolean {
  const comment = /[ \t]+#(\S| \d)/y;
  comment.lastIndex = range![1];
  return type === "PLAIN" && /[=~]/.test(String(value)) && comment.test(text);
}

export function readYamlConfig(source: TextFile): YamlConfig {
  const file = new YamlFile(source, "the configuration");
  const unquoted = new Map<object, Set<string | number>>();

  function read(node: unknown, what: string, line: number): { value: unknown; lines: KeyLines } {
    // YAML would drop the first word of such a value.
    if (isNode(node) && (node.tag || node.anchor || !(isScalar(node) || isMap(node) || isSeq(node)))) {
      throw file.error(node, `${what} has a tag or an anchor, which a configuration does not use`, SIGNS_HINT);
    }
    if (isScalar(node) && node.type === "PLAIN" && !node.value) {
      throw file.error(node, `${what} has no value`, "Give it one, or remove it. An empty set of keys is {}.");
    }
    if (isScalar(node) && mayBeCut(node, source.text)) {
      throw file.error(node, `${what} ends at its #, since YAML takes the rest for a comment`, CUT_HINT);
    }
    if (isScalar(node)) return { value: String(node.value), lines: { line } };
    const entries = isSeq(node)
      ? node.items.map((value, key) => ({ key, keyNode: value, value }))
      : file.entries(node, what);
    const value = isSeq(node) ? [] : {};
    const within: KeyLines["within"] = new Map();
    unquoted.set(value, new Set());
    for (const { key, keyNode, value: child } of entries) {
      const inner = read(child, typeof key === "number" ? `an item of ${what}` : key, file.lineOf(keyNode));
      // Not an assignment, which for the key __proto__ would add no key.
      Object.defineProperty(value, key, { value: inner.value, enumerable: true, writable: true });
      within.set(key, inner.lines);
      if (isScalar(child) && child.type === "PLAIN") unquoted.get(value)!.add(key);
    }
    return { value, lines: { line, within } };
  }

  if (file.root === null) throw file.error(file.root, "it holds only comments; the least configuration is {}");
  return {
    ...read(file.root, "the file", file.lineOf(file.root)),
    retype(holder, key): void {
      if (unquoted.get(holder)?.delete(key)) Reflect.set(holder, key, typed(Reflect.get(holder, key)));
    },
  };
}
