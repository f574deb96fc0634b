// The store on PostgreSQL. Its connections are in `postgres/`.
import { type Database, RolledBackError, StoreError, type Topic } from "./database.ts";
import { stopEarlierRelease } from "./format/earlier_release.ts";
import { type Address, addressOf } from "./postgres/address.ts";
import { listen } from "./postgres/listener.ts";
import { IN_SCHEMA, inspect, migrate, UnfitError } from "./postgres/migration.ts";
import { Reader } from "./postgres/reader.ts";
import { Session, SessionError, type SessionOptions } from "./postgres/session.ts";
import { InDoubtError, Writer } from "./postgres/writer.ts";
import { SCHEMA_VERSION } from "./schema.ts";
import { sql, type Work } from "./sql.ts";

const TIMED_OUT = "57014";
const HINTS: [code: RegExp, hint: string][] = [
  [/^28/, "Check the user and the password, in the URL or in PGPASSWORD."],
  [/^3D000/, "Create the database first: hlo makes only its schema."],
  [/^42501/, "The user must own the store's schema, or be allowed to create it."],
  [/^55P03/, "Another program holds its lock."],
  [/^25006/, "Name the primary server."],
  [/^53/, "Check the server's free space, memory and connections."],
  [/^(26000|42P05)/, "A connection pooler must be in session mode."],
];

const size = sql<{ bytes: number }>(
  `SELECT sum(pg_total_relation_size(oid)) AS bytes FROM ${IN_SCHEMA} AND relkind = 'r'`,
);
const vacuum = sql(`VACUUM (SKIP_LOCKED) messages, contents, replies, members, entries`);

function hintFor({ code, kind, message }: SessionError): string | undefined {
  // The driver itself finds that a password is missing.
  const state = code ?? (message.startsWith("SASL") ? "28000" : "");
  if (/pooler/.test(message)) return "Connect directly, or set pool_mode = session for this database.";
  if (/channel_binding|require_auth|target_session_attrs/.test(message)) return "Check that setting, and the server.";
  if (/certificate|SSL|TLS/.test(message)) return "Check sslmode and sslrootcert in the URL.";
  return HINTS.find(([pattern]) => pattern.test(state))?.[1] ??
    (kind === "refused" ? undefined : "Check that PostgreSQL is running and can be reached.");
}

class PostgresDatabase implements Database {
  readonly name: string;
  readonly #id = crypto.randomUUID();
  readonly #address: Address;
  readonly #lockMs: number;
  readonly #writer: Writer;
  readonly #reader: Reader;
  readonly #closing = new AbortController();
  #listening: Promise<void> | undefined;

  constructor(address: Address, lockMs: number) {
    this.name = address.name;
    this.#address = address;
    this.#lockMs = lockMs;
    this.#writer = new Writer(this.#id, { address, lockMs });
    this.#reader = new Reader(this.#options("read"));
  }

  async migrate(): Promise<void> {
    try {
      const { version } = await this.#reader.read(inspect(this.#address));
      await stopEarlierRelease(this, version, this.#lockMs);
      if (version < SCHEMA_VERSION) await this.#writer.write(migrate(this.#address), new Set());
    } catch (error) {
      await this.close();
      this.#fail("open", error);
    }
  }

  write<T>(work: Work<T>, announce: ReadonlySet<Topic>): Promise<T> {
    return this.#writer.write(work, announce).catch((error) => this.#fail("write to", error, RolledBackError));
  }

  read<T>(work: Work<T>): Promise<T> {
    return this.#reader.read(work).catch((error) => this.#fail("read", error));
  }

  watch(listener: (topic: Topic) => void): void {
    this.#listening = listen(this.#id, this.#options("listen"), listener, this.#closing.signal);
  }

  async sizeBytes(): Promise<number> {
    return (await this.read(size(this.#address.schema)))[0].bytes;
  }

  /** Frees space for new messages. What takes longer than a write may wait is left to autovacuum. */
  async reclaim(): Promise<void> {
    const settings = { statement_timeout: Math.min(Math.ceil(this.#lockMs), 2 ** 31 - 1) };
    const session = new Session({ ...this.#options("vacuum"), settings });
    try {
      await session.ask(vacuum());
    } catch (error) {
      if ((error as SessionError).code !== TIMED_OUT) this.#fail("shrink", error);
    } finally {
      await session.close();
    }
  }

  backup(): Promise<void> {
    const hint =
      `Use PostgreSQL's own tool: pg_dump --schema=${this.#address.schema} --format=custom --file=FILE DATABASE`;
    return Promise.reject(new StoreError(`cannot back up ${this.name}: that is the work of pg_dump`, { hint }));
  }

  async close(): Promise<void> {
    this.#closing.abort();
    await Promise.all([this.#writer.close(), this.#reader.close(), this.#listening]);
  }

  #options(job: string): SessionOptions {
    return { address: this.#address, lockMs: this.#lockMs, label: `hlo ${job} ${this.#id}` };
  }

  #fail(action: string, error: unknown, IfLost: typeof StoreError = StoreError): never {
    const text = `cannot ${action} the store ${this.name}: ${(error as Error | undefined)?.message}`;
    if (error instanceof SessionError) {
      throw new (error.kind === "lost" ? IfLost : StoreError)(text, { hint: hintFor(error) });
    }
    if (error instanceof UnfitError) throw new StoreError(text, { hint: error.hint });
    if (!(error instanceof InDoubtError)) throw error;
    throw new StoreError(`${text}; the last commit may or may not have been made`, {
      hint: "When the server is back, see what it holds before you repeat this: hlo messages",
    });
  }
}

/** Opens a PostgreSQL store, making its schema if need be. `lockMs` is how long to wait for a lock or an answer. */
export async function openPostgres(url: string, lockMs: number): Promise<Database> {
  const database = new PostgresDatabase(addressOf(url), lockMs);
  await database.migrate();
  return database;
}
