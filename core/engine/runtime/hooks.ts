// The points at which a trace or a test peer can pause an exchange and change it.
import type { AckCode } from "../../codec/ack.ts";
import type { Message } from "../../codec/message.ts";
import type { MllpConnection } from "../../net/mllp/connection.ts";
import type { Delivery } from "../rules/delivery.ts";

/** An answer to give in place of the server's own. A negative one is stored as a refusal. */
export interface ChosenAck {
  code: AckCode;
  text?: string;
}

/** What takes a frame: an MLLP connection, or the body of an HTTP listener's response. */
export type FrameWriter = Pick<MllpConnection, "id" | "framing" | "send" | "write" | "close">;

/** A frame that is about to be written. */
export interface Transmission {
  connection: FrameWriter;
  content: Uint8Array;
  /** The message that is sent, or that the frame answers. */
  message?: Message;
}

/** A frame that has been checked, and not yet stored. */
export interface Arrival {
  connection: { id: number; close(): void };
  bytes: Uint8Array;
  message: Message;
  asksNoAck: boolean;
}

/** `skip` neither stores nor answers a frame, and `quit` also closes the connection, so the sender still has it. */
export type ArrivalChoice = "go" | "skip" | "quit" | ChosenAck;

/** The steps at which a trace or a test peer can hold the client or the server, and change what happens next. */
export interface Hooks {
  /** `skip` records the message as unsent and goes on; `quit` leaves it where it is. */
  beforeSend?(step: { message: Message; id?: number }): Promise<"go" | "skip" | "quit">;
  /** The exchange is over, and its result not yet recorded. */
  beforeSettle?(step: { message: Message; delivery: Delivery }): Promise<void>;
  beforeAccept?(step: Arrival): Promise<ArrivalChoice>;
  /** An HTTP link never calls this. It writes a frame in place of `connection.send`, and says whether the connection took it. */
  transmit?(step: Transmission): Promise<boolean>;
}

export function transmit(step: Transmission, hooks: Hooks | undefined): Promise<boolean> {
  return hooks?.transmit ? hooks.transmit(step) : step.connection.send(step.content);
}
