// SQL that passes over the messages in which some plain ASCII text, the needle, cannot be read. It lets through all that
// hold it in any case, and all in which it could be written otherwise:
//
// - with an escape that stands for bytes (\X41\), or for nothing or blanks (\H\, \N\, \.fi\, \.sk\ and the like);
// - across an ADD segment, or an escape sequence of ISO 2022;
// - under other delimiters than the usual ones, which a later header may declare too.

/** What a needle may be made of. LIKE gives none of these a meaning, and every character set has them as ASCII does. */
export const NEEDLE_RUN: RegExp = /[A-Za-z0-9.-]+/g;

// LIKE and GLOB are three times as quick as instr, but stop at a NUL.
const TEXT = "CAST(content AS TEXT)";

/** `$1` is the needle in lower case, between percent signs. */
export const SQLITE_SIEVE: string = String.raw`(${TEXT} LIKE $1
  OR substr(content, 1, 9) <> CAST('MSH|^~\&|' AS BLOB) AND substr(content, 1, 10) <> CAST('MSH|^~\&#|' AS BLOB)
  OR ${TEXT} GLOB '????????*\*' AND (${TEXT} GLOB '*\[XHN]*' OR ${TEXT} GLOB '*\.[^b]*')
  OR ${TEXT} GLOB '*ADD[^A-Z]*' OR ${TEXT} GLOB '?*MSH*' OR ${TEXT} GLOB '*${"\x1b"}*'
  OR octet_length(printf('%s', content)) < length(content))`;

/** The `escape` encoding doubles a backslash, and leaves the rest of ASCII as it is. */
export const POSTGRES_SIEVE: string = String.raw`(lower(encode(content, 'escape') COLLATE "C") LIKE $1
  OR encode(content, 'escape') COLLATE "C" ~ E'\\\\\\\\([XHN]|[.][^b])|ADD[^A-Z]|.MSH|\\x1b'
  OR encode(substr(content, 1, 9), 'hex') <> '4d53487c5e7e5c267c'
    AND encode(substr(content, 1, 10), 'hex') <> '4d53487c5e7e5c26237c')`;
