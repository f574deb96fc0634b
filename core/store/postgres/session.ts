// One connection, made when it is needed and dropped at its first failure. Nothing waits on it for ever.
import type { Socket } from "node:net";
// @ts-types="npm:@types/pg@8.23.1"
import pg from "npm:pg@8.23.1";
import { reasonOf } from "../../base/errors.ts";
import { systemClock, within } from "../../base/clock.ts";
import { LEASE_MS } from "../nodes.ts";
import { sql, type Value, type Work } from "../sql.ts";
import { type Address, UnmetSettingError } from "./address.ts";
import { Batch, bytesOf, type Prepared, type Request } from "./batch.ts";
import { connect } from "./connect.ts";
import { checkServer, SECOND_CLIENT_MS } from "./server_check.ts";

const TICK_MS = 250;
const MOST_CONNECT_MS = 5000;
const GOODBYE_MS = 250;
// An upload shows no progress until it is answered, so it is given the time that it takes at 1 MB a second.
const LEAST_BYTES_PER_MS = 1000;

/** Why a session failed. It keeps nothing of the driver's error but its first line, since details quote rows. */
export class SessionError extends Error {
  /** Whether no connection was made, the connection was lost, or the server refused a statement. */
  readonly kind: "unreachable" | "lost" | "refused";
  /** The server's SQLSTATE. */
  readonly code: string | undefined;
  readonly hint: string | undefined;

  constructor(error: unknown, connected: boolean) {
    super(reasonOf(error instanceof AggregateError ? error.errors[0] : error));
    this.code = error instanceof pg.DatabaseError ? error.code : undefined;
    this.hint = error instanceof UnmetSettingError ? error.hint : undefined;
    const lost = this.code === undefined || /^(08|57P|25P03)/.test(this.code);
    this.kind = !connected ? "unreachable" : lost ? "lost" : "refused";
  }
}

export interface SessionOptions {
  address: Address;
  /** How long to wait for a lock, and so for a server that says nothing. */
  lockMs: number;
  /** What `pg_stat_activity` shows. */
  label: string;
  /** Settings over the usual ones. */
  settings?: Record<string, string | number>;
  onNotification?(payload: string): void;
  onLost?(): void;
}

/** A time as the server's timeouts take it. */
export function lockTimeoutOf(ms: number): number {
  return Math.min(Math.ceil(ms), 2 ** 31 - 1);
}

function settingsOf({ address, lockMs, label, settings }: SessionOptions): Record<string, string | number> {
  return {
    application_name: label,
    search_path: `"${address.schema}"`,
    bytea_output: "hex",
    default_transaction_isolation: "read committed",
    lock_timeout: lockTimeoutOf(lockMs),
    statement_timeout: 0,
    // The server soon lets go of a machine that has vanished.
    tcp_keepalives_idle: 1,
    tcp_keepalives_interval: 1,
    tcp_keepalives_count: 2,
    tcp_user_timeout: 2 * LEASE_MS,
    // Every statement is written for an index. Its plan is made once, perhaps while the tables are still empty, and
    // must stay good when they are not.
    plan_cache_mode: "force_generic_plan",
    enable_seqscan: "off",
    enable_bitmapscan: "off",
    enable_hashjoin: "off",
    enable_mergejoin: "off",
    enable_material: "off",
    enable_sort: "off",
    jit: "off",
    ...settings,
  };
}

const configure = sql(`SELECT set_config(key, value, false) FROM json_each_text($1)`);
// Any other value is kept, as the administrator's choice, and is pinned against a later reload.
const forceDurability = sql<{ pid: number }>(`
  SELECT pg_backend_pid() AS pid,
    set_config('synchronous_commit', coalesce(nullif(current_setting('synchronous_commit'), 'off'), 'on'), false)`);

/** The request of work that is one statement. */
export function requestOf<Row>(work: Work<Row[]>): Request & { rows: Row[] } {
  return { ...work.next().value as Request, rows: [] };
}

/** What is waited on: how many bytes have come from it, and how to give it up. */
interface WatchedConnection {
  heard(): number;
  end(error: Error): void;
}

function connectionOf(client: pg.Client): WatchedConnection {
  const socket = client.connection.stream as Socket;
  return { heard: () => socket.bytesRead, end: (error) => socket.destroy(error) };
}

/** Silence is counted in ticks and not by the clock, so that a pause of this process is not laid on the server. */
async function watched<T>(answer: Promise<T>, patienceMs: number, connection: WatchedConnection): Promise<T> {
  let heard = -1;
  let silentMs = 0;
  const timer = setInterval(() => {
    silentMs = heard < 0 || connection.heard() === heard ? silentMs + TICK_MS : 0;
    heard = connection.heard();
    if (silentMs >= patienceMs) connection.end(new Error(`no answer in ${Math.round(silentMs / 1000)} s`));
  }, TICK_MS);
  try {
    return await answer;
  } finally {
    clearInterval(timer);
  }
}

export class Session {
  /** The server's process for this connection, or 0. */
  pid = 0;
  readonly #options: SessionOptions;
  #open: { client: pg.Client; prepared: Prepared } | undefined;
  #connecting: AbortController | undefined;
  #closed = false;

  constructor(options: SessionOptions) {
    this.#options = options;
  }

  get isOpen(): boolean {
    return this.#open !== undefined;
  }

  /** Connects, unless it is connected. */
  async open(): Promise<void> {
    if (this.#open) return;
    if (this.#closed) throw new SessionError("it is closed", false);
    const { address, lockMs, onNotification, onLost } = this.#options;
    try {
      const patienceMs = address.connectMs ?? Math.min(lockMs + LEASE_MS, MOST_CONNECT_MS);
      const connecting = this.#connecting = new AbortController();
      const { signal } = connecting;
      const connected = connect(address, signal);
      const client = await watched(connected, patienceMs, { heard: () => 0, end: (error) => connecting.abort(error) });
      signal.throwIfAborted();
      this.#connecting = undefined;
      this.#open = { client, prepared: new Map() };
      client.on("notification", ({ payload }) => onNotification?.(payload ?? ""));
      client.on("error", () => {
        if (this.#open?.client !== client) return;
        this.drop();
        onLost?.();
      });
      await watched(checkServer(client, address), patienceMs + SECOND_CLIENT_MS, connectionOf(client));
      // As with SQLite, an open store alone does not keep a program running.
      (client.connection.stream as Socket).unref();
      const backend = requestOf(forceDurability());
      await this.#send([requestOf(configure(JSON.stringify(settingsOf(this.#options)))), backend]);
      this.pid = backend.rows[0].pid;
    } catch (error) {
      this.drop();
      throw new SessionError(error, false);
    }
  }

  /** Makes one round trip on the open connection. It never connects, which would leave a transaction unnoticed. */
  async send(requests: Request[]): Promise<void> {
    try {
      await this.#send(requests);
    } catch (error) {
      this.drop();
      throw new SessionError(error, true);
    }
  }

  /** Runs one statement outside any transaction. */
  async ask<Row = Record<string, Value>>(work: Work<Row[]>): Promise<Row[]> {
    const request = requestOf(work);
    await this.open();
    await this.send([request]);
    return request.rows;
  }

  /** Cuts the connection, which rolls its transaction back. */
  drop(): void {
    this.#connecting?.abort(new Error("it is closed"));
    this.#open?.client.connection.stream.destroy();
    this.#open = undefined;
    this.pid = 0;
  }

  async close(): Promise<void> {
    this.#closed = true;
    const client = this.#open?.client;
    if (client && this.pid !== 0) await within(systemClock, GOODBYE_MS, client.end());
    this.drop();
  }

  #send(requests: Request[]): Promise<void> {
    if (!this.#open) throw new Error("the connection was lost");
    const { client, prepared } = this.#open;
    const uploadMs = requests.reduce((sum, request) => sum + bytesOf(request), 0) / LEAST_BYTES_PER_MS;
    const { done } = client.query(new Batch(requests, prepared));
    return watched(done, this.#options.lockMs + 2 * TICK_MS + uploadMs, connectionOf(client));
  }
}
