// The store as a whole: where it is, how it is opened, and its groups of operations.
import { join } from "node:path";
import { type RealTime, systemTime } from "../base/clock.ts";
import { Counters } from "./counters.ts";
import { type Database, type OpenOptions, StoreError, type Topic } from "./database.ts";
import { GroupCommit, type StoreContext } from "./commit/group_commit.ts";
import { Folders } from "./folders.ts";
import { Alerts } from "./health/alerts.ts";
import { Feeds } from "./health/feeds.ts";
import { Leases } from "./leases.ts";
import { Messages } from "./messages.ts";
import { Nodes } from "./nodes.ts";
import { Queues } from "./queues.ts";
import { Retention } from "./retention.ts";
import { openSqlite } from "./sqlite.ts";
import { Statistics } from "./statistics.ts";
import { SubscriptionTables } from "./subscriptions.ts";

/** Everything durable, the same on SQLite and PostgreSQL. Any number of processes may share one. */
export class Store {
  readonly database: Database;
  readonly realTime: RealTime;
  readonly messages: Messages;
  readonly queues: Queues;
  readonly leases: Leases;
  readonly nodes: Nodes;
  readonly counters: Counters;
  readonly retention: Retention;
  readonly statistics: Statistics;
  readonly feeds: Feeds;
  readonly alerts: Alerts;
  readonly folders: Folders;
  readonly subscriptions: SubscriptionTables;
  readonly #commits: GroupCommit;

  constructor(database: Database, context: StoreContext) {
    const commits = this.#commits = new GroupCommit(database, context);
    this.database = database;
    this.realTime = context.realTime ?? systemTime;
    this.messages = new Messages(commits);
    this.queues = new Queues(commits);
    this.leases = new Leases(commits);
    this.nodes = new Nodes(commits);
    this.counters = new Counters(commits);
    this.retention = new Retention(commits);
    this.statistics = new Statistics(commits);
    this.feeds = new Feeds(commits);
    this.alerts = new Alerts(commits);
    this.folders = new Folders(commits);
    this.subscriptions = new SubscriptionTables(commits);
  }

  /** Calls the listener after commits on the topic, by this process or another, until the result is called. */
  watch(topic: Topic, listener: () => void): () => void {
    return this.#commits.watchers.watch(topic, listener);
  }

  /** Commits what is waiting, then closes. */
  close(): Promise<void> {
    return this.#commits.close();
  }
}

/** The store to use when none is named: `HLO_DB`, else a file in the user's state directory. */
export function defaultLocation(): string {
  const env = (name: string): string | undefined => Deno.env.get(name) || undefined;
  const named = env("HLO_DB");
  if (named) return named;
  const home = env("HOME");
  const homeState = Deno.build.os === "darwin" ? "Library/Application Support" : ".local/state";
  const state = env("XDG_STATE_HOME") ?? env("LOCALAPPDATA") ?? (home && join(home, homeState));
  if (state) return join(state, "hlo", "hlo.db");
  const variable = Deno.build.os === "windows" ? "LOCALAPPDATA" : "HOME";
  throw new StoreError(`cannot place the store: ${variable} is not set`, { hint: "Name a file with --db." });
}

export function isPostgresUrl(location: string): boolean {
  return /^postgres(ql)?:\/\//i.test(location);
}

/** Opens the database at a path or URL. `lockMs` is how long a write waits for other writers. */
export async function openDatabase(
  location: string,
  lockMs: number,
  realTime: RealTime = systemTime,
  options: OpenOptions = {},
): Promise<Database> {
  if (isPostgresUrl(location)) return await (await import("./postgres.ts")).openPostgres(location, lockMs, options);
  const scheme = /^[a-z][a-z\d+]+:\/\//i.exec(location);
  // A mistyped URL, or a list of settings, must not become a file that is named after a password.
  const mistyped = /postgres(ql)?:|\bpassword\s*=/i.test(location) ? "…" : "";
  if (scheme || mistyped || location === "") {
    throw new StoreError(`cannot open a store at "${scheme ? `${scheme[0]}…` : mistyped}"`, {
      hint: "Give a file's path, or a postgres:// URL.",
    });
  }
  return await openSqlite(location, lockMs, realTime, options);
}
