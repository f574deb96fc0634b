// Sending a stream of messages in the foreground: in order, to the first failure, with the rest recorded as unsent.
import { isPositive } from "../../core/codec/ack.ts";
import { counted } from "../../core/codec/counted.ts";
import { HloError } from "../../core/codec/errors.ts";
import type { Message } from "../../core/codec/message.ts";
import { type Delivery, isDelivered } from "../../core/engine/rules/delivery.ts";
import type { Events } from "../../core/engine/runtime/events.ts";
import type { DirectSender, Keep } from "../../core/engine/outbound/send_now.ts";
import { failureAt, isFaultOfMessage } from "../output/failure.ts";
import { type InputOptions, placeOf, readInputs } from "../input/message_files.ts";
import { EXIT, report, say } from "../output/output.ts";
import { statusOf, Strays } from "../output/delivery_report.ts";

const UNSENT_AT_ONCE = 500;

/** A message to send, or the reason why the next one cannot be had. */
export type Item = Sendable | HloError;

export interface Sendable {
  message: Message;
  /** How an error names it. */
  place: string;
  /** For the JSON form of its verdict. */
  source?: object;
  keep?: Keep;
}

export interface SendNowOptions {
  /** One for each connection. */
  senders: DirectSender[];
  events: Events;
  keepGoing?: boolean;
  /** Whether what is left after a failure goes into the store. */
  recordUnsent: boolean;
  /** Tells how many were left; by default on standard error. */
  tellUnsent?(line: string, count: number): void;
  /** Waits for the next message's turn. */
  pace?(): Promise<void>;
  /** Gives the message to send, or to record as unsent, in place of the one that was read. */
  prepare?(message: Message): Promise<Message> | Message;
  /** Tells the result. It may give a worse exit status than the result's own. */
  onDelivery(delivery: Delivery, item: Sendable): number | void;
}

/** The messages of files. What cannot be read stands at its place among them. */
export async function* itemsOf(files: string[], options: InputOptions): AsyncGenerator<Item> {
  const broken: HloError[] = [];
  for (const file of files) {
    try {
      for await (const input of readInputs([file], { ...options, onBroken: (error) => broken.push(error) })) {
        yield* broken.splice(0);
        yield { message: input.message, place: placeOf(input), source: { file: input.file, index: input.index } };
      }
    } catch (error) {
      if (!(error instanceof HloError)) throw error;
      broken.push(error);
    }
    yield* broken.splice(0);
  }
}

/** Sends the items, closes the senders, and gives the exit status. */
export async function sendNow(items: AsyncGenerator<Item>, options: SendNowOptions): Promise<number> {
  const { senders, keepGoing } = options;
  const left: Sendable[] = [];
  let status: number = EXIT.ok;
  let stopped = false;
  let quit = false;
  let awaited = 0;
  const failWith = (failure: number): void => {
    if (failure === EXIT.ok) return;
    if (!stopped) status = Math.max(status, failure);
    stopped ||= !keepGoing || failure === EXIT.noAnswer;
  };
  const strays = new Strays();
  const unlisten = options.events.on((event) => {
    if (event.event === "unexpected-frame") strays.add(event);
    if (event.event !== "late-answer") return;
    if (event.asked) awaited--;
    if (!isPositive(event.code)) failWith(EXIT.negative);
  });

  const sendOne = async (sender: DirectSender, item: Sendable): Promise<void> => {
    try {
      if (options.pace) await options.pace();
      const delivery = await sender.send(await options.prepare?.(item.message) ?? item.message, item.keep);
      if (!delivery) return void (stopped = quit = true);
      if (delivery.awaitsAck && isDelivered(delivery)) awaited++;
      // Its error tells of the frames that came in place of the answer.
      if (delivery.evidence) strays.forget();
      failWith(options.onDelivery(delivery, item) ?? statusOf(delivery));
    } catch (error) {
      const { message, hint } = failureAt("send", item.place, error);
      report("error", message, hint);
      failWith(EXIT.usage);
    }
  };
  const work = async (sender: DirectSender): Promise<void> => {
    for (let next; !stopped && !(next = await items.next()).done;) {
      const item = next.value;
      if (item instanceof HloError) {
        report("error", item.message, item.hint);
        failWith(EXIT.usage);
      } else if (stopped) left.push(item);
      else await sendOne(sender, item);
    }
  };

  try {
    await Promise.all(senders.map(work));
    await Promise.all(senders.map((sender) => sender.close()));
  } finally {
    for (const sender of senders) sender.abort();
    unlisten();
  }
  strays.report();
  if (awaited > 0) {
    say(`no application ack came on this connection for ${counted(awaited, "message")}; it may travel another way`);
  }
  if (stopped && !quit) await leaveUnsent(left, items, options);
  return status;
}

async function leaveUnsent(left: Sendable[], rest: AsyncGenerator<Item>, options: SendNowOptions): Promise<void> {
  const { senders: [sender], recordUnsent, tellUnsent = (line) => say(line) } = options;
  let total = 0;
  let stored = 0;
  const record = async (): Promise<void> => {
    const items = left.splice(0);
    const messages: Message[] = [];
    total += items.length;
    for (const { message } of recordUnsent ? items : []) {
      try {
        messages.push(await options.prepare?.(message) ?? message);
      } catch (error) {
        // Were it stored as it was read, `resend` would send it under a header that nobody asked for.
        if (!isFaultOfMessage(error)) throw error;
      }
    }
    await Promise.all(messages.map((message) => sender.recordUnsent(message, "an earlier one failed")));
    stored += messages.length;
  };
  for await (const item of rest) {
    if (item instanceof HloError) report("error", item.message, item.hint);
    else if (left.push(item) >= UNSENT_AT_ONCE) await record();
  }
  await record();
  if (total === 0) return;
  const unstored = recordUnsent && stored < total ? `, ${total - stored} of which cannot be stamped or stored` : "";
  const see = stored > 0 ? "; see: hlo messages --error unsent" : "";
  tellUnsent(`not sent: ${counted(total, "more message")}${unstored}${see}`, total);
}
