// Reads a database export without quotes, as sqlite3, psql, mysql and sqlcmd print it. No CSV parser can, since the
// separator and line ends may stand in a message: the other columns are counted off from both ends of the row.
import { type FileLine, textOfView } from "../line_splitter.ts";
import { mayEndInText } from "../lines/free_text.ts";
import { isSegment } from "../lines/line_shapes.ts";
import { ANY_HEADER } from "../lines/segment_names.ts";
import { type Container, type ContainerKind, ROW_COUNT } from "./detect.ts";
import { fills, FILLS_COLUMN } from "./padded.ts";
import { cellPlace } from "./records.ts";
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

/** Whether a line has all the columns, and starts as the row before it does: with a number, a date or one word. */
function startsLike(text: string, row: string, { separator, before, after }: Table): boolean {
  const cells = text.split(separator, before + after + 1);
  const kindOf = (cell: string): string => cell.trim().replace(/\w*\d\w*/g, "0").replace(/[A-Za-z]+/g, "a");
  if (cells.length <= before + after) return false;
  if (before === 0) return /^(?:NULL)?\s*$/.test(cells[0]);
  return kindOf(cells[0].slice(0, 80)) === kindOf(row.split(separator, 1)[0].slice(0, 80));
}

/** Starts to read a table. */
export function openTable(table: Table, values: Values): Container {
  const { separator, before, after, aligned, width } = table;
  let row: FileLine[] = [];
  let size = 0;
  /** Whether the row's latest segment may go on in the next line. */
  let inText = false;
  /** psql gives each line of a value a row of its own, and marks all but the last with a plus. */
  let wrapped: { text: string; number: number } | undefined;
  const endWrapped = (): void => {
    if (wrapped) values.push(wrapped.text, wrapped.number, { enclosed: true });
    wrapped = undefined;
  };
  const takeAligned = (cell: string, number: number): void => {
    if (ANY_HEADER.test(cell)) endWrapped();
    const goesOn = cell.endsWith("+");
    const text = (goesOn ? cell.slice(0, -1) : cell).replace(/^ /, "").trimEnd();
    if (wrapped) wrapped.text += `\n${text}`;
    else wrapped = { text: text.trimStart(), number };
    if (wrapped.text.length > values.maxChars) throw values.tooLong(number);
    if (!goesOn) endWrapped();
  };
  const takeCell = (cell: string, number: number, column: number): void => {
    if (width && column === before && ANY_HEADER.test(cell) && fills(textOfView(cell), width)) {
      values.refuse(FILLS_COLUMN, number);
    } else values.push(width ? cell.replace(/(?<! ) +$/, "") : cell, number, { place: cellPlace(number, column) });
  };
  const takeRow = (text: string, number: number): void => {
    const cells = separator === "|" ? [] : text.split(separator, before + after + 2);
    if (cells.length === before + after + 1 && !cells.some((cell) => cell.startsWith('"'))) {
      return cells.forEach((cell, column) => takeCell(cell, number, column));
    }
    const cell = middleOf(text, table);
    const headers = (part: string): number => part.split(/MSH\|\^/).length;
    if (cell === undefined || headers(cell) < headers(text)) {
      if (ANY_HEADER.test(text)) {
        values.refuse("it has no quotes, and its row does not fit the table's columns", number);
      }
    } else if (/^".*"$/s.test(cell)) {
      values.push(cell.slice(1, -1).replaceAll('""', '"'), number, {
        place: cellPlace(number, before),
        enclosed: true,
      });
    } else if (aligned) takeAligned(cell, number);
    else takeCell(cell, number, before);
  };
  const endRow = (): void => {
    const lines = row.slice(0, row.findLastIndex(({ text }) => text !== "") + 1);
    [row, size, inText] = [[], 0, false];
    if (lines.length === 0) return;
    // With the message's column first, a row for each segment looks like the lines of one message, but for its cells.
    const eachIsRow = before === 0 && separator !== "|" &&
      lines.every(({ text, end }) => end !== "\r" && text.split(separator, after + 1).length > after);
    if (eachIsRow) { for (const { text, number } of lines) takeRow(text, number); }
    else takeRow(lines.map(({ text, end }, at) => at < lines.length - 1 ? text + end : text).join(""), lines[0].number);
    values.endRecord();
  };
  const goesOn = (text: string): boolean => {
    const previous = row.at(-1);
    if (!previous || (before === 0 && text.startsWith("MSH"))) return false;
    if (previous.end === "\r" || isSegment(text, "|") || (after > 0 && !aligned && text.startsWith(separator))) {
      return true;
    }
    if (ROW_COUNT.test(text) || (aligned && text.startsWith("+-"))) return false;
    if (!inText) return before > 0 && text !== "" && !text.includes(separator);
    // A line of a report may hold the separator, so a new row must look like one.
    return !ANY_HEADER.test(text) && !values.holdsHl7(middleOf(text, table) ?? "") &&
      !startsLike(text, row[0].text, table);
  };
  return values.byLines((line) => {
    if (!goesOn(line.text)) endRow();
    if ((size += line.size + 1) > values.maxChars) throw values.tooLong(line.number);
    if (row.length > 0 && isSegment(line.text, "|")) inText = mayEndInText(line.text, "|");
    row.push(line);
  }, () => {
    endRow();
    endWrapped();
  });
}
