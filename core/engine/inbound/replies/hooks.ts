// Makes the one server give canned replies. A reply is chosen before the commit, which stores what it says, and is
// written where the server would write its ack, which is after the commit.
import { type Clock, sleep } from "../../../base/clock.ts";
import { type AckCode, decidingAck, msasOf } from "../../../codec/ack.ts";
import { freshControlId } from "../../../codec/control_id.ts";
import { HloError } from "../../../base/errors.ts";
import type { Message } from "../../../codec/message.ts";
import { assertFramable } from "../../../net/mllp/frames.ts";
import type { AnyListenerConfig } from "../../config/config.ts";
import { inboundFrameOf } from "../../rules/admission.ts";
import { immediateAck } from "../../rules/immediate_ack.ts";
import { acceptWithFaults, type Fault, writeWithFaults } from "../../runtime/faults.ts";
import { type Arrival, type ArrivalChoice, type ChosenAck, type Hooks, transmit } from "../../runtime/hooks.ts";
import type { Environment } from "../../runtime/runtime.ts";
import type { CannedAck } from "./record.ts";
import type { Reply } from "./reply.ts";

/** Gives the filled reply to a message, or nothing for the usual ack. It may `tell` a trace how it chose. */
export type Responder = (
  arrival: Arrival,
  tell: (text: string) => void,
) => Reply | undefined | Promise<Reply | undefined>;

/** Hooks that also hear which reply was chosen and which faults are played. The text holds no patient data. */
export interface TellingHooks extends Hooks {
  tell?(step: { event: "note" | "fault"; connection: number; text: string }): void;
}

/** A listener, and the hooks that it has already. What they decide goes before any reply. */
export interface ReplyingListener extends AnyListenerConfig {
  hooks?: TellingHooks;
  /** Cuts delays short. */
  stopping?: AbortSignal;
}

const UNMADE: ChosenAck = { code: "AE", text: "the canned reply could not be made" };

/** The listener's hooks, with the replies of `respond` behind them. */
export function replyHooks(environment: Environment, listener: ReplyingListener, respond: Responder): Hooks {
  const { settings, clock, realTime, events } = environment;
  const { hooks, stopping } = listener;
  const peerOptions = { ...listener, profile: listener.profile ?? settings.profile };
  const planned = new WeakMap<Message, { frames?: Uint8Array[]; faults: Fault[] }>();
  const pause = (ms: number): Promise<void> => sleep(realTime, ms, stopping);

  function canned(message: Message, answer: ChosenAck | undefined, rest: Message[]): CannedAck {
    const said = answer && { ...answer, chosen: true, time: clock.now(), controlId: freshControlId() };
    const ack = said && immediateAck(inboundFrameOf(message, peerOptions, settings), said, settings)?.frame;
    const frames = ack ? [ack, ...rest] : rest;
    for (const frame of frames) assertFramable(frame.toBytes(), settings.limits.frameBytes);
    const { code = "AA", text } = decidingAck(frames.flatMap(msasOf)) ?? answer ?? {};
    return { code: code as AckCode, text: text || undefined, frames };
  }

  async function choose(arrival: Arrival): Promise<ArrivalChoice> {
    const { message, connection: { id: connection } } = arrival;
    const reply = await respond(arrival, (text) => hooks?.tell?.({ event: "note", connection, text }));
    if (!reply) return "go";
    const { faults } = reply;
    for (const { label: text } of faults) hooks?.tell?.({ event: "fault", connection, text });
    const choice = await acceptWithFaults(arrival, faults, pause);
    if (choice === "skip" || choice === "quit") return choice;
    const isSilent = faults.some(({ kind }) => kind === "silence" || kind === "drop");
    // An `ack` fault takes the place of the whole reply.
    const chosen = choice !== "go"
      ? canned(message, choice, [])
      : !isSilent && (reply.answer || reply.frames.length > 0) && canned(message, reply.answer, reply.frames);
    planned.set(message, { frames: chosen ? chosen.frames.map((frame) => frame.toBytes()) : undefined, faults });
    return chosen || "go";
  }

  return {
    ...hooks,
    async beforeAccept(arrival): Promise<ArrivalChoice> {
      const choice = await hooks?.beforeAccept?.(arrival) ?? "go";
      if (choice !== "go") return choice;
      try {
        return await choose(arrival);
      } catch (error) {
        if (!(error instanceof HloError)) throw error;
        events.emit({ event: "error", code: error.code, action: "make a canned reply", reason: error.message });
        return UNMADE;
      }
    },
    async transmit(step): Promise<boolean> {
      const { frames = [step.content], faults = [] } = (step.message && planned.get(step.message)) ?? {};
      let whole = true;
      for (const content of frames) {
        const own = { ...step, content };
        const written = await (faults.length > 0 ? writeWithFaults(own, faults, pause) : transmit(own, hooks));
        whole &&= written;
      }
      return whole;
    },
  };
}

/** Refuses a listener that would write no reply, since its records would tell of answers that never left. */
export function assertAnswers({ ackMode }: AnyListenerConfig): void {
  if (ackMode as string !== "none") return;
  throw new HloError("a listener whose ack mode is none answers nothing, so it cannot give a reply");
}

/** Reads the file that a listener's key `replies` names. It throws if the file has a mistake. */
export async function responderOf(
  listener: AnyListenerConfig,
  clock: Clock,
  onWarning: (text: string) => void,
): Promise<Responder> {
  assertAnswers(listener);
  return await (await import("./rules.ts")).loadReplies(listener.replies!, clock, { onWarning });
}
