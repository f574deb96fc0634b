// The connections on which a process writes. It opens another only while all that it has are busy.
import type { News } from "../database.ts";
import type { Work } from "../sql.ts";
import { Guard } from "./guard.ts";
import { SessionError, type SessionOptions } from "./session.ts";
import { type Opening, Writer } from "./writer.ts";

const MAKE_DO_MS = 60_000;

export class Writers {
  readonly guard: Guard;
  readonly #node: string;
  readonly #options: SessionOptions;
  readonly #idle: Writer[] = [];
  readonly #busy = new Set<Writer>();
  /** The one that is connecting, beside those in use. */
  #spare: Writer | undefined;
  #freed = Promise.withResolvers<void>();
  #refusedAt = -Infinity;
  #wasCutOff = false;
  #closed = false;

  constructor(node: string, options: SessionOptions) {
    this.#node = node;
    this.#options = options;
    this.guard = new Guard(() => [...this.#busy].map(({ session }) => session.pid), options);
  }

  async write<T>(work: Work<T>, opening: Omit<Opening, "patient">, news?: News): Promise<T> {
    const patient = this.#wasCutOff;
    const writer = await this.#take();
    try {
      const result = await this.guard.during(writer.write(work, { ...opening, patient }, news));
      if (patient) this.#wasCutOff = false;
      return result;
    } catch (error) {
      if (error instanceof SessionError && error.kind === "lost") {
        this.#wasCutOff = true;
        this.#refusedAt = -Infinity;
        // What cut this connection has most likely cut the others, and the next try must not be spent on them.
        for (const { session } of this.#idle.splice(0)) session.drop();
      }
      throw error;
    } finally {
      this.#free(writer);
    }
  }

  async close(): Promise<void> {
    this.#closed = true;
    const writers = [...this.#idle, ...this.#busy, this.#spare];
    await Promise.all([this.guard.close(), ...writers.map((writer) => writer?.session.close())]);
  }

  async #take(): Promise<Writer> {
    for (;;) {
      if (this.#closed) throw new SessionError("it is closed", false);
      const idle = this.#idle.pop();
      if (idle?.session.isOpen) return this.#busy.add(idle), idle;
      if (idle) continue;
      if (this.#busy.size === 0) return await this.#openFirst();
      // A pooler that is full keeps a new connection waiting. So the write takes whichever is ready first.
      if (!this.#spare && performance.now() >= this.#refusedAt + MAKE_DO_MS) void this.#openSpare();
      await this.#freed.promise;
    }
  }

  async #openFirst(): Promise<Writer> {
    const writer = new Writer(this.#node, this.#options);
    this.#busy.add(writer);
    try {
      await writer.session.open();
      return writer;
    } catch (error) {
      this.#free(writer);
      throw error;
    }
  }

  async #openSpare(): Promise<void> {
    const writer = this.#spare = new Writer(this.#node, this.#options);
    // Where connections are scarce, the guard needs one more than a further writer does.
    if (await this.guard.connect()) await writer.session.open().catch(() => {});
    this.#spare = undefined;
    if (writer.session.isOpen) return this.#free(writer);
    // A server or a pooler may allow us no more connections. Those that we have are then shared.
    if ([...this.#idle, ...this.#busy].some(({ session }) => session.pid !== 0)) this.#refusedAt = performance.now();
  }

  #free(writer: Writer): void {
    this.#busy.delete(writer);
    if (writer.session.isOpen) this.#idle.push(writer);
    this.#freed.resolve();
    this.#freed = Promise.withResolvers();
  }
}
