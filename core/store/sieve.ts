// SQL that passes over the messages in which some plain ASCII text, the needle, cannot be read. It lets through all that
// hold it in any case, and all in which it could be written otherwise:
//
// - with an escape that stands for one of its characters (\X41\), or for nothing between two (\H\, \N\, \.fi\ and the like);
// - across an ADD segment, or an escape sequence of ISO 2022 that shifts to no text;
// - under other delimiters than the usual ones, which a later header may declare too.

/** What a needle may be made of. LIKE gives none of these a meaning, and every character set has them as ASCII does. */
export const NEEDLE_RUN: RegExp = /[A-Za-z0-9.-]+/g;

/** The two values of a sieve: the needle for LIKE as `$1`, and as `$8` a pattern for the escapes that could hide it. */
export function sieveValues(needle: string): [like: string, escapes: string] {
  const characters = [...new Set(needle.toLowerCase() + needle.toUpperCase())];
  const own = characters.join("").replace("-", "\\-");
  const codes = characters.map((character) => character.charCodeAt(0).toString(16)).join("|");
  const between = String.raw`(?<=[${own}]\\)(?:[HN]|[.][^b][^\\]*)\\[${own}\\]`;
  const hex = `X(?:[0-9a-f]{2})*(?:${codes})`;
  // A shift into Japanese text or out of it stands beside a character that no needle has.
  const idleShift = String.raw`\x1b(?![$]B[!-~]{2})(?<!\x1b[$]B[!-~]+\x1b)`;
  return [`%${needle.toLowerCase()}%`, String.raw`\\(?:${between}|${hex})|${idleShift}`];
}

let latest: { source: string; pattern: RegExp } | undefined;

/** SQLite's function `hlo_matches`, which stands in for PostgreSQL's `~*`. */
export function matches(text: unknown, source: unknown): number {
  if (latest?.source !== source || !latest) {
    latest = { source: String(source), pattern: new RegExp(String(source), "i") };
  }
  return +latest.pattern.test(String(text));
}

// LIKE and GLOB are three times as quick as instr, and quickest if a rare character follows the first wildcard. They stop
// at a NUL, which one test finds by adding an ADD that they then never reach.
const TEXT = "CAST(content AS TEXT)";
const ADD_OR_MSH = "[AM][DS][DH]";
const [CR, LF, ESC] = "\r\n\x1b";

export const SQLITE_SIEVE: string = String.raw`(${TEXT} LIKE $1
  OR substr(content, 1, 9) <> CAST('MSH|^~\&|' AS BLOB) AND substr(content, 1, 10) <> CAST('MSH|^~\&#|' AS BLOB)
  OR ${TEXT} GLOB '*${CR}${ADD_OR_MSH}*' OR ${TEXT} GLOB '*${LF}${ADD_OR_MSH}*'
  OR content || '${LF}ADD' NOT GLOB '*${LF}ADD'
  OR (${TEXT} GLOB '????????*\*' AND (${TEXT} GLOB '*\[XHN]*' OR ${TEXT} GLOB '*\.[^b]*') OR ${TEXT} GLOB '*${ESC}*')
    AND hlo_matches(${TEXT}, $8))`;

/** The `escape` encoding doubles a backslash, and leaves the rest of ASCII as it is. */
export const POSTGRES_SIEVE: string = String.raw`(lower(encode(content, 'escape') COLLATE "C") LIKE $1
  OR encode(substr(content, 1, 9), 'hex') <> '4d53487c5e7e5c267c'
    AND encode(substr(content, 1, 10), 'hex') <> '4d53487c5e7e5c26237c'
  OR encode(content, 'escape') COLLATE "C" ~ E'[\\r\\n](ADD|MSH)|\\\\\\\\([XHN]|[.][^b])|\\x1b'
    AND replace(encode(content, 'escape'), E'\\\\', E'\\') COLLATE "C" ~* (E'[\\r\\n](ADD|MSH)|' || $8))`;
