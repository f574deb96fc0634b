// A route's `ask`: one message to one link, at once and at most once. Its record is committed before it leaves, and
// listed on its source, so whoever takes the source up again finds it there and goes by what that record says.
import { onAbort } from "../../base/clock.ts";
import { HloError } from "../../base/errors.ts";
import { isApplicationCode, msaOf } from "../../codec/ack.ts";
import { type Message, parse } from "../../codec/message.ts";
import type { MessageRecord } from "../../store/record.ts";
import { requireLink } from "../config/links.ts";
import type { RoutedCopy } from "../routes/route_message.ts";
import { ackUnitsOf } from "../rules/ack_plan.ts";
import type { Delivery } from "../rules/delivery.ts";
import type { Runtime } from "../runtime/runtime.ts";
import { readStored } from "../runtime/stored_messages.ts";
import { enqueueCopy, storeUnqueued } from "./enqueue.ts";
import { DirectSender, type StoreMessage } from "./send_now.ts";

/** What came of asking, as the sender is to hear it. */
export type AskResult =
  /** The link's own application answer. */
  | { answer: Message }
  /** There is none to pass on. The text names no address or file, which are no business of the sender. */
  | { code: "AA" | "AE" | "AR"; text?: string };

function unanswered(link: string): AskResult {
  return { code: "AE", text: `the message was sent to ${link}, which did not answer; it may have acted on it` };
}

function unreached(link: string): AskResult {
  return { code: "AR", text: `${link} could not be reached, and the message was not sent` };
}

function answerIn({ reply, code = "", error }: Delivery): AskResult | undefined {
  return reply && isApplicationCode(code) && error === undefined ? { answer: reply.clone() } : undefined;
}

async function isInOriginalMode(runtime: Runtime, id: number, link: string): Promise<boolean> {
  const { message } = await readStored(runtime, id);
  return ackUnitsOf(message, requireLink(runtime.settings, link))[0].plan.original;
}

/** Goes by the stored record of the question. `needsAnswer` if the sender awaits an application ack. */
export async function resultOfAsk(
  runtime: Runtime,
  { id, link }: { id: number; link: string },
  needsAnswer: boolean,
): Promise<AskResult> {
  const { store } = runtime;
  const record = await store.messages.record(id);
  const { applicationAck, commitAck, charset, outcome } = record ?? {};
  if (applicationAck) {
    const stored = applicationAck.id === undefined
      ? store.messages.reply(id)
      : store.messages.content(applicationAck.id);
    const answer = await stored.then((bytes) => bytes && parse(bytes, { charset }));
    if (answer && isApplicationCode(msaOf(answer)?.code ?? "")) return { answer };
  }
  if (outcome === "refused") {
    const { code, text } = applicationAck ?? commitAck ?? { code: "AE" };
    return { code: code.endsWith("R") ? "AR" : "AE", text: `${link} refused the message${text ? `: ${text}` : ""}` };
  }
  // In original mode a commit ack is no answer, and the peer may yet refuse the message.
  if (outcome === "accepted" && commitAck && await isInOriginalMode(runtime, id, link)) return unanswered(link);
  if (outcome === "accepted" || (outcome === "sent" && !needsAnswer)) return { code: "AA" };
  return outcome === "unsent" ? unreached(link) : unanswered(link);
}

/** Sends the question and waits for its answer, for as long as the link's own timeouts say. */
export async function ask(
  runtime: Runtime,
  source: MessageRecord,
  { route, link, message }: RoutedCopy,
  { needsAnswer, abandon }: { needsAnswer: boolean; abandon: AbortSignal },
): Promise<AskResult> {
  const { store } = runtime;
  if ((await store.queues.stops()).some(({ kind, name }) => kind === "link" && name === link.name)) {
    return unreached(link.name);
  }
  const storeQuestion: StoreMessage = async (draft, content) => {
    const stored = await store.messages.update(source.id, (record, changes) => {
      // Another node has taken the source over meanwhile.
      if (record.copies?.some(({ asked }) => asked)) return undefined;
      const question = enqueueCopy(record, { draft: { ...draft, route }, content }, changes, storeUnqueued);
      record.copies!.at(-1)!.asked = true;
      return question;
    });
    if (!stored) throw new HloError(`${link.name} has been asked already`, { code: "asked-already" });
    return stored;
  };
  const sender = new DirectSender(runtime, link, { requireApplicationAck: true });
  const forget = onAbort(abandon, () => sender.abort());
  try {
    const delivery = (await sender.send(message, storeQuestion))!;
    // Closing listens for an answer that follows a commit ack, or that comes where none was asked for.
    if (!answerIn(delivery)) await sender.close();
    // Such an answer may not be on the record.
    return answerIn(sender.updated(delivery)) ??
      await resultOfAsk(runtime, { id: delivery.id!, link: link.name }, needsAnswer);
  } finally {
    await sender.close();
    forget();
  }
}
