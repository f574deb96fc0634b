// Tells from the start of a file whether its messages stand inside CSV, a table, XML or JSON. What comes before the
// first header decides, so a plain file of messages is known at once.
import { HEADER_NAME } from "../../codec/boundaries.ts";
import { textOfView } from "../line_splitter.ts";

/** A format that holds messages as its values. */
export type ContainerKind =
  | { format: "json" | "xml" }
  | { format: "csv"; separators: string[] }
  | { format: "table"; separator: string; before: number; after: number; aligned: boolean; width?: number }
  | { format: "padded"; start: number; width: number; lineEnd: string };

/** Reads a container's bytes. */
export interface Container {
  /** Takes the next bytes; `last` says that no more will come. */
  push(bytes: Uint8Array, last: boolean): void | Promise<void>;
}

/** How much of a file may be searched for its first header. */
export const HEAD_BYTES = 1 << 16;

/** The start tag of a field of MSH, in XML that has an element for each field. */
export const HEADER_FIELD: RegExp = /<(?:[\w.-]+:)?MSH\.\d/;

// With any delimiters, or at the start of a value in base64 or in hex.
const HEADER = new RegExp(
  String.raw`${HEADER_NAME}(?:\||([^\w\s"'<>,.])(?!\1)[^\w\s]{2})|` +
    String.raw`(?<=["'>,;|\t] ?)(?:TVNIf|C01TSH|(?:\\+|0)x(?:0[bB])?4[dD]5348)`,
);
/** Enough to see how MSH-2 is written. */
const HEADER_CHARS = 12;
/** Fewer dashes only underline the name of a column. */
const MIN_PADDED_WIDTH = 40;
/** Where sqlcmd cuts a long text, unless it is told otherwise. */
const SQLCMD_WIDTH = 256;
/** What a database's client prints below the rows. */
export const ROW_COUNT: RegExp = /^\(\d+ (?:rows?|row\(s\))[ )]/m;
const JSON_START = /^(?:\[\s*)*(?:\{\s*["}]|\[\s*")/;
const REMARKS = /^(?:(?:#|\/\/|```).*[\r\n]+){1,20}/;
const XML_START = /^<(?:[?!]|(?!(?:VT|SB)>)[A-Za-z][\w:.-]*[\s>/])/;
// deno-lint-ignore no-control-regex
const OPEN_CELL = /(?:^|[\r\n]|([,;\t|]) ?)"[\s\x0b]*(?:[^"\r\n]|"")*$/;
const CELL_OF_XML = /(?:^|[\r\n]|([,;\t]))"\s*</;
const RULER = /^[-+=| \t,;]*$/;
const COLUMN_NAME = /^\s*(?:"[^"]*"|[A-Za-z_?][\w ?().-]*)?\s*$/;
const MESSAGE_COLUMN = /^\w*(?:msg|message|hl7|raw|payload|content|body|data|text|segment)\w*$/i;

function csvOf(before: string, rest: string): ContainerKind | undefined {
  const cell = OPEN_CELL.exec(before.slice(-2000));
  // Backslashes are not CSV's, unless the cell holds JSON, whose quotes are then doubled.
  if (!cell || (/^.{6}\\\\/.test(rest) && !before.endsWith('""'))) return undefined;
  const closing = /(?<!")(?:"")*"(?!")([,;\t|]?)/.exec(before.endsWith('""') ? rest.replaceAll('""', "") : rest);
  if (!closing && before === '"' && rest.length < HEAD_BYTES / 2) return undefined;
  const separator = cell[1] ?? closing?.[1];
  return { format: "csv", separators: separator ? [separator] : [",", ";", "\t"] };
}

/** Whether the first two lines each have just that many cells, as no message's own lines would. */
function fitsColumns(rest: string, separator: string, count: number): boolean {
  const [first, second = ""] = rest.split(/\r?\n/, 2);
  return separator !== "|" && [first, second].every((line) => line.split(separator).length === count);
}

/** An export without quotes can be read only if a row of names says how many columns it has. */
function tableOf(before: string, rest: string): ContainerKind | undefined {
  const lines = before.split(/\r\n?|\n/);
  const lead = lines.pop()!;
  const last = /([,;\t|]) *$/.exec(lead)?.[1];
  if (!last && lead.trim()) return undefined;
  for (const separator of last ?? ",;\t|") {
    const names = lines.filter((line) => !RULER.test(line)).map((line) => line.split(separator))
      .find((cells) => cells.length > 1 && cells.every((cell) => COLUMN_NAME.test(cell)));
    const at = lead.replace(/"[^"]*"/g, "").split(separator).length - 1;
    if (!names || at >= names.length) continue;
    if (!last && !MESSAGE_COLUMN.test(names[0].trim()) && !fitsColumns(rest, separator, names.length)) continue;
    const aligned = separator === "|" && lines.some((line) => /^[-+]*\+[-+]*$/.test(line));
    if (!last && !aligned && names.some((name) => name.startsWith(" "))) continue;
    // A dump with backslashes is read line by line.
    if (/^.{6}\\\\/.test(rest) && separator === "\t") return undefined;
    const dashes = lines.find((line) => /^-[-,;|\t]*$/.test(line))?.split(separator)[at]?.length;
    const width = dashes && (dashes >= MIN_PADDED_WIDTH ? dashes : SQLCMD_WIDTH);
    return { format: "table", separator, before: at, after: names.length - at - 1, aligned, width };
  }
}

/** In a table that is padded with blanks, the dashes under the names show where the message's column ends. */
function paddedOf(before: string, rest: string, all: boolean): ContainerKind | undefined {
  const lines = before.split(/\r\n?|\n/);
  const start = lines.pop()!.length;
  const at = lines.findIndex((line) => /^-[- ]*$/.test(line));
  const ruler = lines[at];
  if (at < 0 || ruler[start - 1] === "-") return undefined;
  const dashes = /^-*/.exec(ruler.slice(start))![0].length;
  const isPadded = dashes >= MIN_PADDED_WIDTH;
  const width = isPadded ? dashes : SQLCMD_WIDTH;
  const table = { format: "padded", start, width, lineEnd: before.includes("\r\n") ? "\r\n" : "\n" } as const;
  if (ruler.includes("- -")) return isPadded ? table : undefined;
  if (start > 0 || at === 0 || !/^\s*[\w.]*\s*$/.test(lines[at - 1])) return undefined;
  // One column looks like a title that is underlined, so the rows must show which it is.
  if (!all || dashes >= SQLCMD_WIDTH) return table;
  const [body, ...footer] = rest.split(ROW_COUNT);
  const sizes = body.split(/(?<=\n)(?=MSH)/).map((row) => textOfView(row).replace(/(?:\r?\n){1,2}$/, "").length);
  return sizes.every((size) => size <= width) && (footer.length > 0 || sizes.includes(width)) ? table : undefined;
}

/** Whether XML spells out a header in elements before it has one with delimiters, other than in a comment. */
export function startsWithElements(xml: string): boolean {
  const at = xml.search(HEADER_FIELD);
  return at >= 0 && !HEADER.test(xml.slice(0, at).replace(/<!--[^]*?(?:-->|$)/g, ""));
}

/** With one column, psql prints no separator. The plus after each line of a value gives it away. */
function psqlColumnOf(before: string, rest: string, all: boolean): ContainerKind | undefined {
  if (!/^ +\w+ *\r?\n-+\r?\n $/.test(before) || (all && !/^.*\+\r?\n/.test(rest))) return undefined;
  return { format: "table", separator: "|", before: 0, after: 0, aligned: true };
}

/** The container that a file starts with. Undefined asks for more of the file, unless this is `all` that may be had. */
export function containerOf(head: string, all: boolean): ContainerKind | "none" | undefined {
  if (head.startsWith("MSH|")) return "none";
  const text = head.replace(/^\xef\xbb\xbf/, "");
  const at = text.search(HEADER);
  // A message in XML on a pipe must not wait for more.
  if (XML_START.test(text.trimStart()) && startsWithElements(text)) return { format: "xml" };
  const rest = at < 0 ? "" : text.slice(at);
  if (!all && (at < 0 || (rest.length < HEADER_CHARS && !/[\r\n]/.test(rest)))) return undefined;
  const before = at < 0 ? text : text.slice(0, at);
  const start = before.trimStart();
  const lead = before.slice(Math.max(before.lastIndexOf("\n"), before.lastIndexOf("\r")) + 1);
  if ((JSON_START.test(start.replace(REMARKS, "")) || /^\[\s*"/.test(start)) && (at < 0 || lead.includes('"'))) {
    return { format: "json" };
  }
  if (XML_START.test(start)) {
    const inCdata = before.lastIndexOf("<![CDATA[") > before.lastIndexOf("]]>");
    // A bare & is not XML, so the tags are only a title.
    if (inCdata || !/^.{4,8}&(?!amp;|#\w)/.test(rest)) return { format: "xml" };
  }
  if (at < 0) {
    const cell = HEADER_FIELD.test(text) && CELL_OF_XML.exec(text);
    if (cell) return { format: "csv", separators: cell[1] ? [cell[1]] : [",", ";", "\t"] };
    return /^[\w" ]+([,;\t])[\w" ,;\t]+\r?\n/.test(start) && text.length >= HEAD_BYTES - 3
      ? { format: "csv", separators: [/[,;\t]/.exec(start)![0]] }
      : "none";
  }
  const table = tableOf(before, rest) ?? paddedOf(before, rest, all) ?? psqlColumnOf(before, rest, all);
  if (!table && !OPEN_CELL.test(before.slice(-2000))) return "none";
  return all ? csvOf(before, rest) ?? table ?? "none" : undefined;
}
