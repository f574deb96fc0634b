// Sends a stream of messages now, with no queue. It keeps their order by stopping at the first failure, and it records
// the rest as unsent, so that `resend` can find them.
import { isPositive } from "../../codec/ack.ts";
import { HloError } from "../../base/errors.ts";
import type { Message } from "../../codec/message.ts";
import { type Delivery, isDelivered, type PossibleLoss } from "../rules/delivery.ts";
import { failureAt, isFaultOfMessage } from "../runtime/message_failure.ts";
import type { Runtime } from "../runtime/runtime.ts";
import type { MessageToSend, SendInput } from "./send_input.ts";
import type { DirectSender } from "./send_now.ts";
import { type UnexpectedFrames, withFrame } from "./unexpected_frames.ts";

const UNSENT_PER_COMMIT = 500;
const BEST_TO_WORST = ["ok", "refused", "bad-input", "no-answer"] as const;

/** How the sending of one message went. That of several is the worst of theirs. */
export type SendStatus = typeof BEST_TO_WORST[number];

/** What was still unexplained when the connections closed. */
export interface ClosingReport {
  unexpectedFrames?: UnexpectedFrames;
  /** How many delivered messages asked for an application ack that did not come on their connection. */
  missingApplicationAcks: number;
  /** The messages that were reported as sent, and that the peer may not have read. */
  possiblyLost: PossibleLoss[];
}

/** Hears what becomes of the messages. */
export interface SendObserver {
  /** `unmet` names the conditions that the reply fails. It may give a status to use in place of the delivery's own. */
  onDelivery(delivery: Delivery, input: MessageToSend, unmet: string[]): SendStatus | void;
  /** A message could not be read, prepared or framed. */
  onError(error: HloError): void;
  /** The connections have closed. The rest of the input may still have to be read and recorded. */
  onClosed(report: ClosingReport): void;
}

export interface SendAllOptions {
  /** One for each connection. Only a single sender keeps the order. */
  senders: DirectSender[];
  observer: SendObserver;
  /** Goes on past a refusal or bad input. A message that gets no answer always stops the sending. */
  keepGoing?: boolean;
  /** Whether the messages after a failure are stored as unsent, or only counted. */
  recordUnsent: boolean;
  /** Conditions that each reply must meet, or its message counts as refused. */
  expect?: { text: string; holds(reply: Message): boolean }[];
  /** Called with the status of each input that was tried, before the next is read. */
  onDone?(status: SendStatus): void;
  /** Leaves the senders open, for their owner to close. */
  staysOpen?: boolean;
  /** Waits for the next message's turn. */
  pace?(message: Message): Promise<void>;
  /** Gives the message to send, or to record as unsent, in place of the one that was read. */
  prepare?(message: Message): Promise<Message> | Message;
}

export interface SendSummary {
  status: SendStatus;
  /** How many messages were never tried, because an earlier one failed. */
  unsent: number;
  /** How many of those were stored. */
  recorded: number;
}

export function statusOf(delivery: Delivery): SendStatus {
  return isDelivered(delivery) ? "ok" : delivery.result === "refused" ? "refused" : "no-answer";
}

export function worseOf(a: SendStatus, b: SendStatus): SendStatus {
  return BEST_TO_WORST.indexOf(a) >= BEST_TO_WORST.indexOf(b) ? a : b;
}

/** Whether the next message may be sent after one that went like this. */
export function mayGoOn(status: SendStatus, keepGoing = false): boolean {
  return status === "ok" || (keepGoing && status !== "no-answer");
}

/** Sends the messages, and closes the senders. */
export async function sendAll(
  { events }: Pick<Runtime, "events">,
  inputs: AsyncGenerator<SendInput>,
  options: SendAllOptions,
): Promise<SendSummary> {
  const { senders, observer, keepGoing, expect = [], onDone } = options;
  const report: ClosingReport = { missingApplicationAcks: 0, possiblyLost: [] };
  const closing = options.staysOpen ? [] : senders;
  const readTooLate: MessageToSend[] = [];
  let status: SendStatus = "ok";
  let stopped = false;
  let quit = false;
  const note = (latest: SendStatus): void => {
    if (stopped) return;
    status = worseOf(status, latest);
    stopped = !mayGoOn(latest, keepGoing);
  };
  const reject = (error: HloError): void => {
    observer.onError(error);
    onDone?.("bad-input");
    note("bad-input");
  };
  // Senders that stay open may still hear of the messages of an earlier call, which must not count against these.
  const own = options.staysOpen ? new Set<number | string>() : undefined;
  const unlisten = events.on((event) => {
    if (event.event === "sending") own?.add(event.id ?? event.controlId);
    const isLate = event.event === "late-answer" || event.event === "possibly-lost";
    if (isLate && own?.has(event.id ?? event.controlId) === false) return;
    if (event.event === "unexpected-frame") report.unexpectedFrames = withFrame(report.unexpectedFrames, event);
    if (event.event === "possibly-lost") {
      report.possiblyLost.push(event);
      status = "no-answer";
      stopped = true;
    }
    if (event.event !== "late-answer") return;
    if (event.asked) report.missingApplicationAcks--;
    if (!isPositive(event.code)) note("refused");
  });

  const sendOne = async (sender: DirectSender, input: MessageToSend): Promise<void> => {
    try {
      if (options.pace) await options.pace(input.message);
      if (stopped) return void readTooLate.push(input);
      const delivery = await sender.send(await options.prepare?.(input.message) ?? input.message, input.storeMessage);
      if (!delivery) return void (stopped = quit = true);
      if (delivery.awaitsAck && isDelivered(delivery)) report.missingApplicationAcks++;
      // Its error already describes the frames that came in place of the answer.
      if (delivery.evidence && delivery.errorCode !== "no-application-ack") report.unexpectedFrames = undefined;
      const { reply } = delivery;
      const unmet = statusOf(delivery) === "no-answer" ? [] : expect.filter(({ holds }) => !reply || !holds(reply));
      const latest = observer.onDelivery(delivery, input, unmet.map(({ text }) => text)) ??
        (unmet.length > 0 ? "refused" : statusOf(delivery));
      onDone?.(latest);
      note(latest);
      await sender.finishExchange();
    } catch (error) {
      reject(failureAt("send", input.place, error));
    }
  };
  const sendWith = async (sender: DirectSender): Promise<void> => {
    for (let next; !stopped && !(next = await inputs.next()).done;) {
      const input = next.value;
      if (input instanceof HloError) reject(input);
      else if (stopped) readTooLate.push(input);
      else await sendOne(sender, input);
    }
  };

  try {
    await Promise.all(senders.map(sendWith));
    await Promise.all(senders.map((sender) => sender.awaitFinalAnswers()));
    await Promise.all(closing.map((sender) => sender.waitForUncollectedReplies().then(() => sender.close())));
  } finally {
    for (const sender of closing) sender.abort();
    unlisten();
  }
  observer.onClosed(report);
  const rest = stopped && !quit ? await recordRest(readTooLate, inputs, options) : { unsent: 0, recorded: 0 };
  return { status, ...rest };
}

/** Reads the input to its end, and counts or stores each message as unsent. `waiting` holds those already read. */
async function recordRest(
  waiting: MessageToSend[],
  rest: AsyncGenerator<SendInput>,
  options: SendAllOptions,
): Promise<Omit<SendSummary, "status">> {
  const { senders: [sender], recordUnsent, observer } = options;
  let unsent = 0;
  let recorded = 0;
  const recordWaiting = async (): Promise<void> => {
    const group = waiting.splice(0);
    const messages: Message[] = [];
    unsent += group.length;
    for (const { message } of recordUnsent ? group : []) {
      try {
        messages.push(await options.prepare?.(message) ?? message);
      } catch (error) {
        // Were it stored as it was read, `resend` would send it under a header that nobody asked for.
        if (!isFaultOfMessage(error)) throw error;
      }
    }
    await Promise.all(messages.map((message) => sender.recordUnsent(message, "an earlier one failed")));
    recorded += messages.length;
  };
  for await (const input of rest) {
    if (input instanceof HloError) observer.onError(input);
    else if (waiting.push(input) >= UNSENT_PER_COMMIT) await recordWaiting();
  }
  await recordWaiting();
  return { unsent, recorded };
}
