// Checks a frame against its listener's spec. The validator is loaded only for a listener that has one.
import { type AckError, placeOf } from "../../codec/err.ts";
import type { Message } from "../../codec/message.ts";
import type { Spec, SpecOptions } from "../../spec/spec.ts";
import type { AnyListenerConfig } from "../config/config.ts";
import type { InboundFrame } from "../rules/admission.ts";
import { withLinesJoined } from "../rules/line_breaks.ts";

/** The most errors that one message's ack lists. */
const MOST_ERRORS = 100;

const specs = new WeakMap<AnyListenerConfig, Promise<Spec>>();

/** A listener's spec, read once. It rejects if the spec is broken. */
export function specOfListener(
  listener: AnyListenerConfig,
  onWarning?: SpecOptions["onWarning"],
): Promise<Spec> | undefined {
  const { spec, messageId } = listener;
  return spec === undefined ? undefined : specs.getOrInsertComputed(
    listener,
    async () => (await import("../../spec/spec.ts")).loadSpec(spec, { messageId, onWarning }),
  );
}

async function errorsUnder(spec: Spec, message: Message): Promise<AckError[]> {
  // A spec describes what the peer sends of its own accord, and not its answers to us.
  if (message.header.type === "ACK") return [];
  const { specErrors } = await import("../../spec/validate/validate.ts");
  const all = await specErrors(spec, withLinesJoined(message));
  const errors = all.slice(0, MOST_ERRORS).map((error): AckError => ({
    place: placeOf(error.segment, [error.sequence, error.field, error.repetition, error.component, error.subcomponent]),
    code: error.code,
    text: error.text,
  }));
  if (all.length > MOST_ERRORS) errors.push({ text: `${all.length - MOST_ERRORS} more errors are not listed` });
  return errors;
}

/** Gives the frame its `specErrors`, unless it has them. */
export async function checkAgainstSpec(inbound: InboundFrame): Promise<void> {
  const spec = inbound.listener && await specOfListener(inbound.listener);
  if (!spec || inbound.specErrors) return;
  const found = [];
  for (const message of inbound.message.messages()) found.push(await errorsUnder(spec, message));
  inbound.specErrors = found;
}
