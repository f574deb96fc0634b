// Reads have a connection of their own, so that they never wait for a lock.
import type { Work } from "../sql.ts";
import type { Request } from "./batch.ts";
import { Session, type SessionError, type SessionOptions } from "./session.ts";

export class Reader {
  readonly #session: Session;
  #waiting: { requests: Request[]; answered: Promise<void> } | undefined;
  #last: Promise<unknown> = Promise.resolve();

  constructor(options: SessionOptions) {
    this.#session = new Session(options);
  }

  async read<T>(work: Work<T>): Promise<T> {
    let step = work.next();
    while (!step.done) {
      const request = { ...step.value, rows: [] };
      await this.#ask(request);
      step = work.next(request.rows);
    }
    return step.value;
  }

  close(): Promise<void> {
    return this.#session.close();
  }

  /** All that is asked during one round trip shares the next, and so shares one wait for a server that is away. */
  #ask(request: Request): Promise<void> {
    if (!this.#waiting) {
      const requests: Request[] = [];
      const answered = this.#last.then(() => (this.#waiting = undefined, this.#send(requests)));
      this.#waiting = { requests, answered };
      this.#last = answered.catch(() => {});
    }
    this.#waiting.requests.push(request);
    return this.#waiting.answered;
  }

  async #send(requests: Request[]): Promise<void> {
    if (this.#session.isOpen) {
      try {
        return await this.#session.send(requests);
      } catch (error) {
        // The connection may have died long ago, while it was idle.
        if ((error as SessionError).kind !== "lost") throw error;
        for (const { rows } of requests) rows.length = 0;
      }
    }
    await this.#session.open();
    await this.#session.send(requests);
  }
}
