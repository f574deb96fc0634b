// Makes sure that a new connection leads to a server that we can use, before anything is set or prepared on it. These
// are plain queries, which leave nothing in a session that a pooler may hand to its next client.
// @ts-types="npm:@types/pg@8.23.1"
import type pg from "npm:pg@8.23.1";
import { systemClock, within } from "../../base/clock.ts";
import { type Address, UnmetSettingError } from "./address.ts";
import { connect } from "./connect.ts";

/** How long a second client may wait for its turn. A pool in session mode that is full keeps it waiting. */
export const SECOND_CLIENT_MS = 1000;
// In a busy pool, chance alone may give a client the same session several times.
const ROUNDS = 8;

const inSessionMode = new WeakSet<Address>();

async function backendOf(client: pg.Client): Promise<number> {
  return (await client.query("SELECT pg_backend_pid() AS pid")).rows[0].pid;
}

/** No pooler tells its mode. But only in session mode does a client keep its session, and keep it to itself. */
async function sharesSessions(client: pg.Client, pid: number, address: Address): Promise<boolean> {
  const over = new AbortController();
  const second = connect(address, over.signal);
  let isServed = true;
  try {
    for (let round = 0; round < ROUNDS; round++) {
      if (isServed) {
        const other = await within(systemClock, SECOND_CLIENT_MS, second.then(backendOf).catch(() => undefined));
        if (other === pid) return true;
        isServed = other !== undefined;
      }
      // Twice, or two sessions that are handed out in turn would seem to be one for each client.
      if (await backendOf(client) !== pid || await backendOf(client) !== pid) return true;
    }
    return false;
  } finally {
    if (isServed) await within(systemClock, SECOND_CLIENT_MS, second.then((other) => other.end()).catch(() => {}));
    over.abort();
  }
}

/** Throws if the server is not the kind that `target_session_attrs` asks for, or if its session is not ours alone. */
export async function checkServer(client: pg.Client, address: Address): Promise<void> {
  const [{ pid, standby, read_only }] = (await client.query(`
    SELECT pg_backend_pid() AS pid, pg_is_in_recovery() AS standby,
      current_setting('transaction_read_only') = 'on' AS read_only`)).rows;
  if (address.target && (address.target === "primary" ? standby : read_only)) {
    const found = standby ? "a standby" : "read-only";
    throw new UnmetSettingError(`target_session_attrs=${address.target} is not met: the server is ${found}`);
  }
  // A pooler makes up the process id that it gives at login.
  if (pid === (client as { processID?: number }).processID || inSessionMode.has(address)) return;
  if (await sharesSessions(client, pid, address)) {
    throw new UnmetSettingError(
      "a connection pooler shares its sessions between clients, as in transaction mode",
      "Connect directly, or set pool_mode = session for this database.",
    );
  }
  inSessionMode.add(address);
}
