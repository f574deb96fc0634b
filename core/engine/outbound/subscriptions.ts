// HLO's subscription registry: lists of recipients that are kept in the store.
import { HloError } from "../../base/errors.ts";
import type { Subscriber, Subscription, SubscriptionTables } from "../../store/subscriptions.ts";
import { requireLink } from "../config/links.ts";
import type { Settings } from "../config/settings.ts";
import type { Runtime } from "../runtime/runtime.ts";
import type { Recipient } from "../runtime/send_types.ts";
import { facilityLink } from "./enqueue.ts";

/** Lists of recipients that applications keep in the store: HLO's subscription registry. */
export interface SubscriptionRegistry {
  /** Starts an empty list, and gives its id. */
  create(owner: string, description?: string): Promise<number>;
  /** Every list. */
  list(): Promise<Subscription[]>;
  /** Adds a recipient, or makes one that was ended active again. */
  add(id: number, recipient: Recipient & { application: string }): Promise<void>;
  /** Ends a recipient, which stays on record. Says whether it was active. */
  end(id: number, recipient: Recipient & { application: string }): Promise<boolean>;
  /** Whether the recipient is active on the list. */
  has(id: number, recipient: Recipient & { application: string }): Promise<boolean>;
  /** The active recipients; with `ended`, those that were ended too. */
  recipients(id: number, options?: { ended?: boolean }): Promise<Subscriber[]>;
  /** Lets `find` reach a list by its owner and these values. */
  index(id: number, values: string[]): Promise<void>;
  /** The id of the list that its owner indexed by these values. */
  find(owner: string, values: string[]): Promise<number | undefined>;
}

type Who = Recipient & { application: string };

function assertLine(what: string, text: string, least = 1): void {
  if (typeof text !== "string" || text.length < least || text.length > 200 || /\p{Cc}/u.test(text)) {
    throw new HloError(`${what} must be one line of ${least} to 200 characters`);
  }
}

export class Subscriptions implements SubscriptionRegistry {
  readonly #tables: SubscriptionTables;
  readonly #settings: Settings;

  constructor({ store, settings }: Pick<Runtime, "store" | "settings">) {
    this.#tables = store.subscriptions;
    this.#settings = settings;
  }

  async create(owner: string, description = ""): Promise<number> {
    assertLine("a subscription's owner", owner);
    assertLine("a subscription's description", description, 0);
    return await this.#tables.create(owner, description);
  }

  list(): Promise<Subscription[]> {
    return this.#tables.list();
  }

  async add(id: number, recipient: Who): Promise<void> {
    await this.#require(id);
    assertLine("a recipient's application", recipient.application);
    if (recipient.via !== undefined) requireLink(this.#settings, recipient.via);
    await this.#tables.add(id, { ...recipient, link: facilityLink(this.#settings, recipient).name });
  }

  async end(id: number, recipient: Who): Promise<boolean> {
    await this.#require(id);
    return await this.#tables.end(id, { ...recipient, link: this.#linkOf(recipient) });
  }

  async has(id: number, recipient: Who): Promise<boolean> {
    const link = this.#linkOf(recipient);
    return (await this.recipients(id)).some((other) =>
      other.application === recipient.application && other.link === link && other.via === recipient.via
    );
  }

  async recipients(id: number, options: { ended?: boolean } = {}): Promise<Subscriber[]> {
    await this.#require(id);
    return (await this.#tables.subscribers(id)).filter(({ endedAt }) => options.ended || endedAt === undefined);
  }

  async index(id: number, values: string[]): Promise<void> {
    const found = await this.#tables.index(await this.#require(id), values.map(String));
    if (found !== id) throw new HloError(`cannot index subscription ${id}: those values lead to subscription ${found}`);
  }

  find(owner: string, values: string[]): Promise<number | undefined> {
    return this.#tables.find(owner, values.map(String));
  }

  /** A link that has left the configuration can still be ended by its name. */
  #linkOf(recipient: Recipient): string {
    return recipient.link ?? facilityLink(this.#settings, recipient).name;
  }

  async #require(id: number): Promise<Subscription> {
    const [subscription] = Number.isSafeInteger(id) ? await this.#tables.list(id) : [];
    if (!subscription) throw new HloError(`there is no subscription ${id}`, { hint: "See: hlo subscription list" });
    return subscription;
  }
}
