// The store on SQLite: one file, in WAL mode, synced at every commit.
import { dirname, resolve } from "node:path";
import { backup, DatabaseSync, type StatementSync } from "node:sqlite";
import { type RealTime, sleep } from "../base/clock.ts";
import { HloError, reasonOf } from "../base/errors.ts";
import { orUndefined } from "../base/or_undefined.ts";
import { createPrivateFile, makePrivateFolder } from "../base/private_file.ts";
import {
  type Database,
  type Disk,
  DISK_FULL,
  type OpenOptions,
  OutdatedError,
  StoreError,
  type Topic,
} from "./database.ts";
import { prepareUpgrade } from "./format/earlier_release.ts";
import { SQLITE_FENCE, SQLITE_PASS, SQLITE_UNFENCE_COUNTS } from "./format/fence.ts";
import { migrationsFrom, SCHEMA_VERSION } from "./schema.ts";
import { matches, SQLITE_SIEVE } from "./sieve.ts";
import { type Dialect, inDialect, type Statement, type Value, type Work } from "./sql.ts";
import { PulseFiles } from "./sqlite/pulses.ts";
import { isDiskFull, Reserve } from "./sqlite/reserve.ts";

/** The name of a store that lives only as long as its process. */
export const IN_MEMORY = ":memory:";

// "HLO1", which tells our files from other SQLite files.
const APPLICATION_ID = 0x484c4f31;
const SQLITE_FULL = 13;
const POLL_MS = 25;
const SIZING_MS = 10;
// A checkpoint costs two more syncs. This many pages still fit within the journal's size limit.
const CHECKPOINT_PAGES = 3500;
const RECLAIM_PAGES = 2000;
// Opening a store makes the index of its journal, which takes 32 KiB for each 16 MiB.
const OPENING_BYTES = 128 * 1024;
const NO_ROWS: unknown[] = [];
const DIALECT: Dialect = {
  now: "CAST(hlo_now() AS INTEGER)",
  seenAt: "CAST(hlo_seen(nodes.id, nodes.seen_at) AS INTEGER)",
  greatest: "max",
  key: "INTEGER PRIMARY KEY",
  text: "TEXT",
  bytes: "BLOB",
  piece: String(2 ** 31 - 1),
  clustered: "WITHOUT ROWID",
  drawnQueueId: "NULL",
  mayHold: SQLITE_SIEVE,
};

function isSqliteError(error: unknown): error is Error {
  return (error as { code?: string } | undefined)?.code === "ERR_SQLITE_ERROR";
}

function isLocked(error: unknown): boolean {
  return isSqliteError(error) && /database is locked|locking protocol/.test(error.message);
}

function isOutOfRoom(error: unknown): boolean {
  return isSqliteError(error) && (error as { errcode?: number }).errcode === SQLITE_FULL;
}

function diskFullError(failure: string, cause: unknown): StoreError {
  const hint = "Free some space on it. For a store that holds old messages, hlo purge does that.";
  return new StoreError(`${failure}: its disk is full`, { cause, code: DISK_FULL, hint });
}

/** Deno 2.9.0 has SQLite 3.50.2, which can lose a commit when two connections write and checkpoint at once. */
function checkDeno(path: string): void {
  const { deno } = Deno.version;
  if (!/^(1\.|2\.[0-8]\.|2\.9\.0\b)/.test(deno)) return;
  throw new StoreError(`cannot open the store ${path}: the SQLite in Deno ${deno} may damage it`, {
    code: "deno-too-old",
    hint: "Run hlo on Deno 2.9.1 or later.",
  });
}

/** Makes the file if need be. SQLite gives its side files the same mode. */
function createStoreFile(path: string, options: { mustBeNew: boolean }): void {
  makePrivateFolder(dirname(path));
  try {
    // Only a new file is opened: closing a descriptor would drop every lock that this process has on a live store.
    createPrivateFile(path).close();
  } catch (error) {
    if (options.mustBeNew || !(error instanceof Deno.errors.AlreadyExists)) throw error;
  }
}

class SqliteDatabase implements Database {
  readonly name: string;
  format: number = SCHEMA_VERSION;
  readonly disk: Disk | undefined;
  readonly pulses: PulseFiles | undefined;
  readonly #reserve: Reserve | undefined;
  readonly #db: DatabaseSync;
  readonly #lockMs: number;
  readonly #commands = new Map<string, StatementSync>();
  readonly #statements = new Map<Statement, (values: Value[]) => unknown[]>();
  readonly #realTime: RealTime;
  #pageBytes: number | undefined;
  #sizedAt = -Infinity;
  #cancelPoll: (() => void) | undefined;

  constructor(path: string, lockMs: number, realTime: RealTime) {
    this.name = path;
    this.#lockMs = lockMs;
    this.#realTime = realTime;
    if (path !== IN_MEMORY) {
      this.#reserve = new Reserve(path);
      this.pulses = new PulseFiles(path, () => realTime.now());
      this.disk = { isFull: () => isDiskFull(path), withReserve: (write) => this.#withReserve(write) };
    }
    this.#db = new DatabaseSync(path);
    // Deterministic, so that one statement sees one time.
    this.#db.function("hlo_now", { deterministic: true }, () => realTime.now());
    this.#db.function("hlo_seen", (node, at) => this.pulses?.lastSeen(String(node), Number(at)) ?? at);
    this.#db.function(SQLITE_PASS, () => null);
    this.#db.function("hlo_matches", matches);
  }

  async migrate(options: OpenOptions): Promise<void> {
    // Nothing is written, not even the journal mode, until the file is known to be ours.
    const version = await this.#patiently(() => this.#version()).catch((error) => {
      if (!this.disk?.isFull()) throw error;
      this.#reserve!.spare(OPENING_BYTES);
      return this.#version();
    });
    migrationsFrom(version, DIALECT, this.name);
    await this.#patiently(() => {
      if (version === 0) this.#db.exec("PRAGMA auto_vacuum = INCREMENTAL");
      this.#db.exec(`PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA fullfsync = ON;
        PRAGMA secure_delete = FAST; PRAGMA journal_size_limit = ${16 * 1024 * 1024};
        PRAGMA wal_autocheckpoint = ${CHECKPOINT_PAGES}`);
    });
    if (!await prepareUpgrade(this, version, { ...options, lockMs: this.#lockMs })) return void (this.format = version);
    await this.#transaction(() => {
      const found = this.#version();
      for (const { script, rewrite } of migrationsFrom(found, DIALECT, this.name)) {
        this.#db.exec(script);
        if (rewrite) this.#run(rewrite());
      }
      if (found < 2) this.#db.exec(SQLITE_FENCE);
      if (found < 4) this.#db.exec(SQLITE_UNFENCE_COUNTS);
      this.#db.exec(`PRAGMA application_id = ${APPLICATION_ID}; PRAGMA user_version = ${SCHEMA_VERSION}`);
    });
  }

  write<T>(work: Work<T>): Promise<T> {
    return this.#transaction(() => {
      if (this.#number("PRAGMA user_version") > SCHEMA_VERSION) throw new OutdatedError();
      if (this.#reserve?.mayGrow) this.#growReserve(this.#reserve);
      return this.#run(work);
    }).catch((error) => this.#fail("write to", error));
  }

  read<T>(work: Work<T>): Promise<T> {
    const begin = (): void => {
      this.#command("BEGIN").get();
      // The first read takes the snapshot, and is the only step that can find the file locked.
      this.#command("PRAGMA data_version").get();
    };
    return this.#patiently(begin, () => this.#run(work)).catch((error) => this.#fail("read", error));
  }

  watch(listener: (topic: Topic) => void): void {
    let seen: unknown;
    const poll = (): void => {
      this.#cancelPoll = this.#realTime.after(POLL_MS, poll);
      try {
        const version = this.#number("PRAGMA data_version");
        if (version === seen) return;
        seen = version;
      } catch {
        // The listeners' own reads report a store that fails.
      }
      listener("queues");
      listener("records");
    };
    this.#cancelPoll = this.#realTime.after(POLL_MS, poll);
  }

  sizeBytes(): Promise<number> {
    return this.#patiently(() => this.#size());
  }

  async reclaim(): Promise<void> {
    try {
      for (let left = Infinity, free; (free = this.#number("PRAGMA freelist_count")) > 0 && free < left; left = free) {
        // It frees one page for each row that is read from it, and `exec` reads only the first.
        await this.#transaction(() => this.#command(`PRAGMA incremental_vacuum(${RECLAIM_PAGES})`).all());
        await sleep(this.#realTime, 2);
      }
      this.#db.exec("PRAGMA wal_checkpoint(TRUNCATE)");
      this.#reserve?.renewFor(this.#size());
    } catch (error) {
      this.#fail("shrink", error);
    }
  }

  async backup(path: string): Promise<void> {
    const target = resolve(path);
    let made = false;
    try {
      createStoreFile(target, { mustBeNew: true });
      made = true;
      // VACUUM INTO needs all of Deno's permissions. One step takes one snapshot, which no writer can restart.
      await backup(this.#db, target, { rate: 2 ** 31 - 1 });
      using file = Deno.openSync(target, { write: true });
      file.syncSync();
    } catch (cause) {
      if (made) Deno.removeSync(target);
      throw new StoreError(`cannot back up to ${path}: ${reasonOf(cause)}`, { cause });
    }
  }

  close(): Promise<void> {
    this.#cancelPoll?.();
    if (this.#db.isOpen) {
      if (this.#reserve?.isLent) orUndefined(() => this.#reserve!.renewFor(this.#size()));
      this.#db.close();
    }
    return Promise.resolve();
  }

  async #withReserve<T>(write: () => Promise<T>): Promise<T> {
    try {
      return await write();
    } catch (error) {
      if ((error as StoreError).code !== DISK_FULL) throw error;
      this.#reserve!.lend();
      // Once the journal's pages are in the store's file, the journal's own room can be used again.
      await this.#patiently(() => this.#db.exec("PRAGMA wal_checkpoint(RESTART)")).catch(() => {});
      return await write();
    }
  }

  /** SQLite compiles the question for its size anew each time, so a run of quick commits asks it only once. */
  #growReserve(reserve: Reserve): void {
    if (this.#realTime.elapsed() < this.#sizedAt + SIZING_MS) return;
    this.#sizedAt = this.#realTime.elapsed();
    reserve.keepFor(this.#size());
  }

  #size(): number {
    return this.#number("PRAGMA page_count") * (this.#pageBytes ??= this.#number("PRAGMA page_size"));
  }

  #version(): number {
    const { id, version, tables } = this.#db.prepare(
      `SELECT application_id AS id, user_version AS version, (SELECT count(*) FROM sqlite_schema) AS tables
       FROM pragma_application_id, pragma_user_version`,
    ).get()!;
    if (id === APPLICATION_ID) return Number(version);
    if (id === 0 && tables === 0) return 0;
    throw new Error("it is another program's database");
  }

  #number(text: string): number {
    return (this.#command(text).get() as unknown as number[])[0];
  }

  #command(text: string): StatementSync {
    return this.#commands.get(text) ?? this.#commands.getOrInsert(text, this.#compile(text));
  }

  /** Its rows are arrays: naming their columns would take as long as a small query. */
  #compile(text: string): StatementSync {
    const prepared = this.#db.prepare(text);
    prepared.setReturnArrays(true);
    return prepared;
  }

  #run<T>(work: Work<T>): T {
    let step = work.next();
    while (!step.done) {
      const { statement, values } = step.value;
      let ask = this.#statements.get(statement);
      if (!ask) this.#statements.set(statement, ask = this.#prepare(statement));
      step = work.next(ask(values));
    }
    return step.value;
  }

  #prepare({ text, returnsRows, atMostOne }: Statement): (values: Value[]) => unknown[] {
    const prepared = this.#db.prepare(inDialect(text, DIALECT).replaceAll("$", "?"));
    if (returnsRows && !atMostOne) return (values) => prepared.all(...values);
    // `get` is the quickest: `run` would spend a third of an insert's time on its report. And naming the columns here
    // takes half the time.
    prepared.setReturnArrays(true);
    const names = prepared.columns().map(({ name }) => name);
    return (values) => {
      const found = prepared.get(...values) as unknown as unknown[] | undefined;
      if (!found) return NO_ROWS;
      const row: Record<string, unknown> = {};
      for (let at = 0; at < names.length; at++) row[names[at]] = found[at];
      return [row];
    };
  }

  #transaction<T>(body: () => T): Promise<T> {
    return this.#patiently(() => this.#command("BEGIN IMMEDIATE").get(), body);
  }

  /**
   * Tries `attempt` until the file is no longer locked, without blocking the event loop as SQLite's own wait would.
   * A `body` then runs and commits in the same turn, so nothing else can slip into its transaction.
   */
  async #patiently<T>(attempt: () => T): Promise<T>;
  async #patiently<T>(attempt: () => unknown, body: () => T): Promise<T>;
  async #patiently(attempt: () => unknown, body?: () => unknown): Promise<unknown> {
    let deadline;
    for (let begun = false;;) {
      try {
        const result = attempt();
        if (!body) return result;
        begun = true;
        const value = body();
        this.#command("COMMIT").get();
        return value;
      } catch (error) {
        if (this.#db.isOpen && this.#db.isTransaction) this.#db.exec("ROLLBACK");
        deadline ??= this.#realTime.elapsed() + this.#lockMs;
        if (begun || !isLocked(error) || this.#realTime.elapsed() > deadline) throw error;
      }
      await sleep(this.#realTime, 1);
    }
  }

  #fail(action: string, cause: unknown): never {
    if (!isSqliteError(cause)) throw cause;
    if (!isLocked(cause) && (isOutOfRoom(cause) || this.disk?.isFull())) {
      throw diskFullError(`cannot ${action} the store ${this.name}`, cause);
    }
    const hint = isLocked(cause) ? "Another program holds its lock." : "Check the disk's free space and permissions.";
    throw new StoreError(`cannot ${action} the store ${this.name}: ${reasonOf(cause)}`, { cause, hint });
  }
}

/** Opens a SQLite store, making it if need be. `lockMs` is how long to wait while another process holds its lock. */
export async function openSqlite(
  path: string,
  lockMs: number,
  realTime: RealTime,
  options: OpenOptions = {},
): Promise<Database> {
  if (path !== IN_MEMORY) checkDeno(path);
  let database: SqliteDatabase | undefined;
  try {
    const file = path === IN_MEMORY ? path : resolve(path);
    if (file !== IN_MEMORY) createStoreFile(file, { mustBeNew: false });
    database = new SqliteDatabase(file, lockMs, realTime);
    await database.migrate(options);
    return database;
  } catch (cause) {
    const isFull = isOutOfRoom(cause) || (path !== IN_MEMORY && isDiskFull(path));
    await database?.close();
    if (cause instanceof HloError) throw cause;
    if (isFull) throw diskFullError(`cannot open the store ${path}`, cause);
    throw new StoreError(`cannot open the store ${path}: ${reasonOf(cause).replace(`: ${path}`, "")}`, {
      cause,
      hint: "Name another file with --db.",
    });
  }
}
