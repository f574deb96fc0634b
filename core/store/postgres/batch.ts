// Any number of prepared statements in one round trip, through the driver's interface for custom queries.
import { crc32 } from "node:zlib";
// @ts-types="npm:@types/pg@8.23.1"
import type pg from "npm:pg@8.23.1";
import { POSTGRES_SIEVE } from "../sieve.ts";
import { type Dialect, inDialect, type Query, type Statement, type Value } from "../sql.ts";

export const DIALECT: Dialect = {
  now: "CAST(extract(epoch FROM statement_timestamp()) * 1000 AS BIGINT)",
  greatest: "greatest",
  key: "BIGINT PRIMARY KEY",
  text: `TEXT COLLATE "C"`,
  bytes: "BYTEA",
  piece: String(512 * 1024),
  clustered: "",
  seenAt: "nodes.seen_at",
  drawnQueueId: "nextval('queue_ids')",
  mayHold: POSTGRES_SIEVE,
};

/** A query, and the array that is to receive its rows. */
export interface Request extends Query {
  rows: unknown[];
}

interface Column {
  name: string;
  dataTypeID: number;
}

/** The statements that one connection has prepared. */
export type Prepared = Map<Statement, { name: string; columns?: Column[] }>;

const BYTEA = 17;
// bigint, smallint, integer and numeric.
const NUMBERS = new Set([20, 21, 23, 1700]);

/** SQLite takes any number or text for a column. PostgreSQL would fail the whole commit, and again at each retry. */
function toWire(value: Value): string | Buffer | null {
  if (typeof value === "string") return value.replaceAll("\0", "\ufffd");
  if (value === null || Number.isNaN(value)) return null;
  if (typeof value !== "number") return Buffer.from(value.buffer, value.byteOffset, value.length);
  return String(Math.max(Number.MIN_SAFE_INTEGER, Math.min(Math.round(value), Number.MAX_SAFE_INTEGER)));
}

function fromWire(text: string | null, type: number): Value {
  if (text === null) return null;
  if (type === BYTEA) return Uint8Array.fromHex(text.slice(2));
  return NUMBERS.has(type) ? Number(text) : text;
}

/** Roughly what a query weighs on the wire. */
export function bytesOf({ values }: Query): number {
  return values.reduce<number>((sum, value) => sum + (typeof value === "number" ? 16 : value?.length ?? 0), 64);
}

export class Batch implements pg.Submittable {
  readonly #requests: Request[];
  readonly #prepared: Prepared;
  readonly #done = Promise.withResolvers<void>();
  #at = 0;

  constructor(requests: Request[], prepared: Prepared) {
    this.#requests = requests;
    this.#prepared = prepared;
  }

  /** Resolves when every request has its rows. After a failure the connection is unfit for use. */
  get done(): Promise<void> {
    return this.#done.promise;
  }

  submit(connection: pg.Connection): void {
    connection.stream.cork();
    // The server counts a transaction as idle until a whole message has come, so a large one must not be the first.
    connection.flush();
    for (const { statement, values } of this.#requests) {
      const { name } = this.#prepared.getOrInsertComputed(statement, () => {
        // A pooler that mixes sessions must make a statement fail, and not run another of the same name.
        const name = `hlo${this.#prepared.size}_${crc32(statement.text)}`;
        connection.parse({ name, text: inDialect(statement.text, DIALECT), types: [] }, true);
        if (statement.returnsRows) connection.describe({ type: "S", name }, true);
        return { name };
      });
      connection.bind({ statement: name, values: values.map(toWire) }, true);
      connection.execute({}, true);
    }
    connection.sync();
    connection.stream.uncork();
  }

  handleRowDescription({ fields }: { fields: Column[] }): void {
    this.#prepared.get(this.#requests[this.#at].statement)!.columns = fields;
  }

  handleDataRow({ fields }: { fields: (string | null)[] }): void {
    const { statement, rows } = this.#requests[this.#at];
    const row: Record<string, Value> = {};
    this.#prepared.get(statement)!.columns!.forEach(({ name, dataTypeID }, index) => {
      row[name] = fromWire(fields[index], dataTypeID);
    });
    rows.push(row);
  }

  handleCommandComplete(): void {
    this.#at++;
  }

  handleError(error: unknown): void {
    this.#done.reject(error);
  }

  handleReadyForQuery(): void {
    this.#done.resolve();
  }
}
