// Notices interleaved rows of segments by a column that names their message, as a database's export has.
import { BoundedMap } from "../../base/bounded_map.ts";
import { outOfOrder } from "../lines/segment_order.ts";

/** The short values beside a segment, by their column or key. */
export type Cells = ReadonlyMap<string, string>;

const MAX_REMEMBERED = 10_000;

/** A column is taken for an id while each header has a new value in it, and each segment that of its header. */
export class MessageIds {
  /** The line of the header that had a value in a column. */
  readonly #headerLines = new BoundedMap<string, number>(MAX_REMEMBERED);
  readonly #others = new BoundedMap<string, true>(MAX_REMEMBERED);
  #open: Cells = new Map();

  /** Takes the row of a header. */
  header(cells: Cells, line: number): void {
    this.#open = cells;
    for (const [column, value] of cells) {
      if (this.#others.has(column)) continue;
      if (this.#headerLines.has(`${column}\0${value}`)) this.#others.set(column, true);
      else this.#headerLines.set(`${column}\0${value}`, line);
    }
  }

  /** Takes the row of another segment, and throws if it has the id of an earlier message. */
  segment(cells: Cells, line: number): void {
    for (const [column, value] of cells) {
      if (this.#others.has(column) || (this.#open.get(column) ?? value) === value) continue;
      const header = this.#headerLines.get(`${column}\0${value}`);
      if (header) throw outOfOrder(`the row at line ${line} has the id of the earlier header at line ${header}`);
      this.#others.set(column, true);
    }
  }
}
