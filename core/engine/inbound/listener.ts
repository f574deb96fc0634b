// What a listener is to the rest of the engine, whichever transport brings its messages.
import type { AnyListenerConfig } from "../config/config.ts";
import type { Hooks } from "../runtime/hooks.ts";

/** An open port that receives messages. */
export interface Listener extends AsyncDisposable {
  /** The address that it is bound to; with `connect`, this and the port are the sender's. */
  readonly host: string;
  /** Its port: the one that was picked, if 0 was asked for. */
  readonly port: number;
  /** Stops accepting, answers what is in flight within `timeouts.shutdown`, and closes its connections. */
  close(): Promise<void>;
}

export interface ServerOptions extends AnyListenerConfig {
  hooks?: Hooks;
  /** Takes no more frames than this. */
  count?: number;
}

export interface Server extends Listener {
  readonly handler?: string;
  /** Resolves when `count` frames have been taken and answered. */
  readonly counted: Promise<void>;
  /** Resolves when the frames that are in hand now have been committed and answered. */
  settled(): Promise<unknown>;
}
