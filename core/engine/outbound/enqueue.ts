// Addressing an outgoing message, building its header if asked, and putting it on its queue.
import { DAY_MS } from "../../codec/date_time.ts";
import { HloError } from "../../base/errors.ts";
import { type Message, parse } from "../../codec/message.ts";
import { assertFramable } from "../../net/mllp/frames.ts";
import { framingOf } from "../../net/mllp/framing.ts";
import { sequenceKey } from "../../store/sequence_queue.ts";
import type { Changes } from "../../store/changes.ts";
import type { Callbacks, Draft, MessageRecord } from "../../store/record.ts";
import { assertQueueable } from "../config/http_url.ts";
import { type Link, linkByDomain, linkByStation, requireLink } from "../config/links.ts";
import { assertQueueName } from "../config/queue_name.ts";
import { DEFAULT_QUEUE, type Settings } from "../config/settings.ts";
import { type AckUnit, ackUnitsOf } from "../rules/ack_plan.ts";
import { facilityOver, linkFacility, ourFacility, ownHeaderOf, stamped } from "../rules/hlo_headers.ts";
import { draftOf } from "../rules/record_state.ts";
import { assertSequenceable } from "../rules/sequence_queue.ts";
import type { Runtime } from "../runtime/runtime.ts";
import type { Recipient, SendOptions } from "../runtime/send_types.ts";
import { markLink } from "./meant_for.ts";
import { applicationOf } from "../config/registry.ts";

/** A message that is ready for the store. */
export interface Outgoing {
  draft: Draft;
  content: Uint8Array;
}

export function facilityLink(settings: Settings, { link, station, domain }: Recipient): Link {
  const name = link ??
    (station !== undefined ? linkByStation(settings, station) : domain ? linkByDomain(settings, domain) : undefined);
  if (name !== undefined) return requireLink(settings, name);
  const what = station !== undefined ? `the station "${station}"` : `the domain "${domain}"`;
  throw new HloError(
    (station ?? domain) === undefined ? "the recipient has no link, station or domain" : `no link has ${what}`,
  );
}

function askedOr(written: string, fallback: "AL" | "NE"): string {
  return written === "AL" || written === "NE" ? written : fallback;
}

/** The message under a header as HLO builds it. */
export function stampedFor(
  message: Message,
  address: { from: string; application?: string; facility: Link; controlId: string; time: number },
  options: SendOptions,
  settings: Settings,
): Message {
  const { from, facility, controlId, time } = address;
  const header = ownHeaderOf(message);
  const application = address.application ?? header.receivingApplication;
  if (from === "" || (settings.applications.size > 0 && !applicationOf(settings, from))) {
    throw new HloError(`the sending application "${from}" is not in the registry`, {
      hint: "Name one of the configuration's applications.",
    });
  }
  if (application === "") throw new HloError("it names no receiving application");
  return stamped(message, {
    controlId,
    time,
    sendingApplication: from,
    sendingFacility: facilityOver(header.sendingFacility, ourFacility(settings, from)),
    receivingApplication: application,
    receivingFacility: linkFacility(facility, header.receivingFacility),
    processingId: settings.site.processingId ?? (header.processingId || "P"),
    acceptAck: options.acceptAck ?? askedOr(header.acceptAck, "AL"),
    applicationAck: options.applicationAck ??
      askedOr(header.applicationAck, options.sequence === undefined ? "NE" : "AL"),
    security: options.security,
    profile: facility.profile,
  });
}

/** The record of a message that goes out as it is. It throws if no peer could take it whole. */
export function outgoing(message: Message, link: Link, now: number, settings: Settings): Outgoing {
  const content = message.toBytes();
  assertFramable(content, settings.limits.frameBytes, framingOf(link));
  const draft = draftOf(message, "out", link.name, now);
  const { batchMessages } = settings.limits;
  if (draft.members && draft.members.length > batchMessages) {
    throw new HloError(`it holds ${draft.members.length} messages, over the limit of ${batchMessages}`, {
      hint: "Raise limits.batchMessages if the peer takes more.",
    });
  }
  draft.dueAt = undeliveredAt(now, settings);
  draft.charset = link.sendCharset === undefined ? link.charset : imposedCharset(message, content);
  markLink(draft, link, settings);
  // An original-mode answer belongs on the message's own connection, unless the link says otherwise.
  const mayComeToListener = ({ plan }: AckUnit): boolean =>
    plan.application !== "NE" && (!plan.original || link.acceptAckOnListener === true);
  if (ackUnitsOf(message, link).some(mayComeToListener)) draft.awaitsAck = true;
  return { draft, content };
}

/** The set that a message was read in, unless its bytes say as much. It must be read in the same to be converted. */
function imposedCharset({ charset }: Message, content: Uint8Array): string | undefined {
  return parse(content).charset === charset ? undefined : charset;
}

export function undeliveredAt(now: number, settings: Settings): number {
  return Math.round(now + settings.retention.undeliveredDays * DAY_MS);
}

/** The stored names of the callbacks that are given. */
export function callbacksOf({ handlers }: Pick<Runtime, "handlers">, options: Callbacks): Callbacks | undefined {
  const given = (["onCommitAck", "onApplicationAck", "onFailure"] as const).filter((key) => options[key] !== undefined);
  return given.length > 0 ? Object.fromEntries(given.map((key) => [key, handlers.nameOf(options[key]!)])) : undefined;
}

/** Checks, addresses and, if there is a sending application, stamps a message for a queue. */
export async function prepare(
  runtime: Pick<Runtime, "settings" | "clock" | "ids" | "handlers">,
  message: Message,
  to: Recipient,
  options: SendOptions,
): Promise<Outgoing> {
  const { settings, clock, ids } = runtime;
  const { from, queue = DEFAULT_QUEUE, sequence } = options;
  const facility = facilityLink(settings, to);
  const link = to.via === undefined ? facility : requireLink(settings, to.via);
  assertQueueName(queue);
  assertQueueable(link);
  const callbacks = callbacksOf(runtime, options);
  const time = clock.now();
  if (from !== undefined) {
    const controlId = await ids.forMessage();
    // It is the peer on the wire that must be able to read the header.
    const address = {
      from,
      application: to.application,
      facility: { ...facility, profile: link.profile },
      controlId,
      time,
    };
    message = stampedFor(message, address, options, settings);
  } else if (
    [to.application, options.acceptAck, options.applicationAck, options.security].some((v) => v !== undefined)
  ) {
    throw new HloError("application, acceptAck, applicationAck and security need `from`, which builds the header");
  }
  if (sequence !== undefined) assertSequenceable(message, link, sequence);
  const { draft, content } = outgoing(message, link, time, settings);
  return { draft: { ...draft, queue, sequence, callbacks }, content };
}

/** Stores a message on its queue; or, if it could not be addressed, as an error. */
export function enqueueOutgoing(
  { draft, content }: Outgoing,
  changes: Changes,
  purpose: "send" | "ack" = "send",
): MessageRecord {
  const record = changes.add(draft, content);
  const { id, sequence, link, queue } = record;
  if (record.status === "error") changes.tally(record, "errors");
  // A resent message has had its turn in the sequence.
  else if (sequence !== undefined && record.resendOf === undefined) {
    changes.enqueue(sequenceKey(sequence), id, purpose);
  } else changes.enqueue({ kind: "out", peer: link, name: queue! }, id, purpose);
  return record;
}

/** Stores a message that was made from `source`, and links the two. `source` must have been read in this transaction. */
export function enqueueCopy(
  source: MessageRecord,
  { draft, content }: Outgoing,
  changes: Changes,
  store: (message: Outgoing, changes: Changes) => MessageRecord = enqueueOutgoing,
): MessageRecord {
  const copy = store({ draft: { ...draft, parent: source.id }, content }, changes);
  const { id, link, route, controlId } = copy;
  (source.copies ??= []).push(route === undefined ? { id, link } : { id, link, route, controlId });
  changes.save(source);
  return copy;
}

/** In place of `enqueueOutgoing`, for a message that is sent at once. */
export function storeUnqueued({ draft, content }: Outgoing, changes: Changes): MessageRecord {
  return changes.add(draft, content);
}
