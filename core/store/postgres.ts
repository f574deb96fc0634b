// The store on PostgreSQL. Its connections are in `postgres/`.
import { sleep, systemClock } from "../base/clock.ts";
import {
  type Concurrency,
  type Database,
  DISK_FULL,
  type News,
  type OpenOptions,
  RolledBackError,
  StoreError,
  type Topic,
} from "./database.ts";
import { prepareUpgrade } from "./format/earlier_release.ts";
import { LEASE_MS } from "./nodes.ts";
import { type Address, addressOf } from "./postgres/address.ts";
import { drawers, drawIds, sequencesBehind, skipUsedIds } from "./postgres/ids.ts";
import { listen } from "./postgres/listener.ts";
import { IN_SCHEMA, inspect, migrate, UnfitError } from "./postgres/migration.ts";
import { Reader } from "./postgres/reader.ts";
import { Session, SessionError, type SessionOptions } from "./postgres/session.ts";
import { InDoubtError, tryEach } from "./postgres/writer.ts";
import { Writers } from "./postgres/writers.ts";
import { SCHEMA_VERSION } from "./schema.ts";
import { sql, type Work } from "./sql.ts";

// Long enough for a paused writer to be ended.
const DRAWERS_WAIT_MS = 2 * LEASE_MS;
const DRAWERS_POLL_MS = 10;
const TIMED_OUT = "57014";
const NOT_PERMITTED = "42501";
const OUT_OF_ROOM = "53100";
const HINTS: [code: RegExp, hint: string][] = [
  [/^28/, "Check the user and the password, in the URL or in PGPASSWORD."],
  [/^3D000/, "Create the database first: hlo makes only its schema."],
  [/^55P03/, "Another program holds its lock."],
  [/^25006/, "Name the primary server."],
  [/^53/, "Check the server's free space, memory and connections."],
  [/^(26000|42P05)/, "A connection pooler must be in session mode."],
];

const size = sql<{ bytes: number }>(
  `SELECT sum(pg_total_relation_size(oid)) AS bytes FROM ${IN_SCHEMA} AND relkind = 'r'`,
);
const vacuum = sql(`VACUUM (SKIP_LOCKED) messages, contents, replies, members, entries`);

function rightsHint({ schema, driver }: Address): string {
  const [name, user] = [schema, driver.user ?? "USER"].map((word) => `"${word.replaceAll('"', '""')}"`);
  const grants = ["USAGE ON", "SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN", "ALL ON ALL SEQUENCES IN"];
  return "The user must own the store's schema, or be allowed to create it. To let it only use the store, the " +
    `owner can run: ${grants.map((grant) => `GRANT ${grant} SCHEMA ${name} TO ${user};`).join(" ")}`;
}

function hintFor({ code, kind, message, hint }: SessionError, address: Address): string | undefined {
  if (hint) return hint;
  if (code === NOT_PERMITTED) return rightsHint(address);
  // The driver has no code for a missing password, nor the server for a demand of TLS.
  const state = code ?? (message.startsWith("SASL") ? "28000" : "");
  if (/certificate|SSL|TLS/.test(message)) return "Check sslmode and sslrootcert in the URL.";
  return HINTS.find(([pattern]) => pattern.test(state))?.[1] ??
    (kind === "refused" ? undefined : "Check that PostgreSQL is running and can be reached.");
}

class PostgresDatabase implements Database {
  readonly name: string;
  format: number = SCHEMA_VERSION;
  readonly concurrency: Concurrency = {
    tryLocks: (locks) => tryEach(this.#address.key, JSON.stringify(locks)),
    drawIds,
    skipUsedIds,
    awaitDrawnIds: () => this.#writers.guard.during(this.#awaitDrawers()),
  };
  readonly #id = crypto.randomUUID();
  readonly #address: Address;
  readonly #lockMs: number;
  readonly #writers: Writers;
  readonly #reader: Reader;
  readonly #closing = new AbortController();
  #listening: Promise<void> | undefined;
  /** The version that our writes state. There is none while the engines of an earlier one are asked to stop. */
  #version: number | undefined;
  #idsChecked = false;

  constructor(address: Address, lockMs: number) {
    this.name = address.name;
    this.#address = address;
    this.#lockMs = lockMs;
    this.#writers = new Writers(this.#id, this.#options("write"));
    this.#reader = new Reader(this.#options("read"));
  }

  async migrate(options: OpenOptions): Promise<void> {
    try {
      const { version } = await this.#reader.read(inspect(this.#address));
      if (await prepareUpgrade(this, version, { ...options, lockMs: this.#lockMs })) {
        await this.#writers.write(migrate(this.#address), { version: SCHEMA_VERSION });
      } else this.format = version;
      this.#version = this.format;
    } catch (error) {
      await this.close();
      this.#fail("open", error);
    }
  }

  async write<T>(work: Work<T>, news?: News, locks?: string[]): Promise<T> {
    const version = this.#version;
    try {
      // Logical replication copies rows, and leaves sequences where they began.
      if (locks && !this.#idsChecked) {
        if ((await this.#reader.read(sequencesBehind())).length > 0) {
          await this.#writers.write(skipUsedIds(), { version });
        }
        this.#idsChecked = true;
      }
      return await this.#writers.write(work, { version, locks }, news);
    } catch (error) {
      this.#fail("write to", error, RolledBackError);
    }
  }

  read<T>(work: Work<T>): Promise<T> {
    return this.#reader.read(work).catch((error) => this.#fail("read", error));
  }

  watch(listener: (topic: Topic, changed?: number[]) => void): void {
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
    await Promise.all([this.#writers.close(), this.#reader.close(), this.#listening]);
  }

  async #awaitDrawers(): Promise<boolean> {
    const open = async (): Promise<Set<string>> => new Set((await this.read(drawers())).map(({ id }) => id));
    const deadline = performance.now() + DRAWERS_WAIT_MS;
    for (let awaited = await open(); awaited.size > 0; awaited = awaited.intersection(await open())) {
      if (performance.now() > deadline) return false;
      await sleep(systemClock, DRAWERS_POLL_MS);
    }
    return true;
  }

  #options(job: string): SessionOptions {
    return { address: this.#address, lockMs: this.#lockMs, label: `hlo ${job} ${this.#id}` };
  }

  #fail(action: string, error: unknown, IfLost: typeof StoreError = StoreError): never {
    const text = `cannot ${action} the store ${this.name}: ${(error as Error | undefined)?.message}`;
    if (error instanceof SessionError) {
      throw new (error.kind === "lost" ? IfLost : StoreError)(text, {
        hint: hintFor(error, this.#address),
        code: error.code === OUT_OF_ROOM ? DISK_FULL : undefined,
      });
    }
    if (error instanceof UnfitError) throw new StoreError(text, { hint: error.hint });
    if (!(error instanceof InDoubtError)) throw error;
    throw new StoreError(`${text}; the last commit may or may not have been made`, {
      hint: "When the server is back, see what it holds before you repeat this: hlo messages",
    });
  }
}

/** Opens a PostgreSQL store, making its schema if need be. `lockMs` is how long to wait for a lock or an answer. */
export async function openPostgres(url: string, lockMs: number, options: OpenOptions = {}): Promise<Database> {
  const database = new PostgresDatabase(addressOf(url), lockMs);
  await database.migrate(options);
  return database;
}
