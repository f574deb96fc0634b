// Hooks a trace into the engine's real client and server, to prompt the user and inject faults at each step.
import { errFor } from "../../core/codec/ack.ts";
import { type Message, parse } from "../../core/codec/message.ts";
import { ExpectedAcks } from "../../core/engine/rules/expected_acks.ts";
import { chosenTextFor } from "../../core/engine/rules/own_acks.ts";
import type { Link } from "../../core/engine/config/links.ts";
import { SECOND_MS } from "../../core/engine/config/settings.ts";
import type { ChosenAck, Hooks } from "../../core/engine/runtime/hooks.ts";
import { sleep, systemClock } from "../../core/base/clock.ts";
import type { TellingHooks } from "../../core/engine/inbound/replies/hooks.ts";
import { acceptWithFaults, type Fault, writeWithFaults } from "../../core/engine/runtime/faults.ts";
import type { LiveTrace } from "../sources/live_trace.ts";
import type { Breakpoint, Choice, Stepper } from "./stepper.ts";
import { short } from "../render/wording.ts";

const NOT_STORED = "the message was not stored or acknowledged, so the sender still has it";

export interface SteeringContext {
  trace: LiveTrace;
  stepper: Stepper;
  faults: Fault[];
  stopping: AbortSignal;
}

function choose({ trace, stepper }: SteeringContext, breakpoint: Breakpoint): Promise<Choice> {
  return stepper.isStepping ? trace.hold(stepper.at(breakpoint)) : stepper.at(breakpoint);
}

function pauser({ trace, stopping }: SteeringContext): (ms: number) => Promise<void> {
  return (ms) => trace.hold(sleep(systemClock, ms, stopping));
}

function announce({ trace }: SteeringContext, faults: Fault[], connection: number): Fault[] {
  for (const { label } of faults) trace.see({ event: "fault", connection, text: short(label) });
  return faults;
}

/** Stops before each message. If its answer takes `slowSeconds`, the trace says that it is still waiting. */
export function clientHooks(controls: SteeringContext, link: Link, slowSeconds?: number): Hooks {
  let written = 0;
  let cancelReminder = (): void => {};
  const remind = (): void => {
    const text = `no ack after ${slowSeconds} s; still waiting, because you are stepping (q gives up)`;
    controls.trace.see({ event: "note", text });
  };
  return {
    async beforeSend({ message }): ReturnType<Required<Hooks>["beforeSend"]> {
      const choice = await choose(controls, {
        question: (title) => `Send ${title}?`,
        message,
        yes: "Send the message, and wait for its ack.",
        skip: "Do not send it. If it is stored, hlo resend can send it later.",
      });
      if (choice === "skip") {
        controls.trace.see({ event: "note", text: "skipped the message; it was not sent" });
      }
      return choice === "skip" || choice === "quit" ? choice : "go";
    },
    beforeSettle: () => Promise.resolve(cancelReminder()),
    async transmit(step): Promise<boolean> {
      const { connection, message } = step;
      written++;
      cancelReminder();
      if (slowSeconds && controls.stepper.isStepping) {
        cancelReminder = systemClock.after(slowSeconds * SECOND_MS, remind);
      }
      const faults = announce(
        controls,
        controls.faults.filter((fault) => fault.applies(message!, written)),
        connection.id,
      );
      if (await writeWithFaults(step, faults, pauser(controls))) return true;
      // A spoilt frame may pass for written only where the peer's word, and not its silence, decides what came of it.
      return faults.length > 0 && new ExpectedAcks(message!, link).ackWait === "always";
    },
  };
}

/** The ack with another code and text, in each of its MSA segments. */
function changed(ack: Message, { code, text: chosen }: ChosenAck): Uint8Array {
  const { text = "", errors } = chosenTextFor(ack, code, chosen);
  // Its errors were those of the old code.
  ack.removeSegments("ERR").set("MSA[*]-1", code).set("MSA[*]-3", text);
  if (!errors) return ack.toBytes();
  const err = errFor(ack, errors, ack.header.version, code);
  return parse(ack.toString().replace(/(?<=\r)MSA[^\r]*\r/g, (msa) => msa + err), { charset: ack.charset }).toBytes();
}

/**
 * Stops before each message is stored, and before each ack. A message is either stored or left with its sender; one that
 * asks for no ack is not with its sender any more, so it is stored with no question. `onAckChanged` is awaited before
 * an ack leaves that no longer says what the store does.
 */
export function serverHooks(
  controls: SteeringContext,
  onAckChanged?: (message: Message, ack: ChosenAck) => Promise<void>,
): TellingHooks {
  const { trace } = controls;
  const planned = new WeakMap<Message, Fault[]>();
  let arrived = 0;
  return {
    tell: trace.see,
    async beforeAccept({ connection, message, asksNoAck }): Promise<Choice> {
      const number = ++arrived;
      const note = (text: string): void => trace.see({ event: "note", connection: connection.id, text });
      if (asksNoAck) controls.stepper.pass(message);
      if (asksNoAck && controls.stopping.aborted) return "go";
      const choice = asksNoAck ? "go" : await choose(controls, {
        question: (title) => `#${connection.id} Store ${title}?`,
        message,
        yes: "Store the message as its checks allow, and make its ack.",
        skip: "Neither store nor answer it, so that the sender still has it.",
        canAnswer: true,
      });
      if (choice === "quit" || choice === "skip") {
        note(NOT_STORED);
        // Not `quit`, even on quitting: a message behind it may ask for no ack.
        return "skip";
      }
      const faults = announce(
        controls,
        controls.faults.filter((fault) => fault.applies(message, number)),
        connection.id,
      );
      planned.set(message, faults);
      if (choice !== "go") return choice;
      const played = await acceptWithFaults({ connection, asksNoAck }, faults, pauser(controls));
      if (played === "skip" || played === "quit") note(NOT_STORED);
      return played;
    },
    // The message is stored by now, so on quitting its ack still goes out.
    async transmit(step): Promise<boolean> {
      const { connection, content, message } = step;
      if (controls.stepper.isStepping) {
        const ack = parse(content, { charset: message?.charset });
        const choice = await choose(controls, {
          question: (title) => `#${connection.id} Send ${title}?`,
          message: ack,
          yes: "Send this ack.",
          skip: "Send no ack. What has been stored stays stored.",
          canAnswer: ack.segment("MSA") !== undefined,
        });
        if (choice === "skip") {
          trace.see({ event: "note", connection: connection.id, text: "the ack was not sent" });
          return false;
        }
        if (typeof choice === "object") {
          step = { ...step, content: changed(ack, choice) };
          if (message) await onAckChanged?.(message, choice);
          trace.see({ event: "note", connection: connection.id, text: `the ack was changed to ${choice.code}` });
        }
      }
      return await writeWithFaults(step, (message && planned.get(message)) ?? [], pauser(controls));
    },
  };
}
