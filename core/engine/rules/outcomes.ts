// The outcomes of a message, the status that follows from each, and the changes of outcome that are legal.
import type { Draft, MessageRecord, Outcome } from "../../store/record.ts";

const STATUS: Record<Outcome, MessageRecord["status"]> = {
  "waiting": "pending",
  "handled": "success",
  "refused": "error",
  "failed": "error",
  "superseded": "error",
  "removed": "error",
  "queued": "pending",
  "awaiting-ack": "pending",
  "accepted": "success",
  "sent": "success",
  "unanswered": "error",
  "unsent": "error",
  "possibly-lost": "error",
};

/**
 * What each outcome may become. Answers can be committed out of their order on the wire, so what a peer has said is
 * never replaced by a guess, such as `unanswered`.
 */
const CHANGES: Record<MessageRecord["direction"], Partial<Record<Outcome, Outcome[]>>> = {
  in: {
    "waiting": ["handled", "refused", "failed", "removed"],
    // Only `reprocess` makes a message wait again. A handler's refusal is `failed` until its ack has left.
    "handled": ["waiting"],
    "refused": ["waiting", "superseded"],
    "failed": ["waiting", "superseded", "refused"],
    "removed": ["waiting", "superseded"],
    "superseded": ["waiting"],
  },
  out: {
    "queued": ["awaiting-ack", "accepted", "sent", "refused", "unanswered", "unsent", "possibly-lost", "removed"],
    "awaiting-ack": ["accepted", "refused", "unanswered", "possibly-lost", "removed"],
    // A message that is sent without a queue starts here, so that a kill leaves the truth behind.
    "unanswered": ["awaiting-ack", "accepted", "sent", "refused", "unsent", "possibly-lost", "queued"],
    // Only an application ack is queued again, when the message that it answers comes again.
    "accepted": ["refused", "queued"],
    "sent": ["accepted", "refused", "possibly-lost", "queued"],
    "refused": ["accepted", "queued"],
    "unsent": ["accepted", "sent", "refused", "queued"],
    "possibly-lost": ["accepted", "refused", "queued"],
    "removed": ["accepted", "sent", "refused"],
  },
};

export const OUTCOMES = Object.keys(STATUS) as Outcome[];

/** An outcome with its status, for a new record. */
export function stateOf(outcome: Outcome): Pick<Draft, "status" | "outcome"> {
  return { status: STATUS[outcome], outcome };
}

/** Gives a record an outcome, if that change is legal, and says whether it was. Nothing else sets a record's status. */
export function changeOutcome(record: Draft, outcome: Outcome): boolean {
  if (outcome !== record.outcome && !CHANGES[record.direction][record.outcome]?.includes(outcome)) return false;
  record.outcome = outcome;
  record.status = STATUS[outcome];
  return true;
}
