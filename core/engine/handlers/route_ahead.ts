// Routes a message before it is stored, so that its copies can share that commit if nothing waits on its queue. This
// takes only the plain case, and leaves no trace otherwise: the filer then routes the message in its turn.
import type { Changes, QueueKey } from "../../store/changes.ts";
import { kindOf, type MessageRecord } from "../../store/record.ts";
import type { AnyListenerConfig } from "../config/config.ts";
import { routedListener } from "../config/routes.ts";
import { enqueueCopy } from "../outbound/enqueue.ts";
import { routeMessage } from "../routes/route_message.ts";
import type { InboundFrame } from "../rules/admission.ts";
import { facilityName } from "../rules/record_state.ts";
import type { EngineStep } from "../runtime/events.ts";
import type { Runtime } from "../runtime/runtime.ts";
import { storableCopies } from "./routing.ts";

// Work on a larger message could end the process, and only a stored one can be set aside for that.
const MOST_BYTES = 64 * 1024;
// A split may give each of many segments a copy of all the others.
const MOST_SEGMENTS = 500;
// Every connection may hold this much until its commit.
const MOST_COPIED_BYTES = 8 * MOST_BYTES;

/** What the routes make of a message that is not stored yet. */
export interface RoutedAhead {
  /** Where it would wait for its turn. */
  queue: QueueKey;
  /** Whether this process would still route it so, and now. */
  holds(): boolean;
  /** For the store's transaction. */
  commit(record: MessageRecord, changes: Changes): void;
  /** What to tell after that. */
  eventOf(record: MessageRecord): EngineStep;
}

const lastInLine = new WeakMap<AnyListenerConfig, Promise<unknown>>();

async function attempt(runtime: Runtime, inbound: InboundFrame, listener: string): Promise<RoutedAhead | undefined> {
  const { settings, handlers, filing, clock, realTime } = runtime;
  const { message, peerOptions } = inbound;
  const queue: QueueKey = { kind: "in", peer: facilityName(message.header.sendingFacility), name: listener };
  const holds = (): boolean => runtime.settings === settings && filing.isFree(queue);
  const routes = handlers.routes.loadedFor(listener);
  if (!routes || routes.routes.some(({ asks, mayHang }) => asks || mayHang)) return undefined;
  if (message.toBytes().length > MOST_BYTES || message.isBatch || message.segment("MSA")) return undefined;
  if (message.segments().length > MOST_SEGMENTS) return undefined;
  if (!holds()) {
    await filing.letEmpty(queue);
    if (!holds()) return undefined;
  }

  void runtime.heartbeat.readyForLongWork();
  const start = realTime.elapsed();
  const routed = await routeMessage(routes, { message });
  const copies = storableCopies(routes, routed, peerOptions.charset, clock.now());
  const isUnrouted = routed.taken.length === 0;
  if (isUnrouted && routes.refusesUnmatched) return undefined;
  if (copies.reduce((sum, { content }) => sum + content.length, 0) > MOST_COPIED_BYTES) return undefined;
  const durationMs = Math.round(realTime.elapsed() - start);
  return {
    queue,
    holds,
    commit(record, changes): void {
      record.handledAt = changes.now;
      for (const copy of copies) {
        copy.draft.createdAt = changes.now;
        enqueueCopy(record, copy, changes);
      }
      if (!isUnrouted) return;
      changes.tally(record, "unrouted");
      record.unrouted = true;
    },
    eventOf(record): EngineStep {
      const { id, controlId, handler } = record;
      return {
        event: "handled",
        id,
        controlId,
        type: kindOf(record),
        handler: handler!,
        reason: "message",
        durationMs,
      };
    },
  };
}

/**
 * Gives nothing at once if the frame's listener has no routes. Otherwise the results come in the order of asking, since
 * a sender may use a new connection for each message.
 */
export function routeAhead(runtime: Runtime, inbound: InboundFrame): Promise<RoutedAhead | undefined> | undefined {
  const listener = routedListener(inbound.handler);
  if (listener === undefined) return undefined;
  const before = lastInLine.get(inbound.listener!) ?? Promise.resolve();
  // The filer meets the same failure, and records it.
  const result = before.then(() => attempt(runtime, inbound, listener)).catch(() => undefined);
  lastInLine.set(inbound.listener!, result);
  return result;
}
