// Reads a table whose columns are padded with blanks to a fixed width, as sqlcmd prints it by default.
import { textOfView, utf8View } from "../line_splitter.ts";
import { ANY_HEADER } from "../lines/segment_names.ts";
import { type Container, type ContainerKind, ROW_COUNT } from "./detect.ts";
import type { Values } from "./values.ts";

type Padded = Extract<ContainerKind, { format: "padded" }>;

const MOST_BYTES_IN_A_CHARACTER = 4;

/** Why a message that reaches the edge of its column is refused. */
export const FILLS_COLUMN = "it fills or does not fit its column, so the table may have cut it off";

/** Whether a cell reaches the edge of its column. One blank there may be the value's own. */
export function fills(cell: string, width: number): boolean {
  return cell.length === width && !cell.endsWith("  ");
}

/** Starts to read a padded table. */
export function openPadded({ start, width, lineEnd }: Padded, values: Values): Container {
  let row = "";
  let number = 0;
  const withoutEnd = (text: string): string => text.endsWith(lineEnd) ? text.slice(0, -lineEnd.length) : text;
  const endRow = (): void => {
    if (row === "") return;
    // Widths count characters, and the row has one for each byte.
    const view = withoutEnd(row);
    const text = textOfView(view);
    const cell = text.slice(start, start + width);
    row = "";
    if (fills(cell, width) || !ANY_HEADER.test(cell.slice(0, 12))) values.refuse(FILLS_COLUMN, number);
    else values.push((text === view ? cell : utf8View(cell)).trimEnd(), number);
  };
  return values.byLines(({ text, end, number: at }) => {
    const startsRow = ANY_HEADER.test(text);
    const isFooter = ROW_COUNT.test(text);
    // A blank line stands above the count.
    if (isFooter && row.endsWith(lineEnd + lineEnd)) row = withoutEnd(row);
    if (startsRow || isFooter) endRow();
    if (startsRow) number = at;
    const isOpen = row !== "" && row.length < MOST_BYTES_IN_A_CHARACTER * (start + width);
    if (startsRow || isOpen) row += text + end;
  }, endRow);
}
