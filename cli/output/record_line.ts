// Formats a stored message as one row of a listing, as in `hlo messages`.
import { visible } from "../../core/base/visible.ts";
import { kindOf, type MessageRecord } from "../../core/store/record.ts";
import { lineWidth, wrapped } from "./table.ts";
import { paint, print, printJson, toTerminal } from "./output.ts";
import { localTime, withIsoTimes } from "../flags/time_flags.ts";

const ID_WIDTH = 5;
const PIPED_ID_WIDTH = 6;
/** The longest outcome, and the longest of the common ones. */
const OUTCOME_WIDTH = { all: 13, common: 8 };

function row(id: string, ...cells: string[]): string {
  // With a control id of 20 characters and a peer of 15, a line takes 80 columns, or 85 with room for any outcome.
  const state = !toTerminal() ? 7 : lineWidth() < 85 ? OUTCOME_WIDTH.common : OUTCOME_WIDTH.all;
  const widths = [16, 3, state, 7, 20];
  const first = id.padStart(toTerminal() ? ID_WIDTH : PIPED_ID_WIDTH);
  return visible([first, ...cells.map((cell, at) => cell.padEnd(widths[at] ?? 0))].join(" "));
}

export const RECORD_HEADING: string = row("ID", "STORED", "DIR", "OUTCOME", "TYPE", "CONTROL ID", "PEER");

function summary(record: MessageRecord): string {
  const { id, createdAt, direction, status, outcome, controlId, link } = record;
  const time = localTime(createdAt);
  // Today's messages are told apart by their seconds, and older ones by their date.
  const stored = time.slice(0, 10) === localTime(Date.now()).slice(0, 10)
    ? `today ${time.slice(11)}`
    : time.slice(0, 16);
  // A sender's own port is random, so it is left out.
  const peer = direction === "in" ? link.replace(/:\d+$/, "") : link;
  // Scripts read the whole time and the status from a pipe.
  const [when, state] = toTerminal() ? [stored, outcome] : [time, status];
  return row(`${id}`, when, direction, state, kindOf(record) || "-", controlId || "-", peer);
}

export function recordLine(record: MessageRecord): string {
  return record.error ? `${summary(record)}  ${visible(errorOf(record))}` : summary(record);
}

/** One line; but on a terminal, an error goes below it. */
export function printRecord(record: MessageRecord, json: boolean | undefined): void {
  if (json) return printJson(withIsoTimes(record));
  if (!record.error || !toTerminal()) return print(recordLine(record));
  print(`${summary(record)}\n${paint("red", wrapped(" ".repeat(ID_WIDTH + 1) + errorOf(record), ID_WIDTH + 1))}`);
}

function errorOf({ error = "", thrownAt }: MessageRecord): string {
  return thrownAt ? `${error} (at ${thrownAt})` : error;
}
