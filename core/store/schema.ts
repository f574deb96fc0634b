import { StoreError } from "./database.ts";
import { type Dialect, inDialect } from "./sql.ts";

// A released migration is never edited: add another. The schema's version is the number of migrations.
const MIGRATIONS = [
  `
  -- The record is JSON; the other columns repeat the parts of it that are looked up.
  CREATE TABLE messages (
    id {key}, direction TEXT NOT NULL, status TEXT NOT NULL, control_id TEXT NOT NULL, sender TEXT, digest BIGINT,
    created_at BIGINT NOT NULL, awaiting INTEGER NOT NULL, due_at BIGINT, purge_at BIGINT, record TEXT NOT NULL
  );
  CREATE INDEX messages_by_control_id ON messages (control_id, sender, digest);
  CREATE INDEX messages_awaiting ON messages (control_id, id) WHERE awaiting = 1;
  CREATE INDEX messages_due ON messages (due_at) WHERE due_at IS NOT NULL;

  -- Apart from the record, so that a change of status does not rewrite a large document.
  CREATE TABLE contents (id {key}, content {bytes} NOT NULL);
  CREATE TABLE replies (id {key}, content {bytes} NOT NULL);
  CREATE TABLE members (
    control_id TEXT NOT NULL, message_id BIGINT NOT NULL, PRIMARY KEY (control_id, message_id)
  ) {clustered};
  CREATE INDEX members_by_message ON members (message_id);

  CREATE TABLE queues (
    id {key}, kind TEXT NOT NULL, peer TEXT NOT NULL, name TEXT NOT NULL,
    depth BIGINT NOT NULL DEFAULT 0, tail BIGINT NOT NULL DEFAULT 0, holder TEXT, wanted_by TEXT,
    paused_until BIGINT, pause_reason TEXT, awaiting BIGINT,
    UNIQUE (kind, peer, name)
  );
  CREATE TABLE entries (
    queue_id BIGINT NOT NULL, position BIGINT NOT NULL, message_id BIGINT NOT NULL, purpose TEXT NOT NULL,
    handler TEXT, starts INTEGER NOT NULL DEFAULT 0, queued_at BIGINT NOT NULL,
    PRIMARY KEY (queue_id, position)
  ) {clustered};
  CREATE INDEX entries_by_message ON entries (message_id);

  CREATE TABLE nodes (id TEXT PRIMARY KEY, seen_at BIGINT NOT NULL, stop INTEGER NOT NULL DEFAULT 0, info TEXT NOT NULL);
  CREATE TABLE stops (kind TEXT NOT NULL, name TEXT NOT NULL, PRIMARY KEY (kind, name));
  CREATE TABLE outages (peer TEXT PRIMARY KEY, since BIGINT NOT NULL, reason TEXT NOT NULL);
  CREATE TABLE counters (name TEXT PRIMARY KEY, value BIGINT NOT NULL);

  CREATE TABLE statistics (
    period TEXT NOT NULL, direction TEXT NOT NULL, sender TEXT NOT NULL, receiver TEXT NOT NULL, type TEXT NOT NULL,
    messages BIGINT NOT NULL, errors BIGINT NOT NULL, commit_acks BIGINT NOT NULL,
    PRIMARY KEY (period, direction, sender, receiver, type)
  ) {clustered};

  CREATE TABLE subscriptions (id {key}, owner TEXT NOT NULL, description TEXT NOT NULL);
  CREATE TABLE subscription_keys (
    owner TEXT NOT NULL, lookup TEXT NOT NULL, subscription_id BIGINT NOT NULL, PRIMARY KEY (owner, lookup)
  );
  CREATE TABLE subscribers (
    subscription_id BIGINT NOT NULL, application TEXT NOT NULL, link TEXT NOT NULL, via TEXT NOT NULL,
    added_at BIGINT NOT NULL, ended_at BIGINT,
    PRIMARY KEY (subscription_id, application, link, via)
  );
  `,
];

/** The version of the store's format that this release writes. */
export const SCHEMA_VERSION: number = MIGRATIONS.length;

/** The scripts that bring a store up from `version`. A newer store is refused. */
export function migrationsFrom(version: number, dialect: Dialect, storeName: string): string[] {
  if (version > SCHEMA_VERSION) {
    throw new StoreError(
      `cannot open the store ${storeName}: its format is version ${version}, and this hlo reads up to ${SCHEMA_VERSION}`,
      { hint: "Upgrade hlo, or name another store with --db." },
    );
  }
  return MIGRATIONS.slice(version).map((script) => inDialect(script, dialect));
}
