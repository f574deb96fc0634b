// A mistake in a configuration: the key that is wrong and, where the configuration is a file, its line.
import { HloError } from "../../base/errors.ts";

/** The way from the top of a configuration to one value, as in `["listeners", 0, "port"]`. */
export type KeyPath = readonly (string | number)[];

/** The line of a value, and of the values within it. */
export interface KeyLines {
  line: number;
  within?: Map<string | number, KeyLines>;
}

/** A configuration's file, under the name by which it was asked for. */
export interface ConfigLines {
  name: string;
  lines: KeyLines;
}

/** What is wrong with one key. */
export interface Mistake {
  path: KeyPath;
  /** Goes on from the key's name, as in "is missing". */
  text: string;
  hint?: string;
}

export function keyName(path: KeyPath): string {
  return path.map((key) => typeof key === "number" ? `[${key}]` : `.${key}`).join("").slice(1) || "it";
}

/** The line of a key or, if the file lacks it, of the nearest key above it. */
export function lineOf({ lines }: ConfigLines, path: KeyPath): number {
  for (const key of path) {
    const inner = lines.within?.get(key);
    if (!inner) break;
    lines = inner;
  }
  return lines.line;
}

/** As in `hlo.yaml:12: links.LAB.port must be…`. */
export function describeMistake(file: ConfigLines | undefined, { path, text }: Mistake): string {
  return `${file ? `${file.name}:${lineOf(file, path)}: ` : ""}${keyName(path)} ${text}`;
}

/** A configuration cannot be used. The message gives the first mistake. */
export class ConfigError extends HloError {
  override name = "HloError";
  /** Every mistake, in the order of the file, as an error of its own. */
  readonly all: HloError[];

  /** `file` is a `Settings.source`. There must be a mistake. */
  constructor(file: ConfigLines | undefined, mistakes: Mistake[]) {
    const sorted = file ? mistakes.toSorted((a, b) => lineOf(file, a.path) - lineOf(file, b.path)) : mistakes;
    const all = sorted.map((mistake) =>
      new HloError(`bad configuration${file ? " in" : ":"} ${describeMistake(file, mistake)}`, { hint: mistake.hint })
    );
    const more = file && all.length > 1 ? `To list all ${all.length} mistakes: hlo check` : undefined;
    super(all[0].message, { code: "bad-configuration", hint: all[0].hint ?? more });
    this.all = all;
  }
}

/** A file that is not JSON or YAML at all, from this line on. */
export function unreadableAt(name: string, line: number, what: string, hint?: string): HloError {
  return new HloError(`cannot read the configuration: ${name}:${line}: ${what}`, { code: "bad-configuration", hint });
}

/** Throws if there is a mistake. */
export function refuseMistakes(file: ConfigLines | undefined, mistakes: Iterable<Mistake>): void {
  const all = [...mistakes];
  if (all.length > 0) throw new ConfigError(file, all);
}
