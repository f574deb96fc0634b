// Answers a message that leaves its queue unhandled. A sender that reuses control ids would otherwise credit it with
// the application ack of the next message under that id, and record a success.
import type { Changes } from "../../store/changes.ts";
import type { MessageRecord } from "../../store/record.ts";
import type { Settings } from "../config/settings.ts";
import { ackUnitsOf } from "../rules/ack_plan.ts";
import { storedMessage } from "../runtime/stored_messages.ts";
import { ackLink, completeIncoming } from "./application_ack.ts";
import { peerOptionsOf } from "./handle_message.ts";

/** Queues an AE with the record's error, if an ack is due over a return link. A connection that waits builds its own. */
export function answerUnhandled(
  record: MessageRecord,
  content: Uint8Array,
  changes: Changes,
  settings: Settings,
): void {
  const peerOptions = peerOptionsOf(record);
  if (!peerOptions || record.applicationAck) return;
  const message = storedMessage(record, content);
  const inbound = { message, peerOptions, units: ackUnitsOf(message, peerOptions), handlerInputs: [] };
  if (inbound.units.every(({ plan }) => plan.application === "NE")) return;
  if (ackLink(inbound, undefined, settings) === undefined) return;
  const results = (record.members ?? [record]).map(({ status }) =>
    status === "success" ? {} : { failure: record.error }
  );
  completeIncoming(record, inbound, { results }, changes, settings);
}
