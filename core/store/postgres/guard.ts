// Keeps a paused node from holding its locks. The server's own timeouts do not see a client that stops half-way
// through a round trip, and cannot tell one that is paused from one that is slowly moving a large message. So a write
// that lasts shows, on a second connection, that its process is alive, and ends a holder that shows nothing.
import { LEASE_MS } from "../nodes.ts";
import { sql } from "../sql.ts";
import { Session, type SessionOptions } from "./session.ts";

/** The first half of the advisory lock's key, "HLO1". The second is the store's own. */
export const LOCK_CLASS = 0x484c4f31;

/** SQL for whether a row of pg_locks is of our database. */
export const IN_THIS_DATABASE = `database = (SELECT oid FROM pg_database WHERE datname = current_database())`;

const LOOK_MS = LEASE_MS / 6;
const LATELY = `statement_timestamp() - interval '${LEASE_MS * 2 / 3} ms'`;

// A holder that waits for the disk or a standby is left alone. One with our own label is a connection that we gave up.
const evict = sql(`
  SELECT pg_terminate_backend(pid) FROM pg_stat_activity AS holder
  WHERE pid IN (
      SELECT pid FROM pg_locks WHERE locktype = 'advisory' AND granted AND classid = ${LOCK_CLASS} AND objid = $1
        AND objsubid = 2 AND ${IN_THIS_DATABASE})
    AND pid <> ALL (CAST($2 AS INTEGER[])) AND usename = session_user AND application_name LIKE 'hlo write %'
    AND wait_event_type = 'Client' AND state_change < ${LATELY}
    AND (application_name = current_setting('application_name') OR NOT EXISTS (
      SELECT 1 FROM pg_stat_activity WHERE application_name = holder.application_name AND state_change >= ${LATELY}))`);

export class Guard {
  readonly #session: Session;
  readonly #pids: () => number[];
  readonly #key: number;
  #asking: Promise<unknown> | undefined;

  /** `options` are the writers': sharing their label is what vouches for them. `pids` gives their server processes. */
  constructor(pids: () => number[], options: SessionOptions) {
    this.#session = new Session(options);
    this.#pids = pids;
    this.#key = options.address.key;
  }

  /** Stands guard until a write, or a wait for other writers, has ended. One that is quick costs nothing. */
  async during<T>(write: Promise<T>): Promise<T> {
    const timer = setInterval(() => this.#look(), LOOK_MS);
    try {
      return await write;
    } finally {
      clearInterval(timer);
    }
  }

  /** Opens its connection before it is needed, and says whether it has one. */
  async connect(): Promise<boolean> {
    await this.#unlessAsking(() => this.#session.open());
    return this.#session.isOpen;
  }

  close(): Promise<void> {
    return this.#session.close();
  }

  #look(): void {
    this.#unlessAsking(() => this.#session.ask(evict(this.#key, `{${this.#pids()}}`)));
  }

  #unlessAsking(ask: () => Promise<unknown>): Promise<unknown> {
    // The write itself reports a server that fails.
    return this.#asking ??= ask().catch(() => {}).finally(() => this.#asking = undefined);
  }
}
