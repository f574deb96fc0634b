// What `get` asks of a message: the values at some paths.
import { shown } from "../codec/comparison.ts";
import { holderOf, rawValues, type Scope } from "../codec/condition.ts";
import { hasWildcard, parsePath, type Path, splitPaths } from "../codec/path.ts";
import { isLiteral } from "../codec/segment.ts";
import type { FileMessage } from "../files/reader.ts";

/** A message, and the headers of its batch if it has one. */
export type Subject = Pick<FileMessage, "message"> & Partial<Pick<FileMessage, "envelope">>;
/** A path as it was typed, and parsed. */
export type Column = { text: string; path: Path };
/** One value, or every match of a path that has `*` or a selector. */
export type Cell = string | string[];

/** Reads paths with commas between them. */
export function parseColumns(list: string): Column[] {
  return splitPaths(list).map((text) => ({ text, path: parsePath(text) }));
}

/** A column's value. With `asText`, it is unescaped even if it has parts. */
export function cellOf({ text, path }: Column, { message, envelope }: Subject, asText?: true, scope?: Scope): Cell {
  const holder = holderOf(path, message, envelope);
  const literal = isLiteral(path.segment, path.field);
  const plain = (raw: string): string => asText && !literal ? holder.unescape(raw) : shown(raw, holder, literal);
  if (!scope && !hasWildcard(path)) return plain(holder.raw(text));
  const found = rawValues(holder, text, holder === message ? scope : undefined);
  return hasWildcard(path) ? found.map(plain) : plain(found[0]);
}
