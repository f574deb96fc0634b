// The store's tables, as numbered migrations.
import { StoreError } from "./database.ts";
import { giveOutcomes } from "./format/outcomes_of_version_1.ts";
import { type Dialect, inDialect, type Work } from "./sql.ts";

/** One step from a version to the next. */
export interface Migration {
  script: string;
  /** Changes what is stored, after the script and in its transaction. */
  rewrite?(): Work<void>;
}

// A released migration is never edited: add another. The schema's version is the number of migrations.
const MIGRATIONS: Migration[] = [{
  script: `
  -- The record is JSON; the other columns repeat the parts of it that are looked up.
  CREATE TABLE messages (
    id {key}, direction {text} NOT NULL, status {text} NOT NULL, control_id {text} NOT NULL, sender {text} NOT NULL,
    digest BIGINT, repeated INTEGER NOT NULL,
    created_at BIGINT NOT NULL, awaiting INTEGER NOT NULL, due_at BIGINT, purge_at BIGINT, record {text} NOT NULL
  );
  -- Sorting by id + 0 can only use these indexes. By id, a planner may choose to walk the whole table.
  CREATE INDEX messages_by_control_id ON messages (control_id, sender, (id + 0));
  -- Only for messages whose sender had used their control id before, so most cost it nothing.
  CREATE INDEX messages_repeated ON messages (control_id, sender, digest, (id + 0)) WHERE repeated = 1;
  CREATE INDEX messages_awaiting ON messages (control_id, (id + 0)) WHERE awaiting = 1;
  CREATE INDEX messages_due ON messages (due_at) WHERE due_at IS NOT NULL;

  -- Apart from the record, so that a change of status does not rewrite a large document.
  CREATE TABLE contents (id {key}, content {bytes} NOT NULL);
  CREATE TABLE replies (id {key}, content {bytes} NOT NULL);
  CREATE TABLE members (
    control_id {text} NOT NULL, message_id BIGINT NOT NULL, PRIMARY KEY (control_id, message_id)
  ) {clustered};
  CREATE INDEX members_by_message ON members ((message_id + 0));

  CREATE TABLE queues (
    id {key}, kind {text} NOT NULL, peer {text} NOT NULL, name {text} NOT NULL,
    depth BIGINT NOT NULL DEFAULT 0, tail BIGINT NOT NULL DEFAULT 0, holder {text}, wanted_by {text},
    paused_until BIGINT, pause_reason {text}, awaiting BIGINT, kept_by {text}, kept_until BIGINT,
    UNIQUE (kind, peer, name)
  );
  CREATE TABLE entries (
    queue_id BIGINT NOT NULL, position BIGINT NOT NULL, message_id BIGINT NOT NULL, purpose {text} NOT NULL,
    handler {text}, starts INTEGER NOT NULL DEFAULT 0, queued_at BIGINT NOT NULL,
    PRIMARY KEY (queue_id, position)
  ) {clustered};
  CREATE INDEX entries_by_message ON entries (message_id);

  CREATE TABLE nodes (
    id {text} PRIMARY KEY, seen_at BIGINT NOT NULL, stalled_at BIGINT, resumed_at BIGINT,
    stop INTEGER NOT NULL DEFAULT 0, shares INTEGER NOT NULL DEFAULT 0, info {text} NOT NULL
  );
  CREATE TABLE stops (kind {text} NOT NULL, name {text} NOT NULL, PRIMARY KEY (kind, name));
  CREATE TABLE outages (peer {text} PRIMARY KEY, since BIGINT NOT NULL, reason {text} NOT NULL);
  CREATE TABLE counters (name {text} PRIMARY KEY, value BIGINT NOT NULL);

  CREATE TABLE statistics (
    period {text} NOT NULL, direction {text} NOT NULL, sender {text} NOT NULL, receiver {text} NOT NULL, type {text} NOT NULL,
    messages BIGINT NOT NULL, errors BIGINT NOT NULL, commit_acks BIGINT NOT NULL,
    PRIMARY KEY (period, direction, sender, receiver, type)
  ) {clustered};

  CREATE TABLE subscriptions (id {key}, owner {text} NOT NULL, description {text} NOT NULL);
  CREATE TABLE subscription_keys (
    owner {text} NOT NULL, lookup {text} NOT NULL, subscription_id BIGINT NOT NULL, PRIMARY KEY (owner, lookup)
  );
  CREATE TABLE subscribers (
    subscription_id BIGINT NOT NULL, application {text} NOT NULL, link {text} NOT NULL, via {text} NOT NULL,
    added_at BIGINT NOT NULL, ended_at BIGINT,
    PRIMARY KEY (subscription_id, application, link, via)
  );
  `,
}, {
  script: `
  -- The first release knows only the old name, so it can neither store a message nor answer a duplicate.
  ALTER TABLE messages RENAME COLUMN digest TO checksum;
  ALTER TABLE queues ADD COLUMN token BIGINT NOT NULL DEFAULT 0;
  ALTER TABLE queues ADD COLUMN paused_at BIGINT;
  ALTER TABLE entries ADD COLUMN open_calls INTEGER NOT NULL DEFAULT 0;
  ALTER TABLE nodes ADD COLUMN format INTEGER NOT NULL DEFAULT 1;
  UPDATE queues SET holder = NULL, wanted_by = NULL, kept_by = NULL;
  UPDATE nodes SET stop = 1;
  `,
  rewrite: giveOutcomes,
}, {
  // PostgreSQL draws ids from sequences now, which a writer of version 2 would pass by.
  script: `UPDATE nodes SET stop = 1;`,
}, {
  script: `
  -- A feed is a listener or a link. Its totals are a row of statistics, which alone fills these columns.
  -- Its counts only rise, but for error_run: its errors since its last success.
  -- A link's address is the one that its last message went to.
  ALTER TABLE statistics ADD COLUMN unrouted BIGINT;
  ALTER TABLE statistics ADD COLUMN error_run BIGINT;
  ALTER TABLE statistics ADD COLUMN last_message_at BIGINT;
  ALTER TABLE statistics ADD COLUMN address {text};
  ALTER TABLE statistics ADD COLUMN changed_at BIGINT;
  -- A feed's counts as they stood at the start of each interval in which they changed. So a row is written only once.
  CREATE TABLE feed_readings (
    kind {text} NOT NULL, name {text} NOT NULL, starts_at BIGINT NOT NULL,
    messages BIGINT NOT NULL, errors BIGINT NOT NULL, unrouted BIGINT NOT NULL,
    PRIMARY KEY (kind, name, starts_at)
  ) {clustered};
  -- The errors that wait for someone. Other messages cost it nothing.
  CREATE INDEX messages_unresolved ON messages (direction) WHERE status = 'error' AND purge_at IS NULL;
  -- The problems whose start has been announced, and whose end has not.
  CREATE TABLE alerts (code {text} NOT NULL, subject {text} NOT NULL, text {text} NOT NULL, PRIMARY KEY (code, subject));

  -- Finds the copies of a message, also when that has been purged with its list of them.
  ALTER TABLE messages ADD COLUMN parent_id BIGINT;
  CREATE INDEX messages_by_parent ON messages (parent_id) WHERE parent_id IS NOT NULL;

  -- The listener through which a waiting message finds its handler. Without one, it keeps the handler named here.
  ALTER TABLE entries ADD COLUMN listener {text};
  -- What tells a repeat of each message in an incoming batch.
  CREATE TABLE member_keys (
    control_id {text} NOT NULL, sender {text} NOT NULL, message_id BIGINT NOT NULL, checksum BIGINT NOT NULL,
    PRIMARY KEY (control_id, sender, message_id, checksum)
  ) {clustered};
  CREATE INDEX member_keys_by_message ON member_keys ((message_id + 0));

  -- How often a node has been asked to reload. It answers in its info.
  ALTER TABLE nodes ADD COLUMN reloads BIGINT NOT NULL DEFAULT 0;
  -- The node that works a folder listener, for as long as that node is alive.
  CREATE TABLE folders (listener {text} PRIMARY KEY, holder {text});
  -- How many of a file's messages are stored. The fingerprint tells it from a later file of the same name.
  CREATE TABLE folder_progress (
    listener {text} NOT NULL, file {text} NOT NULL, fingerprint {text} NOT NULL,
    stored BIGINT NOT NULL, refused BIGINT NOT NULL,
    PRIMARY KEY (listener, file)
  ) {clustered};
  -- The accepted messages whose files listen --out has still to write.
  CREATE TABLE owed_files (
    folder {text} NOT NULL, message_id BIGINT NOT NULL, PRIMARY KEY (folder, message_id)
  ) {clustered};

  UPDATE nodes SET stop = 1;
  `,
}];

/** The version of the store's format that this release writes. */
export const SCHEMA_VERSION: number = MIGRATIONS.length;

/** The steps that bring a store up from `version`. A newer store is refused. */
export function migrationsFrom(version: number, dialect: Dialect, storeName: string): Migration[] {
  if (version > SCHEMA_VERSION) {
    throw new StoreError(
      `cannot open the store ${storeName}: its format is version ${version}, and this hlo reads up to ${SCHEMA_VERSION}`,
      { hint: "Upgrade hlo, or name another store with --db." },
    );
  }
  return MIGRATIONS.slice(version).map((step) => ({ ...step, script: inDialect(step.script, dialect) }));
}
