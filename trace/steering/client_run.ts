// Runs the sending side of a trace: the messages of a stream, or those of one borrowed queue.
import { isPositive } from "../../core/codec/ack.ts";
import { counted } from "../../core/base/counted.ts";
import { DAY_MS } from "../../core/codec/date_time.ts";
import { borrowQueue } from "../../core/engine/queues/borrow.ts";
import { type Delivery, isDelivered } from "../../core/engine/rules/delivery.ts";
import { type SendObserver, type SendStatus, statusOf, worseOf } from "../../core/engine/outbound/send_all.ts";
import type { SendInput } from "../../core/engine/outbound/send_input.ts";
import { ackSecondsOf, type Link } from "../../core/engine/config/links.ts";
import type { Hooks } from "../../core/engine/runtime/hooks.ts";
import type { Environment, Runtime } from "../../core/engine/runtime/runtime.ts";
import { SECOND_MS } from "../../core/engine/config/settings.ts";
import { sleep, systemClock } from "../../core/base/clock.ts";
import type { QueueState } from "../../core/store/queues.ts";
import { afterAbort } from "../../core/base/abort.ts";
import { clientHooks, type SteeringContext } from "./hooks.ts";
import { sendDirect, type SendDirectOptions } from "../../core/engine/admin/send_direct.ts";

const LAST_READ_MS = 100;
const LATE_BYTES_MS = 200;

export interface TraceTarget {
  link: Link;
  /** The most messages to send. */
  count?: number;
  /** Whether the link's ack timeout applies while the user steps. */
  keepsTimeout: boolean;
}

/** Standard input may never end, so once the trace is stopping, a read is given up after a moment. */
function nextUnlessStopped(
  inputs: AsyncGenerator<SendInput>,
  stopping: AbortSignal,
): Promise<IteratorResult<SendInput> | undefined> {
  return new Promise((resolve, reject) => {
    const giveUp = (): unknown => setTimeout(() => resolve(undefined), LAST_READ_MS);
    if (stopping.aborted) giveUp();
    stopping.addEventListener("abort", giveUp);
    inputs.next().then(resolve, reject).finally(() => stopping.removeEventListener("abort", giveUp));
  });
}

/** Waits a moment before closing, so that the trace shows a second ack, or stray bytes after the first. */
function waitForLateBytes(stopping: AbortSignal): Promise<void> {
  return sleep(systemClock, LATE_BYTES_MS, stopping);
}

/** While the user steps, someone may be stepping the other end too, so the wait for an ack has no limit by default. */
function steered(controls: SteeringContext, { settings }: Environment, to: TraceTarget): { link: Link; hooks: Hooks } {
  const { link } = to;
  if (to.keepsTimeout) return { link, hooks: clientHooks(controls, link) };
  return {
    hooks: clientHooks(controls, link, ackSecondsOf(settings, link)),
    link: {
      ...link,
      get ackTimeout(): number | undefined {
        return controls.stepper.isStepping ? DAY_MS / SECOND_MS : link.ackTimeout;
      },
    },
  };
}

/** Sends up to `count` messages. It gives `stopped` if the user quit before one that had been read was sent. */
export async function traceMessages(
  environment: Environment | Runtime,
  controls: SteeringContext,
  options: SendDirectOptions & TraceTarget & { messages: AsyncGenerator<SendInput> },
): Promise<SendStatus | "stopped"> {
  const { stopping } = controls;
  const { messages, observer, count = Infinity } = options;
  let unfinished = false;
  let failed = false;
  async function* inputs(): AsyncGenerator<SendInput> {
    for (let left = count; left > 0; left--) {
      const next = await nextUnlessStopped(messages, stopping);
      if (!next || next.done) break;
      unfinished = true;
      yield next.value;
    }
    if (!failed) await waitForLateBytes(stopping);
  }
  const onDelivery: SendObserver["onDelivery"] = (delivery, ...rest) => {
    unfinished = false;
    if (delivery.errorCode === "skipped") return "ok";
    failed = !isDelivered(delivery);
    return observer.onDelivery(delivery, ...rest);
  };
  const steering = { ...steered(controls, environment, options), stopping, observer: { ...observer, onDelivery } };
  const status = await sendDirect(environment, inputs(), { ...options, ...steering });
  return stopping.aborted && unfinished && status === "ok" ? "stopped" : status;
}

export async function outgoingQueues({ store }: Pick<Runtime, "store">): Promise<QueueState[]> {
  return (await store.queues.list()).filter(({ kind }) => kind === "out");
}

export async function depthOf(runtime: Runtime, link: Link, queue: string): Promise<number> {
  return (await outgoingQueues(runtime)).find(({ peer, name }) => peer === link.name && name === queue)?.depth ?? 0;
}

export function depthText({ name, peer, depth }: Pick<QueueState, "name" | "peer" | "depth">): string {
  return `queue ${name} to ${peer} holds ${counted(depth, "message")}`;
}

/** Sends up to `count` messages from a queue. It gives the worst status, and the last delivery if there was one. */
export async function traceQueue(
  runtime: Runtime,
  controls: SteeringContext,
  options: TraceTarget & { queue: string },
): Promise<{ status: SendStatus; last?: Delivery }> {
  const { stopping, trace } = controls;
  const { queue, count } = options;
  const { link, hooks } = steered(controls, runtime, options);
  const depth = (): Promise<number> => depthOf(runtime, link, queue);
  const tellDepth = async (): Promise<void> =>
    trace.see({ event: "note", text: depthText({ name: queue, peer: link.name, depth: await depth() }) });
  let status: SendStatus = "ok";
  let last: Delivery | undefined;
  runtime.events.on((event) => {
    if (event.event === "delivery") last = event;
    if (event.event === "possibly-lost") status = "no-answer";
    const isRefusal = event.event === "late-answer" && !isPositive(event.code);
    if (isRefusal || (event.event === "delivery" && event.result === "refused")) status = worseOf(status, "refused");
  });
  const abandon = new AbortController();
  using _deadline = afterAbort(stopping, runtime.settings.timeouts.shutdown * SECOND_MS, () => abandon.abort());
  let settled = 0;
  await tellDepth();
  await borrowQueue(runtime, {
    link,
    queue,
    count,
    hooks: {
      ...hooks,
      async beforeSettle(step): Promise<void> {
        await hooks.beforeSettle?.(step);
        // The connection closes when the queue is given back, so the wait has to come before the last commit.
        if (step.delivery.reply && (++settled === count || await depth() <= 1)) await waitForLateBytes(stopping);
      },
    },
    stopping,
    abandon: abandon.signal,
    onWait: () =>
      trace.see({ event: "note", text: "waiting for the engine to finish its message and release the queue" }),
  });
  if (!last) return { status: "ok" };
  await tellDepth();
  return { status: worseOf(status, statusOf(last)), last };
}
