// Posts a link's messages, one at a time: wraps each, adds the credentials, and has the table of answers judge the response.
import { HloError } from "../../../base/errors.ts";
import type { Message } from "../../../codec/message.ts";
import { withoutQuery } from "../../config/http_url.ts";
import type { Link } from "../../config/links.ts";
import type { Attempt, Shipment } from "../../runtime/destination.ts";
import type { Environment } from "../../runtime/runtime.ts";
import { failureOf, isSuccess, judge, replyIn, type Response } from "./answers.ts";
import { HttpConnection, type Post, statusText } from "./connection.ts";
import { headersOf, secretsOf } from "./credentials.ts";
import { type Envelope, noEnvelope } from "./envelope.ts";
import { bearer, forgetToken } from "./oauth.ts";
import type { HttpSocket } from "./socket.ts";

/** One request, and how to read its response. */
interface Errand {
  post(): Post;
  /** The message in it, if it has one. */
  message?: Message;
  onSending?(connection: number): void;
  judge(response: Response, reply: Message | undefined): Attempt;
}

export class Poster {
  readonly #environment: Environment;
  readonly #link: Link;
  readonly #envelope: Envelope;
  readonly #aborted: AbortSignal;
  readonly #connection: HttpConnection;

  private constructor(environment: Environment, link: Link, envelope: Envelope, aborted: AbortSignal) {
    this.#environment = environment;
    this.#link = link;
    this.#envelope = envelope;
    this.#aborted = aborted;
    this.#connection = new HttpConnection(environment, link, link.url!, aborted);
  }

  static async open(environment: Environment, link: Link, aborted: AbortSignal): Promise<Poster> {
    const envelope = link.envelope ? (await import("./cdc_2011.ts")).cdc2011(link) : noEnvelope(link);
    return new Poster(environment, link, envelope, aborted);
  }

  deliver({ message, expectation, onSending }: Shipment): Promise<Attempt> {
    return this.#run({
      post: () => this.#envelope.wrap(message),
      message,
      onSending,
      judge: (response, reply) => judge(response, reply, expectation),
    });
  }

  /** Gives nothing if the envelope has no test of its own. */
  async probe(): Promise<Attempt | undefined> {
    const echo = this.#envelope.echo?.();
    return echo && await this.#run({
      post: () => echo.post,
      judge(response): Attempt {
        if (!isSuccess(response)) return failureOf(response);
        if (echo.isEchoed(response)) return { result: "sent", text: "it answered connectivityTest" };
        const error = `${withoutQuery(response.link.url!)} did not answer connectivityTest: ${response.cure}`;
        return { result: "no-answer", errorCode: "no-echo", error };
      },
    }).finally(() => this.close());
  }

  close(): void {
    this.#connection.close();
  }

  async #run(errand: Errand, mayRenew = true): Promise<Attempt> {
    const link = this.#link;
    if (link.connection === "per-message") this.close();
    let post: Post;
    try {
      post = await this.#withCredentials(errand.post());
    } catch (error) {
      if (!(error instanceof HloError)) throw error;
      return { result: "unsent", errorCode: error.code, error: error.message };
    }
    const socket = await this.#connection.open();
    if (typeof socket === "string") return { result: "unsent", errorCode: "link-down", error: socket };
    const { attempt, status } = await this.#exchange(socket, post, errand);
    if (status !== 401 || attempt.result !== "unsent" || !link.oauth) return attempt;
    forgetToken(link.oauth, post.headers.authorization);
    return mayRenew ? await this.#run(errand, false) : attempt;
  }

  async #withCredentials({ headers, body }: Post): Promise<Post> {
    const link = this.#link;
    const token = link.oauth && { authorization: await bearer(this.#environment, link, this.#aborted) };
    return { headers: { ...headersOf(link), ...headers, ...token }, body };
  }

  async #exchange(socket: HttpSocket, post: Post, errand: Errand): Promise<{ attempt: Attempt; status?: number }> {
    const { clock, realTime, settings } = this.#environment;
    const [link, envelope, { message }] = [this.#link, this.#envelope, errand];
    errand.onSending?.(socket.id);
    socket.tell("out", this.#connection.requestLine, message?.toBytes());
    const start = realTime.elapsed();
    const answer = await this.#connection.post(post);
    const latencyMs = Math.round((realTime.elapsed() - start) * 1000) / 1000;
    const { status } = answer;
    const secrets = secretsOf(link, post.headers.authorization);
    const content = envelope.unwrap(answer, link);
    const response = { ...answer, content, link, cure: envelope.cure, secrets, now: clock.now() };
    const reply = message && replyIn(response, message, settings.limits);
    if (status) socket.tell("in", `HTTP ${statusText(status)}`, reply?.toBytes());
    if (answer.failure) this.close();
    return { attempt: { ...errand.judge(response, reply), ...status && { latencyMs } }, status };
  }
}
