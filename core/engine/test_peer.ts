// A listener for users' tests, which answers each message as the test says.
import { systemClock, within } from "../base/clock.ts";
import type { AckCode } from "../codec/ack.ts";
import { HloError } from "../base/errors.ts";
import type { Message } from "../codec/message.ts";
import { addressOf } from "../net/transport.ts";
import { IN_MEMORY } from "../store/sqlite.ts";
import type { PeerConfig } from "./config/config.ts";
import { loadSettings } from "./config/load_settings.ts";
import { SECOND_MS } from "./config/settings.ts";
import type { ArrivalChoice, Hooks } from "./runtime/hooks.ts";
import { openRuntime } from "./runtime/runtime.ts";
import { environmentOf } from "./environment.ts";
import { serve } from "./transports/transports.ts";

/** How a test peer answers a message. */
export interface PeerAnswer {
  /** An ack code; `silence` or `drop` the connection; by default what a real listener would answer. */
  answer?: AckCode | "silence" | "drop";
  /** MSA-3. */
  text?: string;
}

/** A listener for tests, on a free port and a store that is thrown away. It answers a message when that is asked for. */
export interface TestPeer extends AsyncDisposable {
  /** Its port on `127.0.0.1`. */
  readonly port: number;
  /** `127.0.0.1:PORT`. */
  readonly address: string;
  /**
   * Awaits the next message and answers it, as given or as a function of the message chooses. It throws if none comes
   * within `timeouts.ack`, 20 seconds.
   */
  next(answer?: PeerAnswer | ((message: Message) => PeerAnswer | Promise<PeerAnswer>)): Promise<Message>;
  /** Closes its port and its connections. */
  close(): Promise<void>;
}

interface Waiting {
  message: Message;
  choose(choice: ArrivalChoice): void;
}

function choiceOf({ answer, text }: PeerAnswer): ArrivalChoice {
  if (answer === "silence") return "skip";
  if (answer === "drop") return "quit";
  return answer === undefined ? "go" : { code: answer, text };
}

/** Starts a test peer. Declare it with `await using`. */
export async function startTestPeer(options: PeerConfig = {}): Promise<TestPeer> {
  const settings = await loadSettings({ listeners: [{ ...options, port: 0 }] });
  const runtime = await openRuntime(environmentOf(settings), { db: IN_MEMORY });
  const arrived: Waiting[] = [];
  const askers: ((waiting: Waiting | undefined) => void)[] = [];
  const hooks: Hooks = {
    beforeAccept: ({ message }) =>
      new Promise((choose) => (askers.shift() ?? ((waiting) => arrived.push(waiting!)))({ message, choose })),
  };
  const server = await serve(runtime, { ...settings.listeners[0], hooks }).catch(async (error) => {
    await shutStore();
    throw error;
  });

  async function shutStore(): Promise<void> {
    await runtime.heartbeat.leave();
    await runtime.store.close();
  }

  async function close(): Promise<void> {
    for (const { choose } of arrived.splice(0)) choose("quit");
    for (const resolve of askers.splice(0)) resolve(undefined);
    await server.close();
    await shutStore();
  }

  async function next(answer: Parameters<TestPeer["next"]>[0] = {}): Promise<Message> {
    const { promise, resolve } = Promise.withResolvers<Waiting | undefined>();
    if (arrived.length > 0) resolve(arrived.shift());
    else askers.push(resolve);
    const waiting = await within(systemClock, settings.timeouts.ack * SECOND_MS, promise);
    if (!waiting) {
      if (askers.includes(resolve)) askers.splice(askers.indexOf(resolve), 1);
      throw new HloError(`no message reached the test peer on port ${server.port}`);
    }
    try {
      waiting.choose(choiceOf(typeof answer === "function" ? await answer(waiting.message) : answer));
    } finally {
      waiting.choose("quit");
    }
    return waiting.message;
  }

  return { port: server.port, address: addressOf(server), next, close, [Symbol.asyncDispose]: close };
}
