// Groups a report's findings: by their cause, and refusals by the reason that their acks give.
import { decidingAck, isPositive, msasOf } from "../../core/codec/ack.ts";
import type { ShownFrame } from "../render/shown.ts";
import type { Problem } from "./report_data.ts";

/** Reasons that name the patient are all different, and a card for each would bury the rest. */
export const MOST_REASONS = 50;
const LONGEST_REASON = 300;
/** Reasons that differ only in such a number, an id or a time, are one. Error codes are shorter, and a port stays. */
const LONG_NUMBER = /(?<!\d|\.\w{1,20}:)\d{5,}/g;

/** What reasons that belong together have in common. */
export function gistOf(reason: string): string {
  return reason.replace(LONG_NUMBER, "#");
}

/** Why an ack refuses, from MSA-3 and ERR. It is read from what is shown, so it holds nothing that is hidden. */
export function reasonIn({ content }: ShownFrame, controlId: string | undefined): string | undefined {
  const message = content.message();
  const refusals = message ? msasOf(message).filter(({ code }) => !isPositive(code)) : [];
  const text = (refusals.find((answer) => answer.controlId === controlId) ?? decidingAck(refusals))?.text.trim();
  return !text ? undefined : text.length > LONGEST_REASON ? `${text.slice(0, LONGEST_REASON)}...` : text;
}

export class Problems {
  readonly all: Problem[] = [];
  readonly #indexes = new Map<string, number>();
  #reasons = 0;

  indexOf({ code, cause, fix, reason }: Problem): number {
    const key = [code, cause, fix, reason && gistOf(reason)].join("\r");
    if (reason !== undefined && !this.#indexes.has(key) && ++this.#reasons > MOST_REASONS) {
      return this.indexOf({ code, cause, fix });
    }
    return this.#indexes.getOrInsertComputed(key, () => this.all.push({ code, cause, fix, reason }) - 1);
  }
}
