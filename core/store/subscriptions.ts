// The tables of the subscription registry.
import { Operations } from "./operations.ts";
import { indexable, sql } from "./sql.ts";

/** A list of recipients. */
export interface Subscription {
  /** Its id in the store. */
  id: number;
  /** The application that keeps it. */
  owner: string;
  /** What it is for. */
  description: string;
}

/** A recipient on a subscription. */
export interface Subscriber {
  /** The receiving application. */
  application: string;
  /** The link of the receiving facility. */
  link: string;
  /** The link of the middleware that messages go through. */
  via?: string;
  /** When it was added, in milliseconds since 1970. */
  addedAt: number;
  /** When it was ended. */
  endedAt?: number;
}

type Who = Pick<Subscriber, "application" | "link" | "via">;

const create = sql<{ id: number }>(`
  INSERT INTO subscriptions (id, owner, description) VALUES ((SELECT coalesce(max(id), 0) + 1 FROM subscriptions), $1, $2)
  RETURNING id`);
const between = sql<Subscription>(
  `SELECT id, owner, description FROM subscriptions WHERE id BETWEEN $1 AND $2 ORDER BY id`,
);
const addSubscriber = sql(`
  INSERT INTO subscribers (subscription_id, application, link, via, added_at) VALUES ($1, $2, $3, $4, $5)
  ON CONFLICT (subscription_id, application, link, via) DO UPDATE SET ended_at = NULL`);
const endSubscriber = sql<{ link: string }>(`
  UPDATE subscribers SET ended_at = $5
  WHERE subscription_id = $1 AND application = $2 AND link = $3 AND via = $4 AND ended_at IS NULL RETURNING link`);
const subscribersOf = sql<Required<Who> & { added_at: number; ended_at: number | null }>(`
  SELECT application, link, via, added_at, ended_at FROM subscribers WHERE subscription_id = $1
  ORDER BY added_at, application, link, via`);
const addKey = sql<{ subscription_id: number }>(`
  INSERT INTO subscription_keys (owner, lookup, subscription_id) VALUES ($1, $2, $3)
  ON CONFLICT (owner, lookup) DO UPDATE SET owner = excluded.owner RETURNING subscription_id`);
const byKey = sql<{ subscription_id: number }>(
  `SELECT subscription_id FROM subscription_keys WHERE owner = $1 AND lookup = $2`,
);

function keyOf(owner: string, values: string[]): [string, string] {
  return [indexable(owner), indexable(JSON.stringify(values))];
}

/** The rows of the subscription registry. */
export class SubscriptionTables extends Operations {
  async create(owner: string, description: string): Promise<number> {
    return (await this.commits.write(() => create(owner, description)))[0].id;
  }

  /** The one with this id, or all. */
  async list(id?: number): Promise<Subscription[]> {
    return (await this.commits.read(between(id ?? 0, id ?? Number.MAX_SAFE_INTEGER))).map((row) => ({ ...row }));
  }

  async add(id: number, { application, link, via = "" }: Who): Promise<void> {
    await this.commits.write(({ now }) => addSubscriber(id, application, link, via, now));
  }

  /** Says whether the recipient was active. */
  async end(id: number, { application, link, via = "" }: Who): Promise<boolean> {
    return (await this.commits.write(({ now }) => endSubscriber(id, application, link, via, now))).length > 0;
  }

  async subscribers(id: number): Promise<Subscriber[]> {
    return (await this.commits.read(subscribersOf(id))).map(({ application, link, via, added_at, ended_at }) => ({
      application,
      link,
      ...via && { via },
      addedAt: added_at,
      ...ended_at !== null && { endedAt: ended_at },
    }));
  }

  /** Gives the id that the values now lead to: another's, if they were taken. */
  async index({ id, owner }: Subscription, values: string[]): Promise<number> {
    return (await this.commits.write(() => addKey(...keyOf(owner, values), id)))[0].subscription_id;
  }

  async find(owner: string, values: string[]): Promise<number | undefined> {
    return (await this.commits.read(byKey(...keyOf(owner, values))))[0]?.subscription_id;
  }
}
