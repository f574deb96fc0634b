// Resends stored messages now, with no queue. Neighbours that go to one link share a connection, and a failure stops all
// that follow, whatever their link, to keep their order.
import { HloError } from "../../base/errors.ts";
import type { Link } from "../config/links.ts";
import { mayGoOn, sendAll, type SendObserver, type SendStatus, worseOf } from "../outbound/send_all.ts";
import type { SendInput } from "../outbound/send_input.ts";
import { DirectSender } from "../outbound/send_now.ts";
import { failureAt } from "../runtime/message_failure.ts";
import type { Runtime } from "../runtime/runtime.ts";
import { copyStorer, prepareResend, type ResendCopy, type ResendOptions } from "./resend.ts";
import { holdAcceptPort } from "../transports/mllp/accept_port.ts";

export interface ResendNowOptions extends ResendOptions {
  /** Goes on past a refusal, or a message that cannot be resent. */
  keepGoing?: boolean;
  /** Changes a link's settings for this resend only. */
  adjustLink?(link: Link): Link;
  /** A port of ours that the receiver dials. Every message then goes there, in place of its own link. */
  accepting?: Link;
  /** Gives the observer of one connection. It is disposed of when that connection's messages are done. */
  observe(link: Link): SendObserver & Disposable;
  /** A message cannot be resent, and no connection is open. */
  onError(error: HloError): void;
}

/** Gives the worst status, and how many messages were never tried. Those stay in the store as they were. */
export async function resendNow(
  runtime: Runtime,
  ids: number[],
  options: ResendNowOptions,
): Promise<{ status: SendStatus; unsent: number }> {
  const { keepGoing, accepting } = options;
  // A port that cannot be opened must be found before a copy is stored.
  using port = accepting && holdAcceptPort(runtime, accepting);
  await port?.opened;
  let status: SendStatus = "ok";
  let unsent = 0;
  let next = 0;
  const copyOf = (id: number): Promise<ResendCopy | HloError> =>
    prepareResend(runtime, id, options, accepting ? () => accepting : options.adjustLink)
      .catch((error) => failureAt("resend", `message ${id}`, error));
  const inputOf = (copy: ResendCopy): SendInput => ({
    message: copy.message,
    place: `message ${copy.id}`,
    source: { resendOf: copy.id },
    storeMessage: copyStorer(runtime, copy),
  });
  async function* whileSameLink(first: ResendCopy): AsyncGenerator<SendInput> {
    yield inputOf(first);
    while (next < ids.length) {
      const copy = await copyOf(ids[next]);
      if (!(copy instanceof HloError) && copy.link.name !== first.link.name) return;
      next++;
      yield copy instanceof HloError ? copy : inputOf(copy);
    }
  }

  while (next < ids.length && mayGoOn(status, keepGoing)) {
    const first = await copyOf(ids[next++]);
    if (first instanceof HloError) {
      options.onError(first);
      status = worseOf(status, "bad-input");
      continue;
    }
    using observer = options.observe(first.link);
    const senders = [new DirectSender(runtime, first.link)];
    const summary = await sendAll(runtime, whileSameLink(first), { senders, observer, keepGoing, recordUnsent: false });
    status = worseOf(status, summary.status);
    unsent += summary.unsent;
  }
  return { status, unsent: unsent + ids.length - next };
}
