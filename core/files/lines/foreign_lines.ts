// Takes a log's, a mail's or a title's lines out of a message's. A line goes in silence only on evidence; where it
// could as well be the rest of a report, the message becomes a guess.
import type { FileLine } from "../line_splitter.ts";
import type { OnRepair } from "../repair_kinds.ts";
import { mayEndInText } from "./free_text.ts";
import { isBlank, isSegment, unindented } from "./line_shapes.ts";
import { holdsSegment } from "./segment_names.ts";

/** Whether a line has the form of the entries of this file's log. */
export function isEntry({ foreign }: FileLine): boolean {
  return foreign === "entry" || foreign === "doubted-entry" || foreign === "outside";
}

/** Where the lines after the last segment stop being the message's, or -1. */
function endOf(lines: FileLine[], last: number): number {
  // A log ends its lines in LF, so what ends in the sender's own CR is the sender's.
  const sent = lines[0].end === "\r" ? lines.findLastIndex((line) => line.end === "\r") : 0;
  const entry = lines.findIndex((line, at) =>
    at > last && !line.enclosed && isEntry(line) && (at > sent || line.foreign === "outside")
  );
  // All that follows an entry is part of it, as a stack trace is. A title takes nothing with it.
  let end = entry;
  for (let at = (entry < 0 ? lines.length : entry) - 1; at > last && !lines[at].enclosed; at--) {
    if (lines[at].foreign === "title" || lines[at].foreign === "doubted-title") end = at;
    else if (!isBlank(lines[at].text)) break;
  }
  return end;
}

/** A message's lines, without the foreign ones after its last segment, and between segments that had a prefix. */
export function withoutForeignLines(lines: FileLine[], field: string, note: OnRepair): FileLine[] {
  if (!lines.some((line) => line.foreign)) return lines;
  const startsSegment = (line: FileLine): boolean => !isEntry(line) && isSegment(unindented(line.text), field);
  // A report may quote a log, which the fields that follow the report show.
  const last = lines.findLastIndex((line, at) =>
    at === 0 || startsSegment(line) || (!isEntry(line) && line.text.includes(field + field))
  );
  const end = endOf(lines, last);
  if (end > 0) {
    const mayGoOn = lines[end].foreign!.startsWith("doubted") && mayEndInText(unindented(lines[last].text), field);
    const lost = mayGoOn ? lines[end] : lines.slice(end).find(({ text }) => holdsSegment(text, field));
    note(lost ? "skipped-text" : "foreign-lines", (lost ?? lines[end]).number, lost !== undefined);
  }
  return lines.slice(0, end > 0 ? end : undefined).filter((line, at) => {
    const interleaved = isEntry(line) && at < last && lines[last].prefixed;
    if (interleaved) note("skipped-text", line.number, true);
    return !interleaved;
  });
}
