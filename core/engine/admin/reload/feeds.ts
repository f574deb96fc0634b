// The configured listeners and links of a running engine, and what another configuration would change about them.
import { reasonOf } from "../../../base/errors.ts";
import type { AnyListenerConfig } from "../../config/config.ts";
import type { KeyPath, Mistake } from "../../config/mistakes.ts";
import type { Settings } from "../../config/settings.ts";
import type { Server } from "../../inbound/listener.ts";
import type { Runtime } from "../../runtime/runtime.ts";
import { openAcceptPort, serve } from "../../transports/transports.ts";
import { portsOf } from "../check/check.ts";
import { linkTerms, listenerTerms } from "./terms.ts";

interface ConfiguredListener {
  config: AnyListenerConfig;
  terms: string;
  server?: Server;
}

interface ConfiguredLink {
  terms: string;
  /** With `accept`, the engine's share in the port. */
  port?: Disposable;
}

/** The listeners and links of one configuration. */
export class Feeds {
  readonly #runtime: Runtime;
  readonly #settings: Settings;
  readonly #listeners: ConfiguredListener[];
  readonly #links: Map<string, ConfiguredLink>;

  /** Nothing is open yet, except what `former` has open on the same terms, which the two then share. */
  constructor(runtime: Runtime, settings: Settings, former?: Feeds) {
    this.#runtime = runtime;
    this.#settings = settings;
    const free = new Set(former && former.#listeners);
    this.#listeners = settings.listeners.map((config) => {
      const terms = listenerTerms(settings, config);
      const same = free.values().find((listener) => listener.terms === terms);
      free.delete(same!);
      return { config, terms, server: same?.server };
    });
    this.#links = new Map(
      settings.links.keys().map((name) => {
        const [terms, same] = [linkTerms(settings, name), former && former.#links.get(name)];
        return [name, same?.terms === terms ? same : { terms }];
      }),
    );
  }

  get servers(): Server[] {
    return this.#listeners.flatMap(({ server }) => server ?? []);
  }

  /** Each listener's settings, with the port that it has if it is open. */
  get listeners(): AnyListenerConfig[] {
    return this.#listeners.map(({ config, server }) => server?.port ? { ...config, port: server.port } : config);
  }

  /** Opens all that is not open. It throws at the first failure, unless `onFailure` takes each. */
  async open(onFailure?: (mistake: Mistake) => void): Promise<void> {
    const failed = (path: KeyPath) => (error: unknown): undefined => {
      if (!onFailure) throw error;
      onFailure({ path, text: `is not open: ${reasonOf(error)}` });
    };
    for (const [at, listener] of this.#listeners.entries()) {
      listener.server ??= await serve(this.#runtime, listener.config).catch(failed(["listeners", at]));
    }
    for (const [name, link] of this.#links) {
      if (this.#settings.links.get(name)!.accept === undefined) continue;
      link.port ??= await openAcceptPort(this.#runtime, name).catch(failed(["links", name]));
    }
  }

  /** Opens and closes each port that `former` does not have, to learn if it can be had before anything is given up. */
  async tryNewPorts(former: Feeds): Promise<Mistake[]> {
    const held = [...portsOf(former.#settings)].filter(({ path: [kind, key] }) =>
      kind === "links" ? former.#links.get(key as string)!.port : former.#listeners[key as number].server
    );
    const ours = new Set([...held, ...former.servers].map(({ port }) => port));
    const mistakes: Mistake[] = [];
    for (const { host, port, path } of portsOf(this.#settings)) {
      if (held.some((other) => other.host === host && other.port === port)) continue;
      try {
        const nobody = { screen: (): string => "", accept(): void {}, refuse(): void {} };
        // A port of our own is free once its listener has closed, so only the host is in doubt.
        (await this.#runtime.network.listen({ host, port: ours.has(port) ? 0 : port }, nobody, 0)).close();
      } catch (error) {
        mistakes.push({ path, text: `does not work: ${reasonOf(error)}` });
      }
    }
    return mistakes;
  }

  /** Reads the specs and replies of the listeners that stay open, and gives what puts them and their new keys to use. */
  async renewal(): Promise<() => void> {
    const renewals = await Promise.all(this.#listeners.map(({ server, config }) => server?.renewal(config)));
    return () => renewals.forEach((renew) => renew?.());
  }

  /** Closes the listeners, but for those that `next` shares. */
  async closeListeners(next?: Feeds): Promise<void> {
    const kept = new Set(next?.servers);
    await Promise.all(this.#listeners.map(async (listener) => {
      if (!listener.server || kept.has(listener.server)) return;
      await listener.server.close();
      listener.server = undefined;
    }));
  }

  /** Lets go of the links, but for those that `next` shares, and gives their names. */
  releaseLinks(next?: Feeds): string[] {
    const leaving = [...this.#links].filter(([name, link]) => !next || next.#links.get(name) !== link);
    for (const [, link] of leaving) link.port?.[Symbol.dispose]();
    return leaving.map(([name]) => name);
  }
}
