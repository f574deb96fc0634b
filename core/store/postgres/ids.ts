// Ids from sequences. Writers that run side by side may commit theirs out of order, and one that is rolled back leaves a gap.
import { LAST_MESSAGE_ID } from "../commit/transaction.ts";
import type { Draw } from "../database.ts";
import { LAST_QUEUE_ID } from "../entries.ts";
import { sql, type Work } from "../sql.ts";
import { IN_THIS_DATABASE } from "./guard.ts";

/** Whoever may add messages may draw ids, also where another user upgrades the store. */
export const SEQUENCES = `
  CREATE SEQUENCE message_ids;
  CREATE SEQUENCE queue_ids;
  EXECUTE (
    SELECT 'GRANT ALL ON SEQUENCE message_ids, queue_ids TO ' ||
      string_agg(CASE grantee WHEN 0 THEN 'PUBLIC' ELSE CAST(CAST(grantee AS regrole) AS TEXT) END, ', ')
    FROM pg_class, aclexplode(coalesce(relacl, acldefault('r', relowner)))
    WHERE oid = CAST('messages' AS regclass) AND privilege_type = 'INSERT');`;

const draw = sql<{ id: number }>(`
  SELECT nextval('message_ids') AS id FROM json_to_recordset($1) AS draw (count INTEGER, unless TEXT[]), generate_series(1, count)
  WHERE (SELECT 1 FROM messages WHERE control_id = unless[1] AND sender = unless[2] LIMIT 1) IS NULL`);

const drawNone = sql(`SELECT 0 AS id WHERE false`);

export function drawIds(draws: Draw[]): Work<{ id: number }[]> {
  return draws.length > 0 ? draw(JSON.stringify(draws)) : drawNone();
}

const LAST_USED = Object.entries({ message_ids: LAST_MESSAGE_ID, queue_ids: LAST_QUEUE_ID });

/** SQL for a row, if the sequence would give an id that has been used. */
function behind([sequence, lastUsed]: [string, string]): string {
  return `FROM ${sequence} WHERE last_value + CAST(is_called AS INTEGER) <= ${lastUsed}`;
}

export const sequencesBehind: () => Work<unknown[]> = sql(
  LAST_USED.map((each) => `SELECT 1 AS one ${behind(each)}`).join(" UNION ALL "),
);

/** Only for a writer that runs alone. */
export const skipUsedIds: () => Work<unknown> = sql(
  LAST_USED.map((each) => `SELECT setval('${each[0]}', ${each[1]}) AS id ${behind(each)}`).join(" UNION ALL "),
);

/** The open transactions that have drawn a message id. The server notes each as a lock on the sequence. */
export const drawers: () => Work<{ id: string }[]> = sql(`
  SELECT virtualtransaction AS id FROM pg_locks
  WHERE relation = CAST('message_ids' AS regclass) AND mode = 'RowExclusiveLock' AND ${IN_THIS_DATABASE}`);
