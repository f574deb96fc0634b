// Reads a database export without quotes, as sqlite3, psql, mysql and sqlcmd print it. No CSV parser can, since the
// separator and line ends may stand in a message: the other columns are counted off from both ends of the row.
import type { FileLine } from "../line_splitter.ts";
import { ANY_HEADER } from "../lines/segment_names.ts";
import { isSegment } from "../repair.ts";
import type { Container, ContainerKind } from "./detect.ts";
import type { Values } from "./values.ts";

type Table = Extract<ContainerKind, { format: "table" }>;

/** A row without its first and last cells, or undefined if it has too few. Those cells may be quoted. */
function middleOf(row: string, { separator, before, after }: Table): string | undefined {
  let start = 0;
  let end = row.length;
  for (let n = 0; n < before; n++) {
    const closing = row[start] === '"' ? row.indexOf(`"${separator}`, start + 1) : start;
    start = row.indexOf(separator, Math.max(closing, start)) + 1;
    if (start === 0) return undefined;
  }
  for (let n = 0; n < after; n++) {
    const opening = row[end - 1] === '"' ? row.lastIndexOf(`${separator}"`, end - 3) : -1;
    end = opening >= start ? opening : row.lastIndexOf(separator, end - 1);
    if (end < start) return undefined;
  }
  return row.slice(start, end);
}

/** Starts to read a table. */
export function openTable(table: Table, values: Values): Container {
  const { separator, before, after, aligned } = table;
  let row: FileLine[] = [];
  let size = 0;
  const endRow = (): void => {
    if (row.length === 0) return;
    const { number } = row[0];
    const text = row.map((line, at) => at < row.length - 1 ? line.text + line.end : line.text).join("");
    row = [];
    size = 0;
    const cells = separator === "|" ? [] : text.split(separator, before + after + 2);
    if (cells.length === before + after + 1 && !cells.some((cell) => cell.startsWith('"'))) {
      for (const cell of cells) values.push(cell, number);
      return;
    }
    const cell = middleOf(text, table);
    const headers = (part: string): number => part.split(/MSH\|\^/).length;
    if (cell === undefined || headers(cell) < headers(text)) {
      if (ANY_HEADER.test(text)) {
        values.refuse("it has no quotes, and its row does not fit the table's columns", number);
      }
    } else if (/^".*"$/s.test(cell)) values.push(cell.slice(1, -1).replaceAll('""', '"'), number);
    // psql marks a value that goes on in the next line with a plus.
    else values.push(aligned ? cell.trim().replace(/\+$/, "").trimEnd() : cell, number);
  };
  return values.byLines((line) => {
    const previous = row.at(-1);
    const { text } = line;
    // A line of text between two segments has no header, and none of the columns that start a row.
    const goesOn = previous !== undefined && !(before === 0 && text.startsWith("MSH")) &&
      (previous.end === "\r" || isSegment(text, "|") || (after > 0 && !aligned && text.startsWith(separator)) ||
        (before > 0 && text !== "" && !text.includes(separator) && !/^\(\d+ rows?|^\+-/.test(text)));
    if (!goesOn) endRow();
    if ((size += line.size + 1) > values.maxChars) throw values.tooLong(line.number);
    row.push(line);
  }, endRow);
}
