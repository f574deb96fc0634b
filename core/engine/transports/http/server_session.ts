// One HTTP connection to a listener. It gives the body of each POST to its `Reception`, and responds with the one ack.
import type { IncomingMessage, ServerResponse } from "node:http";
import { concatBytes, WINDOWS_1252 } from "../../../codec/charsets/charset.ts";
import type { Message } from "../../../codec/message.ts";
import { notHl7 } from "../../../files/not_hl7.ts";
import { SECOND_MS } from "../../config/settings.ts";
import type { MessageSource } from "../../inbound/message_source.ts";
import { type ListenerState, Reception } from "../../inbound/reception.ts";
import { type FrameWriter, transmit } from "../../runtime/hooks.ts";
import { reportFailure, type Runtime } from "../../runtime/runtime.ts";
import { Deadline, isCompressed, readBody, withoutPadding } from "./body.ts";
import { statusText } from "./connection.ts";
import { charsetOf, DEFAULT_CONTENT_TYPE, withCharset } from "./content_type.ts";
import {
  lacksSegmentEnds,
  NO_SEGMENT_ENDS,
  type Rejection,
  rejectionOf,
  rejectionOfBody,
  UNAVAILABLE,
} from "./gate.ts";
import type { HttpSocket } from "./socket.ts";

/** Requests that may wait behind the one in hand. Hardly any sender posts before it has its answer. */
const MOST_WAITING = 32;
const NOTICE_AGAIN_MS = 60_000;
const NO_FRAMING = { name: "http", start: new Uint8Array(), end: new Uint8Array(), commits: false };

const lastNotices = new WeakMap<ListenerState, { key: string; at: number }>();

/** The request in hand. */
interface Turn {
  request: IncomingMessage;
  response: ServerResponse;
  /** Whether its message was taken, once the commit is over. */
  taken?: boolean;
  /** Whether its message is itself an ack. */
  isAck?: boolean;
}

export class HttpSession implements MessageSource {
  readonly id: number;
  readonly peer: string;
  readonly host: string;
  readonly reception: Reception;
  /** Resolves when the connection is closed. */
  readonly done: Promise<void>;
  readonly #runtime: Runtime;
  readonly #socket: HttpSocket;
  readonly #shared: ListenerState;
  /** The listener's state as the reception sees it, with the character set of the request in hand. */
  readonly #own: ListenerState;
  #turn: Turn | undefined;
  /** node:http does not say when the sender's close cuts this one short. */
  #newest: IncomingMessage | undefined;
  #last: Promise<void> = Promise.resolve();
  #waiting = 0;
  /** What the connection's one timer waits for. Nothing is timed while a request is in hand. */
  #awaits: "request" | "head" | "close" | undefined;
  #cancelTimer = (): void => {};

  constructor(runtime: Runtime, socket: HttpSocket, shared: ListenerState) {
    this.id = socket.id;
    this.peer = socket.peer;
    this.host = socket.remote.host;
    this.#runtime = runtime;
    this.#socket = socket;
    this.#shared = shared;
    this.#own = Object.create(shared);
    this.reception = new Reception(runtime, this, this.#own);
    socket.onBytes = () => this.#awaits === "request" && this.#await("head");
    socket.once("end", () => this.#newest?.complete === false && this.#awaits !== "close" && socket.close());
    this.#await("request");
    this.done = new Promise((resolve) => socket.once("close", resolve)).then(() => this.#end());
  }

  /** Requests are taken strictly in turn. `sendsOnRequest` is for a sender that waits to be asked for its body. */
  take(request: IncomingMessage, response: ServerResponse, sendsOnRequest: boolean): void {
    this.#newest = request.on("error", () => {});
    if (this.#awaits === "close") return void request.resume();
    if (++this.#waiting > MOST_WAITING) return this.#socket.close("over-budget");
    this.#await(undefined);
    this.#last = this.#last.then(async () => {
      if (this.#awaits === "close") return;
      const turn = this.#turn = { request, response };
      const rejection = await this.#serve(turn, sendsOnRequest).catch((error) => {
        reportFailure(this.#runtime, `take a message from ${this.peer}`, error);
        return UNAVAILABLE;
      });
      if (rejection) this.#reject(turn, rejection);
      this.#turn = undefined;
      if (--this.#waiting === 0 && this.#awaits === undefined) this.#await("request");
    });
  }

  /** Tells the sender that its bytes are not HTTP. */
  rejectBytes(): void {
    if (this.#awaits === "close") return;
    if (this.#waiting > 0 || this.#socket.ending) return this.#socket.close();
    const reason = `${this.peer} sent bytes that are not HTTP: it may speak MLLP or TLS, or have headers over 16 KiB`;
    this.#notice("not-http", reason);
    this.#socket.end("HTTP/1.1 400 Bad Request\r\nConnection: close\r\nContent-Length: 0\r\n\r\n");
    this.#await("close");
  }

  /** Resolves when the responses that are made by now have been written. */
  async quiet(): Promise<void> {
    await new Promise((resolve) => this.#socket.end(resolve));
  }

  confirm({ taken, message }: Parameters<MessageSource["confirm"]>[0]): void {
    const isAck = message && Iterator.from(message.messages()).every(({ header }) => header.type === "ACK");
    Object.assign(this.#turn!, { taken, isAck });
  }

  /** A canned reply or a trace may write several pieces, which make one body. A second answer has nowhere to go. */
  async answer(content: Uint8Array, message?: Message): Promise<boolean> {
    const turn = this.#turn;
    if (!turn || turn.response.headersSent) return false;
    const pieces: Uint8Array[] = [];
    const write = (bytes: Uint8Array): Promise<boolean> => Promise.resolve(pieces.push(bytes) > 0);
    const connection: FrameWriter = { id: this.id, framing: NO_FRAMING, send: write, write, close: () => this.close() };
    const isWhole = await transmit({ connection, content, message }, this.#shared.hooks);
    if (pieces.length === 0) return false;
    const body = concatBytes(pieces);
    const mirrored = turn.request.headers["content-type"] || DEFAULT_CONTENT_TYPE;
    const type = message ? withCharset(mirrored, body, message.charset) : mirrored;
    this.#respond(turn, turn.taken ? 200 : 413, { "content-type": type }, body, true);
    return isWhole && !this.#socket.destroyed;
  }

  /** A body can be many things that a frame seldom is. */
  whyUnreadable(bytes: Uint8Array): string | undefined {
    const { headers } = this.#turn!.request;
    const start = WINDOWS_1252.decode(bytes.subarray(0, 1024));
    if (isCompressed(headers)) return "it is compressed; send it with no Content-Encoding";
    if (/^MSH%|^\w+=MSH/.test(start) || /^multipart/i.test(headers["content-type"] ?? "")) {
      return "it is a form; send the message itself as the body";
    }
    return /(?:MSH|BHS|FHS)[^\w\s.>]/.test(start) && !start.startsWith("<") && !start.startsWith("{")
      ? undefined
      : notHl7(start).message;
  }

  hasEnded(): boolean {
    return this.#socket.ending !== undefined;
  }

  close(): void {
    this.#socket.close();
  }

  async #serve(turn: Turn, sendsOnRequest: boolean): Promise<Rejection | undefined> {
    const { request, response } = turn;
    const { settings: { limits, timeouts }, clock } = this.#runtime;
    const { listener, peerOptions, budget } = this.#shared;
    const mostBytes = limits.frameBytes;
    // A path may hold a key or name a patient.
    const line = `${request.method} HTTP/${request.httpVersion}`;
    const rejection = rejectionOf(request, listener, mostBytes);
    if (rejection) return this.#socket.tell("in", line), rejection;
    if (sendsOnRequest) response.writeContinue();
    using deadline = new Deadline(clock, timeouts.frame * SECOND_MS);
    const read = await readBody(request, { mostBytes, deadline, budget });
    const body = typeof read === "string" ? read : withoutPadding(read);
    this.#socket.tell("in", line, typeof body === "string" ? undefined : body);
    if (body === "cut") return void this.close();
    if (typeof body === "string") return rejectionOfBody(body, mostBytes);
    if (lacksSegmentEnds(body)) return NO_SEGMENT_ENDS;
    if (this.reception.aborted.aborted || !this.#shared.admitsAnother()) return UNAVAILABLE;

    const charset = peerOptions.charset ?? charsetOf(request.headers["content-type"]);
    this.#own.peerOptions = { ...peerOptions, ackMode: "original", charset };
    await this.reception.take(body);
    const { owed } = this.reception;
    const isSettled = await owed.waitWhile(() => !owed.isEmpty);
    if (response.headersSent) return undefined;
    if (turn.taken === false) {
      return { status: 400, code: "not-hl7", reason: "the body is no message that can be read" };
    }
    // Only an ack gets no ack. Anything else that has none by now must not pass for accepted.
    if (!isSettled || !turn.isAck) return UNAVAILABLE;
    this.#respond(turn, 200, {}, new Uint8Array(), false);
  }

  #reject(turn: Turn, { status, code, reason, headers }: Rejection): void {
    if (turn.response.headersSent || this.#socket.destroyed) return;
    const text = `answered ${this.peer} with HTTP ${statusText(status)}: ${reason}`;
    this.#notice(`http-${code}`, text);
    const head = { ...headers, "content-type": "text/plain; charset=utf-8", "connection": "close" };
    this.#respond(turn, status, head, new TextEncoder().encode(`${reason}\n`), false);
    // Closing over unread bytes could destroy the response, so they are discarded for a moment.
    turn.request.resume();
    this.#await("close");
  }

  /** A balancer's probe, or a sender that keeps trying, must not fill the log. */
  #notice(code: string, reason: string): void {
    const { clock, events } = this.#runtime;
    const [key, now] = [`${this.host} ${code}`, clock.now()];
    const last = lastNotices.get(this.#shared);
    if (last?.key === key && Math.abs(now - last.at) < NOTICE_AGAIN_MS) return;
    lastNotices.set(this.#shared, { key, at: now });
    events.emit({ event: "notice", code, reason });
  }

  #respond(
    { response }: Turn,
    status: number,
    headers: Record<string, string>,
    body: Uint8Array,
    isAck: boolean,
  ): void {
    this.#socket.tell("out", `HTTP ${statusText(status)}`, isAck ? body : undefined);
    response.writeHead(status, { ...headers, "content-length": body.length }).end(body);
  }

  #await(what: "request" | "head" | "close" | undefined): void {
    const { clock, settings: { timeouts } } = this.#runtime;
    this.#cancelTimer();
    this.#awaits = what;
    const seconds = what && { request: timeouts.idle, head: timeouts.frame, close: timeouts.linger }[what];
    if (!seconds || this.#socket.destroyed) return;
    const reason = ({ request: "idle", head: "stalled", close: "us" } as const)[what];
    this.#cancelTimer = clock.after(seconds * SECOND_MS, () => this.#socket.close(reason));
  }

  async #end(): Promise<void> {
    this.#await("close");
    this.reception.abort();
    await this.#last;
    this.reception.endOfFrames();
    await this.reception.close();
  }
}
