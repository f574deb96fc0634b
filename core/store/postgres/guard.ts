// Keeps a paused node from holding the write lock. The server's own timeouts do not see a client that stops half-way
// through a round trip, and cannot tell one that is paused from one that is slowly moving a large message. So a write
// that lasts shows, on a second connection, that its process is alive, and ends a holder that shows nothing.
import { LEASE_MS } from "../nodes.ts";
import { sql } from "../sql.ts";
import { Session, type SessionOptions } from "./session.ts";

/** The first half of the advisory lock's key, "HLO1". The second is the store's own. */
export const LOCK_CLASS = 0x484c4f31;

const LOOK_MS = LEASE_MS / 6;
const LATELY = `statement_timestamp() - interval '${LEASE_MS * 2 / 3} ms'`;

// A holder that waits for the disk or a standby is left alone. One with our own label is a connection that we gave up.
const evict = sql(`
  SELECT pg_terminate_backend(pid) FROM pg_stat_activity AS holder
  WHERE pid = (
      SELECT pid FROM pg_locks WHERE locktype = 'advisory' AND granted AND classid = ${LOCK_CLASS} AND objid = $1
        AND objsubid = 2 AND database = (SELECT oid FROM pg_database WHERE datname = current_database()))
    AND pid <> $2 AND usename = session_user AND application_name LIKE 'hlo write %'
    AND wait_event_type = 'Client' AND state_change < ${LATELY}
    AND (application_name = current_setting('application_name') OR NOT EXISTS (
      SELECT 1 FROM pg_stat_activity WHERE application_name = holder.application_name AND state_change >= ${LATELY}))`);

export class Guard {
  readonly #session: Session;
  readonly #writer: Session;
  readonly #key: number;
  #looking = false;

  /** `options` are the writer's: sharing its label is what vouches for it. */
  constructor(writer: Session, options: SessionOptions) {
    this.#session = new Session(options);
    this.#writer = writer;
    this.#key = options.address.key;
  }

  /** Stands guard until the write has ended. One that is quick costs nothing. */
  async during<T>(write: Promise<T>): Promise<T> {
    const timer = setInterval(() => this.#look(), LOOK_MS);
    try {
      return await write;
    } finally {
      clearInterval(timer);
    }
  }

  close(): Promise<void> {
    return this.#session.close();
  }

  async #look(): Promise<void> {
    if (this.#looking || this.#writer.pid === 0) return;
    this.#looking = true;
    // The write itself reports a server that fails.
    await this.#session.ask(evict(this.#key, this.#writer.pid)).catch(() => {});
    this.#looking = false;
  }
}
