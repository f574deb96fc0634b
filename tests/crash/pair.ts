// Two `hlo run` processes, each with its own store and behind its own proxy. We give orders to A, whose handler sends
// messages to B, whose handler answers over a return link. Both tell a witness what they commit.
import { setTimeout as delay } from "node:timers/promises";
import { type Config, openEngine, type Profile } from "../../mod.ts";
import { ack, answers, field, freePort, mockPeer, sample, Wire } from "../support/wire.ts";
import { type End, Evidence, type Stream } from "./evidence.ts";
import { Proxy } from "./proxy.ts";
import { Site } from "./site.ts";

const DAY_MS = 86_400_000;

export function handler(name: string) {
  return `${import.meta.dirname}/handlers.ts#${name}`;
}

/** A peer that gives every message its commit ack, and passes on what it gets. */
function witness(evidence: Evidence) {
  return mockPeer((frame, wire) => (evidence.note(frame), wire.send(ack("CA", field(frame, "MSH", 10)))));
}

export class Pair {
  readonly evidence = new Evidence();
  readonly sites: Record<End, Site>;
  readonly proxies: Record<End, Proxy>;
  /** Each is called once, with the next frame that goes to or from its end. */
  readonly #watchers = { A: new Set<(from: string) => void>(), B: new Set<(from: string) => void>() };
  readonly #witness = witness(this.evidence);
  readonly #ports = { A: freePort(), B: freePort() };
  #orders: Wire | undefined;
  #closed = false;

  constructor(profile: Profile, options: { timeouts?: Config["timeouts"]; denoFlags?: string[] } = {}) {
    const proxy = (end: End) => new Proxy(this.#ports[end], (frame, from) => this.#see(end, frame, from));
    this.proxies = { A: proxy("A"), B: proxy("B") };
    const place = (end: End) => ({
      station: end === "A" ? "500" : "600",
      domain: `${end.toLowerCase()}.site.test`,
      port: this.proxies[end].port,
    });
    const site = (end: End, other: End, applications: Config["applications"]) =>
      new Site({
        profile,
        site: { ...place(end), processingId: "T" },
        listeners: [{ port: this.#ports[end] }],
        links: {
          [other]: { host: "127.0.0.1", ...place(other) },
          WITNESS: { host: "127.0.0.1", port: this.#witness.port },
        },
        applications,
        timeouts: options.timeouts,
      }, options);
    this.sites = {
      A: site("A", "B", {
        ORDERS: { handler: handler("order") },
        WARD: {},
        HASTY: { sequenceTimeout: 0.2, sequenceHandler: handler("called") },
      }),
      B: site("B", "A", { LAB: { handler: handler("lab") } }),
    };
  }

  /** Starts both. First it queues messages for a peer that is not there, which A is to give up on at these times. */
  async start(doomedAfterMs: number[]) {
    for (const [at, ms] of doomedAfterMs.entries()) {
      const config = { retention: { undeliveredDays: ms / DAY_MS } };
      await using engine = await openEngine({ db: this.sites.A.db, config });
      const options = { to: `127.0.0.1:${freePort()}`, queue: "doomed", onFailure: handler("called") };
      await engine.send(sample({ id: `doomed${at + 1}`, body: `ZMK|doomed|${at + 1}\r` }), options);
      this.evidence.ordered.set("doomed", at + 1);
    }
    await Promise.all([this.sites.A.start().port(), this.sites.B.start().port()]);
  }

  /** Has A send the next message of a stream. Like any careful sender, we repeat the order until it is acknowledged. */
  async order(stream: Stream) {
    const n = (this.evidence.ordered.get(stream) ?? 0) + 1;
    const id = `order-${stream}${n}`;
    const text = sample({ id, acks: "AL|NE", parties: "DRILL|100|ORDERS|500", body: `ZMK|${stream}|${n}\r` });
    this.evidence.ordered.set(stream, n);
    for (const deadline = Date.now() + 120_000; !this.#closed; await delay(20)) {
      if (Date.now() > deadline) throw new Error(`A never took ${id}: ${this.sites.A.log.slice(-300)}`);
      this.#orders ??= await Wire.to(this.#ports.A).catch(() => undefined);
      if (this.#orders) this.#see("A", text, "client");
      const answer = await this.#orders?.ask(text).catch(() => undefined);
      if (answer) this.#see("A", answer, "server");
      if (answers(answer)[0] === `CA ${id}`) return;
      this.#orders?.close();
      this.#orders = undefined;
    }
  }

  /** Waits for the next frame from the client or the server at an end's listener, or for `ms`. */
  nextFrame(end: End, from: "client" | "server", ms: number) {
    return new Promise<void>((resolve) => {
      const watcher = (side: string) => {
        if (side !== from) return;
        clearTimeout(timer);
        this.#watchers[end].delete(watcher);
        resolve();
      };
      const timer = setTimeout(watcher, ms, from);
      this.#watchers[end].add(watcher);
    });
  }

  /** Waits until all is done and both stores are empty, or nothing has moved for `patienceMs`. Gives the problems. */
  async verdict(patienceMs = 30_000) {
    const { evidence, sites } = this;
    let queued = 0;
    for (let notes = -1, deadline = 0; notes !== evidence.notes || Date.now() < deadline; await delay(50)) {
      if (notes !== evidence.notes) [notes, deadline] = [evidence.notes, Date.now() + patienceMs];
      if (evidence.complete && (queued = await this.#queued()) === 0) break;
    }
    if (queued > 0 || !evidence.complete) {
      evidence.problems.push(`it never drained: ${await this.#queued()} are queued`);
    }
    await Promise.all([sites.A.kill(), sites.B.kill()]);
    evidence.checkDrained([...await this.checkStore("A"), ...await this.checkStore("B")]);
    return [...evidence.problems, ...sites.A.troubles, ...sites.B.troubles];
  }

  async checkStore(end: End) {
    const records = await this.sites[end].records();
    this.evidence.checkStore(end, records);
    return records;
  }

  async [Symbol.asyncDispose]() {
    this.#closed = true;
    for (const part of [...Object.values(this.sites), ...Object.values(this.proxies), this.#witness]) {
      await part[Symbol.asyncDispose]();
    }
    this.#orders?.close();
  }

  async #queued() {
    let total = 0;
    for (const { db } of Object.values(this.sites)) {
      await using engine = await openEngine({ db });
      total += (await engine.queueCounts()).total;
    }
    return total;
  }

  #see(end: End, frame: string, from: "client" | "server") {
    this.evidence.see(end, frame, from);
    for (const watcher of this.#watchers[end]) watcher(from);
  }
}
