// Resends stored messages now, with no queue. Neighbours that go to one link share a connection, and a failure stops all
// that follow, whatever their link, to keep their order.
import { storeUnqueued } from "../outbound/enqueue.ts";
import { HloError } from "../../base/errors.ts";
import type { MessageRecord } from "../../store/record.ts";
import type { Link } from "../config/links.ts";
import { unsentError } from "../outbound/record_delivery.ts";
import { mayGoOn, sendAll, type SendObserver, type SendStatus, worseOf } from "../outbound/send_all.ts";
import type { SendInput } from "../outbound/send_input.ts";
import { DirectSender } from "../outbound/send_now.ts";
import { stateOf } from "../rules/outcomes.ts";
import { failureAt } from "../runtime/message_failure.ts";
import type { Runtime } from "../runtime/runtime.ts";
import { outgoingOf, planResend, type ResendPlan, type ResendRequest, storeCopies, warnOfPlan } from "./resend.ts";
import { holdAcceptPort } from "../transports/mllp/accept_port.ts";

export interface ResendNowOptions extends ResendRequest {
  /** Goes on past a refusal, or a message that cannot be resent. */
  keepGoing?: boolean;
  /** Changes a link's settings for this resend only. */
  adjustLink?(link: Link): Link;
  /** A port of ours that the receiver dials, if `adjustLink` gives that. It is opened first. */
  accepting?: Link;
  /** Gives the observer of one connection. It is disposed of when that connection's messages are done. */
  observe(link: Link): SendObserver & Disposable;
  /** A message cannot be resent, and no connection is open. */
  onError(error: HloError): void;
}

/** The original of a split counts as resent from its first part on, so the parts that never left must be kept. */
async function storeUnsentParts(runtime: Runtime, plan: ResendPlan, first: number): Promise<void> {
  const state = {
    ...stateOf("unsent"),
    error: unsentError("an earlier one failed"),
    dueAt: undefined,
    awaitsAck: undefined,
  };
  const rest = outgoingOf(runtime, plan).slice(first).map(({ draft, content }) => ({
    draft: { ...draft, ...state },
    content,
  }));
  await storeCopies(runtime, plan, rest, { first });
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
  /** The plan for `ids[next]`. Each is made once, since that draws a control id and runs the edits. */
  let upcoming: Promise<ResendPlan | HloError> | undefined;
  const peek = (): Promise<ResendPlan | HloError> =>
    upcoming ??= planResend(runtime, ids[next], options, { adjust: options.adjustLink })
      .then((plan) => (outgoingOf(runtime, plan), plan))
      .catch((error) => failureAt("resend", `message ${ids[next]}`, error));
  const pass = (): void => void (next++, upcoming = undefined);
  /** How many copies are stored, of each plan that has begun and not ended. */
  const begun = new Map<ResendPlan, number>();
  const inputsOf = (plan: ResendPlan): SendInput[] =>
    plan.copies.map(({ message }, at) => {
      const { id, direction } = plan.original;
      return {
        message,
        place: `message ${id}`,
        source: { resendOf: direction === "out" ? id : undefined, parent: id },
        async storeMessage(draft, content): Promise<MessageRecord> {
          if (at === 0) warnOfPlan(runtime, plan);
          const [copy] = await storeCopies(runtime, plan, [{ draft, content }], { first: at, store: storeUnqueued });
          if (at + 1 < plan.copies.length) begun.set(plan, at + 1);
          else begun.delete(plan);
          return copy;
        },
      };
    });
  async function* whileSameLink({ name }: Link): AsyncGenerator<SendInput> {
    while (next < ids.length) {
      const plan = await peek();
      if (!(plan instanceof HloError) && plan.link.name !== name) return;
      pass();
      yield* plan instanceof HloError ? [plan] : inputsOf(plan);
    }
  }

  while (next < ids.length && mayGoOn(status, keepGoing)) {
    const first = await peek();
    if (first instanceof HloError) {
      pass();
      options.onError(first);
      status = worseOf(status, "bad-input");
      continue;
    }
    using observer = options.observe(first.link);
    const senders = [new DirectSender(runtime, first.link)];
    const summary = await sendAll(runtime, whileSameLink(first.link), {
      senders,
      observer,
      keepGoing,
      recordUnsent: false,
    });
    status = worseOf(status, summary.status);
    unsent += summary.unsent;
  }
  for (const [plan, stored] of begun) await storeUnsentParts(runtime, plan, stored);
  return { status, unsent: unsent + ids.length - next };
}
