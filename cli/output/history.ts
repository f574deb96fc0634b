// Formats the details, the history and the journey of a stored message, for `hlo show`.
import { counted } from "../../core/base/counted.ts";
import type { JourneyEntry } from "../../core/engine/admin/history/journey.ts";
import { type Step, stepsOf } from "../../core/engine/admin/history/steps.ts";
import { kindOf, type MessageRecord } from "../../core/store/record.ts";
import { paint } from "./output.ts";
import { wrapped } from "./table.ts";
import { localTime } from "../flags/time_flags.ts";

const MOST_INDENTED = 6;
const RELATIONS = { copy: "made from", resend: "resend of", ack: "ack of", repeat: "repeat of" };

function stepLine({ at, text, user }: Omit<Step, "code">, indent: string): string {
  return wrapped(`${indent}${localTime(at)}  ${user ? `by ${user}: ` : ""}${text}`, indent.length + 21);
}

/** A record in words: what the message is, how it is linked to others, and what happened to it, in order. */
export function historyLines(record: MessageRecord, blocked?: string): string[] {
  const { direction, link, ackTo, purgeAt, callbacks = {} } = record;
  const party = (application: string, facility: string): string => [application, facility].filter(Boolean).join(" at ");
  const members =
    record.members?.map((it) =>
      [it.controlId, it.status, it.unrouted && "unrouted", it.error].filter(Boolean).join("  ")
    ) ?? [];
  const facts: [string, string | number | undefined][] = [
    ["outcome", record.outcome],
    ["control id", record.controlId],
    ["from", party(record.sendingApplication, record.sendingFacility)],
    ["to", party(record.receivingApplication, record.receivingFacility)],
    [direction === "in" ? "peer" : "link", link],
    ["listener", record.listener],
    ["queue", record.queue],
    ["waits on", blocked],
    ["sequence", record.sequence],
    ["handler", record.handler],
    ...Object.entries(callbacks),
    ["error", record.error],
    ["thrown at", record.thrownAt],
    ["answers", ackTo && `message ${ackTo.id} (${ackTo.controlId})`],
    ["parent", record.parent && `message ${record.parent}`],
    ["route", record.route ?? (record.unrouted ? `none took ${record.members ? "some of its messages" : "it"}` : "")],
    ["copy of", record.copyOf && `message ${record.copyOf}`],
    ["copied as", record.copiedAs && `message ${record.copiedAs}`],
    ["resend of", record.resendOf && `message ${record.resendOf}`],
    ["resent as", record.resentAs?.map((id) => `message ${id}`).join(", ")],
    ...members.map((text): [string, string] => ["member", text]),
  ];
  const steps = [...stepsOf(record), ...purgeAt === undefined ? [] : [{ at: purgeAt, text: "may be purged" }]];
  const undelivered = direction === "out" && record.status === "pending" && record.sentAt === undefined;
  const state = undelivered ? "pending, undelivered" : record.status;
  return [
    wrapped(
      `message ${record.id}: ${direction === "in" ? "incoming" : "outgoing"} ${kindOf(record) || "frame"}, ${state}`,
      2,
    ),
    ...facts.filter(([, value]) => value).map(([name, value]) => wrapped(`  ${name.padEnd(11)} ${value}`, 14)),
    ...steps.map((step) => stepLine(step, "  ")),
  ];
}

function headline(
  { id, from, relation, purged, direction, type, controlId, link, listener, outcome, route }: JourneyEntry,
): string {
  const peer = direction === "in" ? listener ? `on ${listener}` : `from ${link}` : link && `to ${link}`;
  const what = [type, controlId, peer].filter(Boolean).join(" ");
  const origin = relation ? `, ${RELATIONS[relation]} ${from}${route ? ` by the route ${route}` : ""}` : "";
  return `message ${id}${origin}: ${what && `${what}, `}${purged ? "purged" : outcome}`;
}

/** Each message of a journey with its steps, indented under the one that it came of. `shownId` is marked. */
export function journeyLines(journey: JourneyEntry[], shownId: number): string[] {
  const [{ from: before }] = journey;
  const lines = [paint("bold", "journey")];
  if (before !== undefined) lines.push(`  for what came before, run: hlo show id:${before}`);
  for (const entry of journey) {
    const { id, depth, steps, error, blocked, omitted } = entry;
    const indent = "  ".repeat(1 + Math.min(depth, MOST_INDENTED));
    const remarks = [
      error && !steps.some(({ text }) => text.includes(error)) && `error: ${error}`,
      blocked && `waits on ${blocked}`,
      omitted && `${counted(omitted, "later message")} that came of it ${omitted === 1 ? "is" : "are"} left out`,
    ];
    lines.push(
      paint("bold", wrapped(`${id === shownId ? ">" : " "}${indent.slice(1)}${headline(entry)}`, indent.length + 4)),
      ...steps.map((step) => stepLine(step, `${indent}  `)),
      ...remarks.filter(Boolean).map((remark) => wrapped(`${indent}  ${remark}`, indent.length + 4)),
    );
  }
  return lines;
}
