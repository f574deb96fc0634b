// Every operation is written once, as a generator that yields queries. SQLite runs it in one go, without a promise for
// each statement; PostgreSQL awaits each. So a generator may do nothing but ask and compute: it may be run again.
// On a busy path, declare it at the top level: V8 builds a prototype and a map for each generator closure, which is slow.

export type Value = string | number | Uint8Array | null;

/** SQL that both databases read, once `$1` and each `{word}` of the dialect are put in their own terms. */
export interface Statement {
  readonly text: string;
  readonly returnsRows: boolean;
  /** Whether its text shows that it gives no more than one row. */
  readonly atMostOne: boolean;
}

export interface Query {
  statement: Statement;
  values: Value[];
  /** Its rows are not looked at until a later query has been answered, so it needs no round trip of its own. */
  ahead?: boolean;
}

/** Part of a transaction: it yields queries, is given their rows, and returns a result. */
export type Work<T> = Generator<Query, T, unknown[]>;

/** The words in which the databases differ. */
export interface Dialect {
  /** The database's time in milliseconds. Leases go by it, so that the nodes' clocks need not agree. */
  now: string;
  /** When the node of a row of nodes was last known to be alive, by that time. */
  seenAt: string;
  greatest: string;
  /** The type of a whole-number primary key. */
  key: string;
  /** Text that sorts by its bytes, whatever the server's locale. */
  text: string;
  bytes: string;
  /** The most bytes to read in one value. */
  piece: string;
  /** Follows a table that is only ever read by its primary key. */
  clustered: string;
  /** A queue id that no other writer gets, or NULL where writers take turns. */
  drawnQueueId: string;
  /** Whether a needle may be read in the column `content`. `$1` and `$8` are its `sieveValues`. */
  mayHold: string;
}

export function inDialect(text: string, dialect: Dialect): string {
  return text.replace(/\{(\w+)\}/g, (_, word: keyof Dialect) => dialect[word]);
}

function* ask<Row>(query: Query): Work<Row[]> {
  return (yield query) as Row[];
}

/** Declares a statement. Calling it gives the work that runs it. */
export function sql<Row = never>(text: string): (...values: Value[]) => Work<Row[]> {
  const statement = { text, returnsRows: /^\s*SELECT|RETURNING/.test(text), atMostOne: text.endsWith(" LIMIT 1") };
  return (...values) => ask({ statement, values });
}

/**
 * SQL for the least value of an indexed column among `rows`, which is a table and perhaps a condition. For `min` and `max`
 * PostgreSQL may plan to read every row, if the table was small at the time.
 */
export function lowest(column: string, rows: string): string {
  return `(SELECT ${column} FROM ${rows} ORDER BY ${column} LIMIT 1)`;
}

export function highest(column: string, rows: string): string {
  return `(SELECT ${column} FROM ${rows} ORDER BY ${column} DESC LIMIT 1)`;
}

/** Asks one statement early. The array that it gives is filled once any later statement has given its rows. */
export function* ahead<Row>(work: Work<Row[]>): Work<Row[]> {
  const { statement, values } = work.next().value as Query;
  return (yield { statement, values, ahead: true }) as Row[];
}

/** Asks statements that do not depend on each other in one round trip. */
export function* inOneTrip<Row>(statements: Work<Row[]>[]): Work<Row[][]> {
  const results = [];
  for (const work of statements) results.push(yield* results.length < statements.length - 1 ? ahead(work) : work);
  return results;
}

const INDEXED_CHARS = 200;
const SHORTENED = new RegExp(`^[^\\0]{1,${INDEXED_CHARS}}…[\\da-f]{32}$`);

/**
 * A peer's text, fit for an indexed column: PostgreSQL stores no NUL, and indexes only so many bytes. Text that was read
 * from such a column stays as it is, so that it finds its row again.
 */
export function indexable(text: string): string {
  if (text.length <= INDEXED_CHARS && !text.includes("\0") && text.isWellFormed()) return text;
  if (SHORTENED.test(text) && text.isWellFormed()) return text;
  const digest = process.getBuiltinModule("node:crypto").hash("sha256", text).slice(0, 32);
  return `${text.slice(0, INDEXED_CHARS).toWellFormed().replaceAll("\0", "\ufffd")}…${digest}`;
}
