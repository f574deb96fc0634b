// Write transactions on one connection. Each takes the store's advisory lock: whole, to run alone as on SQLite, or shared,
// with a further lock for each thing that it changes. Unlike a row's lock, that also covers a row which is not there yet.
import { setTimeout as delay } from "node:timers/promises";
import { DAY_MS } from "../../codec/date_time.ts";
import { type News, OutdatedError } from "../database.ts";
import { OUTDATED, VERSION_SETTING } from "../format/fence.ts";
import { LEASE_MS } from "../nodes.ts";
import { sql, type Work } from "../sql.ts";
import { bytesOf, type Request } from "./batch.ts";
import { LOCK_CLASS } from "./guard.ts";
import { announcement } from "./listener.ts";
import { requestOf, Session, SessionError, type SessionOptions } from "./session.ts";

const MOST_UNSENT_BYTES = 256 * 1024;
const ASK_AGAIN_MS = 100;

function eachLock(json: string): string {
  return `(SELECT hashtextextended(name, $1) AS key FROM json_array_elements_text(${json}) AS name) AS locks`;
}

const begin = sql(`BEGIN`);
const SETTINGS =
  `set_config('idle_in_transaction_session_timeout', $2, true), set_config('${VERSION_SETTING}', $3, true)`;
const lockWhole = sql(`SELECT ${SETTINGS}, pg_advisory_xact_lock(${LOCK_CLASS}, $1)`);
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
    const unsent = this.#begin(opening);
    let unsentBytes = 0;
    let locked = false;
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

  #begin({ version, locks, patient }: Opening): Request[] {
    const values = [this.#key, patient ? 4 * LEASE_MS : LEASE_MS, version ?? ""];
    return [begin(), locks ? lockShared(...values, JSON.stringify(locks)) : lockWhole(...values)].map(requestOf);
  }

  /** Once the whole lock is ours, the transaction in doubt has ended one way or the other. */
  async #wasCommitted(loss: SessionError, opening: Opening): Promise<boolean> {
    const deadline = performance.now() + this.#lockMs;
    do {
      try {
        const marked = requestOf(lastMark(this.#id));
        await this.session.open();
        await this.session.send([...this.#begin({ ...opening, locks: undefined }), marked, requestOf(commit())]);
        return marked.rows[0]?.serial === this.#serial;
      } catch {
        await delay(ASK_AGAIN_MS);
      }
    } while (performance.now() < deadline);
    throw new InDoubtError(loss.message);
  }
}
