// Reads the cells of a CSV export, in which the messages are quoted.
import { CsvError, parse } from "npm:csv-parse@7.0.3";
import { WINDOWS_1252 } from "../../codec/charsets/charset.ts";
import { ParseError } from "../../base/errors.ts";
import type { Container } from "./detect.ts";
import { cellPlace } from "./records.ts";
import type { Values } from "./values.ts";

const STRAY_QUOTE = "its cell has a quote that is not doubled, so the cell's end cannot be found";
const SPLIT_CELL = "it has no quotes, and its row is not as wide as the others, so it may have been cut";

/** The library reads bytes as ISO 8859-1, and the reader as Windows-1252. */
function viewOf(cell: string): string {
  return cell.replace(/[\x80-\x9f]/g, (c) => WINDOWS_1252.decode(Uint8Array.of(c.charCodeAt(0))));
}

/** Starts to read CSV with any of these separators. */
export function openCsv(separators: string[], values: Values): Container {
  let line = 1;
  let width = 0;
  let bare = false;
  const parser = parse({
    delimiter: separators,
    record_delimiter: ["\r\n", "\n", "\r"],
    // Each byte stays one character, since every message may have a character set of its own.
    encoding: "latin1",
    relax_column_count: true,
    relax_quotes: true,
    ltrim: !separators.includes("\t"),
    max_record_size: values.maxChars,
    cast(cell, context) {
      bare ||= !context.quoting && values.holdsHl7(cell);
      return cell;
    },
    on_record(cells: string[]) {
      const row = line;
      for (const [column, cell] of cells.entries()) {
        // The library gives a cell back with its opening quote if the closing one is not where it should be.
        if (cell.startsWith('"') && values.holdsHl7(cell.slice(1))) values.refuse(STRAY_QUOTE, line);
        else if (bare && width > 0 && cells.length !== width && values.holdsHl7(cell)) values.refuse(SPLIT_CELL, line);
        else values.push(viewOf(cell), line, { place: cellPlace(row, column), enclosed: true });
        line += cell.match(/\r\n?|\n/g)?.length ?? 0;
      }
      values.endRecord();
      if (!bare) width = Math.max(width, cells.length);
      bare = false;
      line++;
      return null;
    },
  }).on("error", () => {});
  let started = false;
  return {
    async push(bytes, last) {
      const bom = !started && bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf;
      started = true;
      const chunk = new Uint8Array(bom ? bytes.subarray(3) : bytes);
      let error = await new Promise((done) => parser.write(chunk, done));
      if (last) error ||= await new Promise((done) => parser.end(done));
      if (!error) return;
      if (error instanceof ParseError) throw error;
      // The library's own message would quote the data.
      if (error instanceof CsvError && error.code === "CSV_MAX_RECORD_SIZE") throw values.tooLong(line);
      throw new ParseError(`the CSV row at line ${line} has a quote that never closes, so it may be cut off`);
    },
  };
}
