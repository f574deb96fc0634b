// Reads a table whose columns are padded with blanks to a fixed width, as sqlcmd prints it by default.
import { UTF_8, WINDOWS_1252 } from "../../codec/charsets/charset.ts";
import { ANY_HEADER } from "../lines/segment_names.ts";
import type { Container, ContainerKind } from "./detect.ts";
import type { Values } from "./values.ts";

type Padded = Extract<ContainerKind, { format: "padded" }>;

const ROW_COUNT = /^\(\d+ rows? /;
const MOST_BYTES_IN_A_CHARACTER = 4;

/** The message's cell, with its padding. Widths count characters, and the row has one for each byte. */
function cellOf(row: string, { start, width }: Padded): { cell: string; isFull: boolean } {
  const decoded = UTF_8.decode(WINDOWS_1252.encode(row));
  const text = (decoded ?? row).slice(start, start + width);
  const cell = decoded === undefined ? text : WINDOWS_1252.decode(UTF_8.encode(text.toWellFormed()));
  return { cell, isFull: text.length === width && !text.endsWith(" ") };
}

/** Starts to read a padded table. */
export function openPadded(table: Padded, values: Values): Container {
  let row = "";
  let number = 0;
  const endRow = (): void => {
    if (row === "") return;
    const { cell, isFull } = cellOf(row, table);
    row = "";
    if (!isFull && ANY_HEADER.test(cell.slice(0, 12))) values.push(cell.trimEnd(), number);
    else values.refuse("it fills or does not fit its column, so the table may have cut it off", number);
  };
  return values.byLines(({ text, end, number: at }) => {
    const startsRow = ANY_HEADER.test(text);
    if (startsRow || ROW_COUNT.test(text)) endRow();
    if (startsRow) number = at;
    const isOpen = row !== "" && row.length < MOST_BYTES_IN_A_CHARACTER * (table.start + table.width);
    if (startsRow || isOpen) row += text + end;
  }, endRow);
}
