// Write transactions. One advisory lock makes them serial across all nodes, as SQLite's are.
import { setTimeout as delay } from "node:timers/promises";
import { DAY_MS } from "../../codec/date_time.ts";
import { OutdatedError, type Topic } from "../database.ts";
import { OUTDATED, VERSION_SETTING } from "../format/fence.ts";
import { LEASE_MS } from "../nodes.ts";
import { SCHEMA_VERSION } from "../schema.ts";
import { sql, type Work } from "../sql.ts";
import { bytesOf, type Request } from "./batch.ts";
import { Guard, LOCK_CLASS } from "./guard.ts";
import { announcement } from "./listener.ts";
import { requestOf, Session, SessionError, type SessionOptions } from "./session.ts";

const MOST_UNSENT_BYTES = 256 * 1024;
const ASK_AGAIN_MS = 100;

const begin = sql(`BEGIN`);
const lock = sql(`
  SELECT set_config('idle_in_transaction_session_timeout', $2, true),
    set_config('${VERSION_SETTING}', '${SCHEMA_VERSION}', true), pg_advisory_xact_lock(${LOCK_CLASS}, $1)`);
const commit = sql(`COMMIT`);
const rollBack = sql(`ROLLBACK`);
// Each commit leaves its number behind. Its transaction id would not do: after a crash that may be given out again.
const mark = sql(`
  INSERT INTO hlo_commits (writer, serial, made_at) VALUES ($1, $2, {now})
  ON CONFLICT (writer) DO UPDATE SET serial = excluded.serial, made_at = excluded.made_at`);
// It writes, so that its own commit waits for the disk and any standby, as the one in doubt would have.
const lastMark = sql<{ serial: number }>(`UPDATE hlo_commits SET made_at = {now} WHERE writer = $1 RETURNING serial`);
const forgetOldMarks = sql(`DELETE FROM hlo_commits WHERE made_at < {now} - ${DAY_MS}`);

/** The connection was lost during a commit, and the server has not been reached since. */
export class InDoubtError extends Error {}

export class Writer {
  readonly #id: string;
  readonly #session: Session;
  readonly #guard: Guard;
  readonly #key: number;
  readonly #lockMs: number;
  #last: Promise<unknown> = Promise.resolve();
  #serial = 0;
  #wasCutOff = false;

  constructor(id: string, place: Pick<SessionOptions, "address" | "lockMs">) {
    const options = { ...place, label: `hlo write ${id}` };
    this.#id = id;
    this.#session = new Session(options);
    this.#guard = new Guard(this.#session, options);
    this.#key = place.address.key;
    this.#lockMs = place.lockMs;
  }

  /** Whatever it throws, but for an `InDoubtError`, nothing was committed. */
  write<T>(work: Work<T>, announce: ReadonlySet<Topic>): Promise<T> {
    const written = this.#last.then(() => this.#guard.during(this.#transact(work, announce)));
    this.#last = written.then(() => this.#wasCutOff = false, (error) => this.#wasCutOff = error?.kind === "lost");
    return written;
  }

  async close(): Promise<void> {
    await Promise.all([this.#session.close(), this.#guard.close()]);
  }

  #opening(): Request[] {
    // It may have been our own slowness that got the last transaction cut off, and the next must get through.
    const idleMs = this.#wasCutOff ? 4 * LEASE_MS : LEASE_MS;
    return [requestOf(begin()), requestOf(lock(this.#key, idleMs))];
  }

  async #transact<T>(work: Work<T>, announce: ReadonlySet<Topic>): Promise<T> {
    const session = this.#session;
    await session.open();
    // A statement whose rows are not needed yet travels with the next one whose rows are.
    const unsent = this.#opening();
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
    // COMMIT leaves only while we hold the lock. So it cannot take effect after a later transaction of ours.
    if (!locked) await session.send(unsent.splice(0));
    if (++this.#serial === 1) unsent.push(requestOf(forgetOldMarks()));
    unsent.push(requestOf(mark(this.#id, this.#serial)));
    if (announce.size > 0) unsent.push(requestOf(announcement(this.#key, this.#id, announce)));
    try {
      await session.send([...unsent, requestOf(commit())]);
    } catch (error) {
      if ((error as SessionError).code === OUTDATED) throw new OutdatedError();
      if ((error as SessionError).kind !== "lost" || !await this.#wasCommitted(error as SessionError)) throw error;
    }
    return step.value;
  }

  /** Once the lock is ours again, the transaction in doubt has ended one way or the other. */
  async #wasCommitted(loss: SessionError): Promise<boolean> {
    const deadline = performance.now() + this.#lockMs;
    do {
      try {
        const marked = requestOf(lastMark(this.#id));
        await this.#session.open();
        await this.#session.send([...this.#opening(), marked, requestOf(commit())]);
        return marked.rows[0]?.serial === this.#serial;
      } catch {
        await delay(ASK_AGAIN_MS);
      }
    } while (performance.now() < deadline);
    throw new InDoubtError(loss.message);
  }
}
