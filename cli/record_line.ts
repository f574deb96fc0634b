// A stored message's record in a listing.
import { visible } from "../core/codec/visible.ts";
import { kindOf } from "../core/engine/lifecycle.ts";
import type { MessageRecord } from "../core/store/record.ts";
import { print, printJson } from "./output.ts";
import { localTime } from "./time_option.ts";

const TIME_KEY = /^at$|At$|^keepUntil$/;

function row(
  id: string,
  time: string,
  direction: string,
  status: string,
  kind: string,
  controlId: string,
  rest: string,
): string {
  return visible(
    [id.padStart(6), time.padEnd(19), direction.padEnd(3), status.padEnd(7), kind.padEnd(8), controlId.padEnd(14), rest]
      .join("  "),
  );
}

export const RECORD_HEADING: string = row("ID", "STORED", "DIR", "STATUS", "TYPE", "CONTROL ID", "PEER");

export function recordLine(record: MessageRecord): string {
  const { id, createdAt, direction, status, controlId, link, error } = record;
  return row(
    `${id}`,
    localTime(createdAt),
    direction,
    status,
    kindOf(record),
    controlId,
    error ? `${link}  ${error}` : link,
  );
}

/** The record with its times in ISO 8601. */
export function recordJson(record: MessageRecord): object {
  return JSON.parse(
    JSON.stringify(record, (key, value) => TIME_KEY.test(key) && value !== undefined ? new Date(value) : value),
  );
}

export function printRecord(record: MessageRecord, json: boolean | undefined): void {
  if (json) printJson(recordJson(record));
  else print(recordLine(record));
}
