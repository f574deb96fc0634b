// Making and upgrading the store's schema. It holds our tables and no others, and `hlo_store` says that it is ours.
import { HloError } from "../../base/errors.ts";
import { POSTGRES_FENCE } from "../format/fence.ts";
import { migrationsFrom, SCHEMA_VERSION } from "../schema.ts";
import { sql, type Work } from "../sql.ts";
import type { Address } from "./address.ts";
import { DIALECT } from "./batch.ts";
import { SEQUENCES, skipUsedIds } from "./ids.ts";

const OLDEST_SERVER = 14;

/** SQL for the rows of pg_class in the schema `$1`. */
export const IN_SCHEMA = `pg_class WHERE relnamespace = (SELECT oid FROM pg_namespace WHERE nspname = $1)`;

const survey = sql<{ server: number; encoding: string; schemas: number; relations: number; marks: number }>(`
  SELECT CAST(current_setting('server_version_num') AS INTEGER) / 10000 AS server,
    current_setting('server_encoding') AS encoding, (SELECT count(*) FROM pg_namespace WHERE nspname = $1) AS schemas,
    count(*) AS relations, count(*) FILTER (WHERE relname = 'hlo_store') AS marks
  FROM ${IN_SCHEMA}`);
const storedVersion = sql<{ version: number }>(`SELECT version FROM hlo_store`);
const tables = sql<{ oid: number }>(`SELECT CAST(oid AS BIGINT) AS oid FROM ${IN_SCHEMA} AND relkind = 'r'`);
const setVersion = sql(`UPDATE hlo_store SET version = $1`);

const OWN_TABLES = `
  CREATE TABLE hlo_store (version INTEGER PRIMARY KEY);
  COMMENT ON TABLE hlo_store IS 'This schema is a message store of hlo. Change it only through hlo.';
  INSERT INTO hlo_store VALUES (0);
  CREATE TABLE hlo_commits (writer TEXT PRIMARY KEY, serial BIGINT NOT NULL, made_at BIGINT NOT NULL);`;
const TUNING = `
  -- Looking for a queue's head steps over the entries that were deleted since the last vacuum, however deep the queue.
  ALTER TABLE entries SET (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 5000);
  -- Uncompressed, so that a piece can be read without all that comes before it.
  ALTER TABLE contents ALTER content SET STORAGE EXTERNAL;`;

function script(statements: string): Work<unknown> {
  return sql(`DO $script$ BEGIN ${statements} END $script$`)();
}

/** Whoever has a right on `messages` gets it on each new table, or an upgrade would lock the other users out. */
function extendRights(oldTables: number[]): Work<unknown> {
  return script(`
    EXECUTE coalesce((
      SELECT string_agg(format('GRANT %s ON %I TO %s;', privilege_type, added.relname,
        CASE grantee WHEN 0 THEN 'PUBLIC' ELSE CAST(CAST(grantee AS regrole) AS TEXT) END), ' ')
      FROM pg_class AS model, aclexplode(coalesce(model.relacl, acldefault('r', model.relowner))), pg_class AS added
      WHERE model.oid = CAST('messages' AS regclass) AND added.relnamespace = model.relnamespace
        AND added.relkind = 'r' AND added.oid NOT IN (${oldTables})), '');`);
}

/** Why a database cannot hold the store. */
export class UnfitError extends HloError {}

/** The store's version, which is 0 if there is none yet. It throws if we must not write here. */
export function* inspect({ schema, name }: Address): Work<{ version: number; hasSchema: boolean }> {
  const [{ server, encoding, schemas, relations, marks }] = yield* survey(schema);
  if (server < OLDEST_SERVER) {
    throw new UnfitError(`the server is PostgreSQL ${server}`, { hint: `Use PostgreSQL ${OLDEST_SERVER} or later.` });
  }
  if (encoding !== "UTF8" && encoding !== "SQL_ASCII") {
    throw new UnfitError(`the database's encoding is ${encoding}`, { hint: "Create a database with ENCODING 'UTF8'." });
  }
  if (relations > 0 && marks === 0) {
    throw new UnfitError(`the schema ${schema} holds another program's tables`, {
      hint: "Add ?schema=NAME to the URL.",
    });
  }
  const version = marks === 0 ? 0 : (yield* storedVersion())[0].version;
  migrationsFrom(version, DIALECT, name);
  return { version, hasSchema: schemas > 0 };
}

/** It looks again under the write lock, so that of nodes which start together only the first does anything. */
export function* migrate(address: Address): Work<void> {
  const { version, hasSchema } = yield* inspect(address);
  // IF NOT EXISTS would need the right to create schemas even where an administrator has made ours.
  if (!hasSchema) yield* script(`CREATE SCHEMA "${address.schema}";`);
  if (version === 0) yield* script(OWN_TABLES);
  const oldTables = (yield* tables(address.schema)).map(({ oid }) => oid);
  for (const migration of migrationsFrom(version, DIALECT, address.name)) {
    yield* script(migration.script);
    if (migration.rewrite) yield* migration.rewrite();
  }
  if (version > 0) yield* extendRights(oldTables);
  if (version < 2) yield* script(POSTGRES_FENCE);
  if (version < 3) yield* script(SEQUENCES);
  if (version === 0) yield* script(TUNING);
  yield* skipUsedIds();
  yield* setVersion(SCHEMA_VERSION);
}
