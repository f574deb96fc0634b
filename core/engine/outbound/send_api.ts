// `send`, `sendMany` and their kin, as an engine and a handler both offer them.
import { createMessage } from "../../codec/build.ts";
import { HloError } from "../../base/errors.ts";
import { type Message, parse } from "../../codec/message.ts";
import { overlay } from "../config/settings.ts";
import { stateOf } from "../rules/outcomes.ts";
import { clip, draftOf } from "../rules/record_state.ts";
import { isFaultOfMessage } from "../runtime/message_failure.ts";
import type { Runtime } from "../runtime/runtime.ts";
import type { ProtocolOptions, Recipient, Sending, SendOptions, SendResult } from "../runtime/send_types.ts";
import { type Outgoing, prepare } from "./enqueue.ts";
import { Subscriptions } from "./subscriptions.ts";

/** Text from a program often has LF between its segments, and the wire wants CR. */
export function fromText(text: string): Message {
  return parse(parse(text.trimStart()).segments().map((segment) => `${segment}\r`).join(""));
}

function protocolRecipients({ settings }: Pick<Runtime, "settings">, options: ProtocolOptions): Recipient[] {
  const { protocol, exclude = [], links = [] } = options;
  const subscribers = new Map(Object.entries(settings.protocols.get(protocol)!.subscribers));
  const unknown = [...exclude, ...links.map(({ subscriber }) => subscriber)].find((name) => !subscribers.has(name));
  if (unknown !== undefined) throw new HloError(`the protocol "${protocol}" has no subscriber "${unknown}"`);
  return [
    ...[...subscribers].filter(([name, { link }]) => link !== undefined && !exclude.includes(name)).map(([, to]) => to),
    ...links.map(({ subscriber, link }) => ({ application: subscribers.get(subscriber)!.application, link })),
  ];
}

/** `Sending`, over a way to keep what is prepared: an engine commits it at once, a handler with its completion. */
export function sending<Sent>(
  runtime: Runtime,
  keep: (messages: Outgoing[]) => Promise<Sent[]>,
  track: <T>(call: Promise<T>) => Promise<T> = (call) => call,
): Sending<Sent> {
  let turn: Promise<unknown> = Promise.resolve();

  const address = async (
    message: Message,
    to: Recipient,
    options: SendOptions,
  ): Promise<Outgoing & { error?: HloError }> => {
    try {
      return await prepare(runtime, message, to, options);
    } catch (cause) {
      if (!isFaultOfMessage(cause)) throw cause;
      const error = new HloError(`cannot queue the message: ${cause.message}`, { cause, hint: cause.hint });
      const draft = draftOf(message, "out", "", runtime.clock.now());
      return {
        draft: { ...draft, ...stateOf("unsent"), error: clip(cause.message) },
        content: message.toBytes(),
        error,
      };
    }
  };

  const queue = async (
    given: Message | string,
    options: SendOptions,
    recipients: () => Promise<Recipient[]> | Recipient[],
  ): Promise<SendResult<Sent>[]> => {
    // A copy, since the caller may change its message before our turn comes.
    const message = typeof given === "string" ? fromText(given) : given.clone();
    const prepared = turn.then(async () => {
      const list = await recipients();
      const messages = [];
      for (const to of list) messages.push(await address(message, to, options));
      // The next call's turn begins before this commit ends, so calls that are not awaited share one.
      return { list, messages, kept: keep(messages) };
    });
    turn = prepared.catch(() => {});
    const { list, messages, kept } = await prepared;
    return (await kept).map((record, at) => ({
      to: list[at],
      record,
      ...messages[at].error && { error: messages[at].error },
    }));
  };

  const full = (to: string | Recipient): Recipient => typeof to === "string" ? { link: to } : to ?? {};

  const byProtocol = async (body: string, options: ProtocolOptions): Promise<SendResult<Sent>[]> => {
    const protocol = runtime.settings.protocols.get(options.protocol);
    if (!protocol) throw new HloError(`there is no protocol "${options.protocol}" in the configuration`);
    const message = createMessage({ ...protocol, continuationPointer: options.continuationPointer }).addText(body);
    const { queue: name, sequence, security } = options;
    const recipients = protocolRecipients(runtime, options);
    return await queue(message, overlay<SendOptions>(protocol, { queue: name, sequence, security }), () => recipients);
  };

  return {
    send: (message, options) =>
      track(
        queue(message, options, () => [full(options.to)]).then(([{ record, error }]) =>
          error ? Promise.reject(error) : record
        ),
      ),
    sendMany: (message, options) => track(queue(message, options, () => options.to.map(full))),
    sendToSubscription: (message, options) =>
      track(queue(message, options, async () => {
        const subscribers = await new Subscriptions(runtime).recipients(options.subscription);
        return subscribers.map(({ application, link, via }) => ({ application, link, ...via && { via } }));
      })),
    sendByProtocol: (body, options) => track(byProtocol(body, options)),
  };
}
