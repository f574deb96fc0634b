// Formats the details and the history of a stored message, for `hlo show`.
import { type AckRecord, kindOf, type MessageRecord } from "../../core/store/record.ts";
import { wrapped } from "./table.ts";
import { localTime } from "../flags/time_flags.ts";

function ackText(name: string, { code, text, id }: AckRecord): string {
  return `${name} ${code}${id === undefined ? "" : ` (message ${id})`}${text ? `: ${text}` : ""}`;
}

/** A record in words: what the message is, how it is linked to others, and what happened to it, in order. */
export function historyLines(record: MessageRecord): string[] {
  const { direction, link, ackTo, commitAck, applicationAck, callbacks = {} } = record;
  const party = (application: string, facility: string): string => [application, facility].filter(Boolean).join(" at ");
  const members = record.members?.map((it) => [it.controlId, it.status, it.error].filter(Boolean).join("  ")) ?? [];
  const facts: [string, string | number | undefined][] = [
    ["outcome", record.outcome],
    ["control id", record.controlId],
    ["from", party(record.sendingApplication, record.sendingFacility)],
    ["to", party(record.receivingApplication, record.receivingFacility)],
    [direction === "in" ? "peer" : "link", link],
    ["queue", record.queue],
    ["sequence", record.sequence],
    ["handler", record.handler],
    ...Object.entries(callbacks),
    ["error", record.error],
    ["thrown at", record.thrownAt],
    ["answers", ackTo && `message ${ackTo.id} (${ackTo.controlId})`],
    ["copy of", record.copyOf && `message ${record.copyOf}`],
    ["copied as", record.copiedAs && `message ${record.copiedAs}`],
    ["resend of", record.resendOf && `message ${record.resendOf}`],
    ["resent as", record.resentAs?.map((id) => `message ${id}`).join(", ")],
    ...members.map((text): [string, string] => ["member", text]),
  ];
  const steps: [number | undefined, string | undefined][] = [
    [record.createdAt, `${direction === "in" ? "received and stored" : "stored"}, ${record.size} bytes`],
    [record.sentAt, "sent"],
    [commitAck?.at, commitAck && ackText("commit ack", commitAck)],
    ...(record.notes ?? []).map(({ at, text }): [number, string] => [at, text]),
    [record.handledAt, "its handler ended"],
    [applicationAck?.at, applicationAck && ackText("application ack", applicationAck)],
    [record.purgeAt, "may be purged"],
  ];
  const undelivered = direction === "out" && record.status === "pending" && record.sentAt === undefined;
  const state = undelivered ? "pending, undelivered" : record.status;
  return [
    wrapped(
      `message ${record.id}: ${direction === "in" ? "incoming" : "outgoing"} ${kindOf(record) || "frame"}, ${state}`,
      2,
    ),
    ...facts.filter(([, value]) => value).map(([name, value]) => wrapped(`  ${name.padEnd(11)} ${value}`, 14)),
    ...steps.filter(([at]) => at !== undefined).toSorted(([a], [b]) => a! - b!).map(([at, text]) =>
      wrapped(`  ${localTime(at!)}  ${text}`, 23)
    ),
  ];
}
