// Keeps a process from writing to a store that a later release has upgraded under it.
//
// From version 2 on, every write checks the store's version. The release that wrote version 1 checks only as it opens a
// store, so triggers refuse its writes. They leave the table of nodes alone, so that `hlo stop` still reaches it.

/** Contents, replies and members are never written without their message. */
const FENCED_TABLES = [
  "messages",
  "queues",
  "entries",
  "stops",
  "outages",
  "counters",
  "statistics",
  "subscriptions",
  "subscription_keys",
  "subscribers",
];

/** A function that only our SQLite connections have. Its name is the error that all others get. */
export const SQLITE_PASS = "upgrade_hlo_to_write_to_this_store";

/** These triggers never run: a statement fails as it is prepared. Storing a message is spared even their test. */
export const SQLITE_FENCE: string = FENCED_TABLES.flatMap((table) =>
  [...table === "messages" ? [] : ["insert"], "update", "delete"].map((action) =>
    `CREATE TRIGGER fence_${table}_${action} BEFORE ${action} ON ${table} WHEN 0 BEGIN SELECT ${SQLITE_PASS}(); END;`
  )
).join("\n");

/**
 * A trigger makes SQLite copy each page that its statement changes, and every commit counts. The first release counts
 * only a message that it writes, and deletes the counts that it sums, so the other triggers still refuse both.
 */
export const SQLITE_UNFENCE_COUNTS = "DROP TRIGGER fence_statistics_insert; DROP TRIGGER fence_statistics_update";

/** The setting in which a PostgreSQL transaction states the version that it writes. */
export const VERSION_SETTING = "hlo.format";

/** The SQLSTATE of a write by an outdated process. */
export const OUTDATED = "HL001";

const STATED = `coalesce(current_setting('${VERSION_SETTING}', true), '')`;

/** Every commit writes to `hlo_commits`, so the trigger there is where a stated version is checked. */
export const POSTGRES_FENCE = `
  CREATE FUNCTION hlo_fence() RETURNS trigger LANGUAGE plpgsql AS $fence$ BEGIN
    IF ${STATED} <> (SELECT CAST(version AS TEXT) FROM hlo_store) THEN
      RAISE 'a later release of hlo has upgraded it' USING ERRCODE = '${OUTDATED}';
    END IF;
    RETURN NULL;
  END $fence$;
  CREATE TRIGGER fence BEFORE INSERT ON hlo_commits WHEN (${STATED} <> '') EXECUTE FUNCTION hlo_fence();
  ${
  FENCED_TABLES.map((table) =>
    `CREATE TRIGGER fence BEFORE INSERT OR UPDATE OR DELETE ON ${table} WHEN (${STATED} = '') EXECUTE FUNCTION hlo_fence();`
  ).join("\n")
}`;
