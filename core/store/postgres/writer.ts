// Write transactions on one connection. Each takes the store's advisory lock: whole, to run alone as on SQLite, or shared,
// with a further lock for each thing that it changes. Unlike a row's lock, that also covers a row which is not there yet.
import { setTimeout as delay } from "node:timers/promises";
import { DAY_MS } from "../../codec/date_time.ts";
import { type News, OutdatedError } from "../database.ts";
import { OUTDATED, VERSION_SETTING } from "../format/fence.ts";
import { LEASE_MS } from "../nodes.ts";
import { sql, type Value, type Work } from "../sql.ts";
import { bytesOf, type Request } from "./batch.ts";
import { LOCK_CLASS } from "./guard.ts";
import { announcement } from "./listener.ts";
import { lockTimeoutOf, requestOf, Session, SessionError, type SessionOptions } from "./session.ts";

const MOST_UNSENT_BYTES = 256 * 1024;
const ASK_AGAIN_MS = 100;
/** How long to stand in line for the whole lock, at first and at most. Every later writer waits behind us so long. */
const IN_LINE_MS = { first: 100, most: LEASE_MS / 3 };

function eachLock(json: string): string {
  return `(SELECT hashtextextended(name, $1) AS key FROM json_array_elements_text(${json}) AS name) AS locks`;
}

const begin = sql(`BEGIN`);
const SETTINGS =
  `set_config('idle_in_transaction_session_timeout', $2, true), set_config('${VERSION_SETTING}', $3, true)`;
const setForWhole = sql(`SELECT set_config('hlo.lock', $1, true), ${SETTINGS}`);
const limitWaits = sql(`SELECT set_config('lock_timeout', $1, true)`);
const WHOLE = `${LOCK_CLASS}, CAST(current_setting('hlo.lock') AS INTEGER)`;
const lockWhole = sql(`SELECT pg_advisory_xact_lock(${WHOLE})`);
// A statement that fails would cost the connection, and a line in the server's log.
const standInLine = sql(
  `DO $$ BEGIN PERFORM pg_advisory_xact_lock(${WHOLE}); EXCEPTION WHEN lock_not_available THEN NULL; END $$`,
);
const holdsWhole = sql<{ held: number }>(`SELECT CAST(pg_try_advisory_xact_lock(${WHOLE}) AS INTEGER) AS held`);
const lockShared = sql(`
  SELECT ${SETTINGS}, pg_advisory_xact_lock_shared(${LOCK_CLASS}, $1),
    (SELECT count(pg_advisory_xact_lock(key)) FROM ${eachLock("$4")})`);
/** Takes the store's key, and the locks as JSON. */
export const tryEach: (key: number, locks: string) => Work<{ missed: number }[]> = sql(
  `SELECT count(*) AS missed FROM ${eachLock("$2")} WHERE NOT pg_try_advisory_xact_lock(key)`,
);
const commit = sql(`COMMIT`);
const rollBack = sql(`ROLLBACK`);
// Each commit leaves its number behind. Its transaction id would not do: after a crash that may be given out again.
const mark = sql(`
  INSERT INTO hlo_commits (writer, serial, made_at) VALUES ($1, $2, {now})
  ON CONFLICT (writer) DO UPDATE SET serial = excluded.serial, made_at = excluded.made_at`);
// It writes, so that its own commit waits for the disk and any standby, as the one in doubt would have.
const lastMark = sql<{ serial: number }>(`UPDATE hlo_commits SET made_at = {now} WHERE writer = $1 RETURNING serial`);
const forgetOldMarks = sql(`
  DELETE FROM hlo_commits WHERE writer IN (
    SELECT writer FROM hlo_commits WHERE made_at < {now} - ${DAY_MS} FOR UPDATE SKIP LOCKED)`);

/** The connection was lost during a commit, and the server has not been reached since. */
export class InDoubtError extends Error {}

/** How a transaction begins. */
export interface Opening {
  /** The version of the store's format that it writes. Without one, it can write only to the table of nodes. */
  version: number | undefined;
  /** Without them, it runs alone. */
  locks?: string[];
  /** It may have been our own slowness that got the last transaction cut off, and this one must get through. */
  patient: boolean;
}

export class Writer {
  readonly session: Session;
  readonly #node: string;
  readonly #id = crypto.randomUUID();
  readonly #key: number;
  readonly #lockMs: number;
  #serial = 0;

  constructor(node: string, options: SessionOptions) {
    this.session = new Session(options);
    this.#node = node;
    this.#key = options.address.key;
    this.#lockMs = options.lockMs;
  }

  /** Runs one transaction on the open session. Whatever it throws, but for an `InDoubtError`, nothing was committed. */
  async write<T>(work: Work<T>, opening: Opening, news: News | undefined): Promise<T> {
    const { session } = this;
    // A statement whose rows are not needed yet travels with the next one whose rows are.
    const unsent = opening.locks ? this.#beginShared(opening, opening.locks) : [];
    let unsentBytes = 0;
    let locked = !opening.locks;
    if (locked) await this.#beginAlone(opening);
    let step;
    try {
      for (step = work.next(); !step.done;) {
        const request = { ...step.value, rows: [] };
        unsent.push(request);
        unsentBytes += bytesOf(request);
        if ((request.statement.returnsRows && !request.ahead) || unsentBytes > MOST_UNSENT_BYTES) {
          await session.send(unsent.splice(0));
          unsentBytes = 0;
          locked = true;
        }
        step = work.next(request.rows);
      }
    } catch (error) {
      if (locked && session.isOpen) await session.send([requestOf(rollBack())]).catch(() => {});
      throw error;
    }
    // COMMIT leaves only while we hold the locks. So it cannot take effect after a later transaction that needs them.
    if (!locked) await session.send(unsent.splice(0));
    if (++this.#serial === 1) unsent.push(requestOf(forgetOldMarks()));
    unsent.push(requestOf(mark(this.#id, this.#serial)));
    if (news?.topics.size) unsent.push(requestOf(announcement(this.#key, this.#node, news)));
    try {
      await session.send([...unsent, requestOf(commit())]);
    } catch (error) {
      if ((error as SessionError).code === OUTDATED) throw new OutdatedError();
      if ((error as SessionError).kind !== "lost" || !await this.#wasCommitted(error as SessionError, opening)) {
        throw error;
      }
    }
    return step.value;
  }

  #settings({ version, patient }: Opening): Value[] {
    return [this.#key, patient ? 4 * LEASE_MS : LEASE_MS, version ?? ""];
  }

  /** It also takes this writer's own lock, which is what `#wasCommitted` waits for. */
  #beginShared(opening: Opening, locks: string[]): Request[] {
    const all = JSON.stringify([`writer ${this.#id}`, ...locks]);
    return [begin(), lockShared(...this.#settings(opening), all)].map(requestOf);
  }

  /** Steps out of the line again and again while a long write, such as a large upload, keeps the whole lock from us. */
  async #beginAlone(opening: Opening): Promise<void> {
    const deadline = performance.now() + this.#lockMs;
    for (let waitMs = IN_LINE_MS.first;; waitMs = Math.min(2 * waitMs, IN_LINE_MS.most)) {
      const isLast = performance.now() + 3 * waitMs >= deadline;
      const outcome = requestOf(holdsWhole());
      const asking = [
        begin(),
        setForWhole(...this.#settings(opening)),
        limitWaits(`${waitMs}`),
        (isLast ? lockWhole : standInLine)(),
      ];
      await this.session.send([
        ...asking.map(requestOf),
        outcome,
        requestOf(limitWaits(`${lockTimeoutOf(this.#lockMs)}`)),
      ]);
      if (outcome.rows[0].held) return;
      await this.session.send([requestOf(rollBack())]);
      await delay(2 * waitMs);
    }
  }

  /** Once our own lock is free, and nobody has the whole store, the transaction in doubt has ended one way or the other. */
  async #wasCommitted(loss: SessionError, opening: Opening): Promise<boolean> {
    const deadline = performance.now() + this.#lockMs;
    do {
      try {
        const marked = requestOf(lastMark(this.#id));
        await this.session.open();
        await this.session.send([...this.#beginShared(opening, []), marked, requestOf(commit())]);
        return marked.rows[0]?.serial === this.#serial;
      } catch {
        await delay(ASK_AGAIN_MS);
      }
    } while (performance.now() < deadline);
    throw new InDoubtError(loss.message);
  }
}
