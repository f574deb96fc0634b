// Runs the listening side of a trace, until its count is reached or the user stops it.
import { whenAborted } from "../../core/base/abort.ts";
import { sleep, systemClock, within } from "../../core/base/clock.ts";
import { isApplicationCode, isPositive } from "../../core/codec/ack.ts";
import type { Message } from "../../core/codec/message.ts";
import { ackRecord, note, refusalText, refuse, reopen } from "../../core/engine/rules/record_state.ts";
import type { ChosenAck } from "../../core/engine/runtime/hooks.ts";
import type { Runtime } from "../../core/engine/runtime/runtime.ts";
import { SECOND_MS } from "../../core/engine/config/settings.ts";
import type { Server, ServerOptions } from "../../core/engine/inbound/listener.ts";
import type { Events } from "../../core/engine/runtime/events.ts";
import type { Service } from "../../core/engine/service.ts";
import { serverHooks, type SteeringContext } from "./hooks.ts";

const QUIET_MS = 100;

/**
 * Waits until the server is quiet. Messages may have piled up behind a prompt, and those that ask for no ack will not be
 * sent again. The server's `close` does not wait for one that came after a skipped message.
 */
async function drain(server: Server, events: Events, mostMs: number): Promise<void> {
  let busy = true;
  const unlisten = events.on(() => busy = true);
  for (const deadline = Date.now() + mostMs; busy && Date.now() < deadline;) {
    busy = false;
    await sleep(systemClock, QUIET_MS);
    // A slow commit is not quiet.
    await within(systemClock, deadline - Date.now(), server.settled());
  }
  unlisten();
}

/** Gives a function that notes a changed ack on its message. One that was handled is refused, so that its sender may send it again. */
function changedAckRecorder({ events, store, settings }: Runtime): (message: Message, ack: ChosenAck) => Promise<void> {
  const ids = new WeakMap<Message, number>();
  events.onNotable((event) => {
    // A duplicate's id is that of its first copy, whose answer stands.
    if (event.event !== "received" || event.verdict === "duplicate") return;
    if (event.message && event.id !== undefined) ids.set(event.message, event.id);
  });
  return async (message, { code, text }) => {
    if (!ids.has(message)) return;
    await store.messages.update(ids.get(message)!, (record, changes) => {
      note(record, `its ack was changed to ${code} in server-trace`, changes.now);
      if (!isPositive(code) && record.outcome === "handled" && reopen(record)) {
        refuse(record, refusalText({ code, text }), changes, settings);
      }
      const phase = isApplicationCode(code) ? "applicationAck" : "commitAck";
      record[phase] &&= { ...record[phase], ...ackRecord(code, text, changes.now, record[phase].controlId) };
      changes.save(record);
    });
  };
}

export async function traceListener(
  service: Service,
  controls: SteeringContext,
  options: ServerOptions,
): Promise<void> {
  const { settings, events } = service.runtime;
  const hooks = serverHooks(controls, changedAckRecorder(service.runtime));
  const server = await service.listen({ ...options, hooks });
  await Promise.race([
    whenAborted(controls.stopping).then(() => drain(server, events, settings.timeouts.shutdown * SECOND_MS)),
    server.counted.then(() => server.close()).then(() => service.idle()),
  ]);
  await service.close();
}
