// The listeners and connections of one run of a scenario. They are the engine's own server and client, on a store that is
// thrown away, and each has a trace that watches it.
import { sleep } from "../../core/base/clock.ts";
import type { Message } from "../../core/codec/message.ts";
import type { AnyListenerConfig } from "../../core/engine/config/config.ts";
import type { Link } from "../../core/engine/config/links.ts";
import { replyHooks, type Responder } from "../../core/engine/inbound/replies/hooks.ts";
import { DirectSender } from "../../core/engine/outbound/send_now.ts";
import type { Delivery } from "../../core/engine/rules/delivery.ts";
import { ExpectedAcks } from "../../core/engine/rules/expected_acks.ts";
import { Events } from "../../core/engine/runtime/events.ts";
import { type Fault, writeWithFaults } from "../../core/engine/runtime/faults.ts";
import type { Hooks } from "../../core/engine/runtime/hooks.ts";
import { type Environment, openRuntime, type Runtime } from "../../core/engine/runtime/runtime.ts";
import { IN_MEMORY } from "../../core/store/sqlite.ts";
import { type LiveOptions, LiveTrace } from "../sources/live_trace.ts";
import { type Side, traceOptionsOf } from "../steps.ts";
import { Inbox } from "../inbox.ts";
import type { ScenarioResult } from "./model.ts";
import type { Server } from "../../core/engine/inbound/listener.ts";
import { serve } from "../../core/engine/transports/transports.ts";

const MOST_FINDINGS = 10;
const RELEASE_MS = 5;

/** One message that was sent, and the frames that came back after it, until the next was sent. */
export interface Sent {
  delivery: Delivery;
  frames: Inbox<Uint8Array>;
}

type Send = (message: Message, faults: Fault[], seconds: number) => Promise<Sent>;

/** Who hears of a run. */
export interface Watchers {
  record?: LiveOptions["record"];
  /** Is told each address that is listened on. */
  say?(text: string): void;
}

export class Network {
  readonly findings: ScenarioResult["findings"] = [];
  /** The first thing that our own end could not do, such as make a reply. */
  trouble: string | undefined;
  readonly #runtime: Runtime;
  readonly #watchers: Watchers;
  readonly #stopping: AbortSignal;
  readonly #traces: LiveTrace[] = [];
  readonly #servers: Server[] = [];
  readonly #senders = new Map<Send, DirectSender>();
  readonly #sends = new Map<string, Send>();

  private constructor(runtime: Runtime, watchers: Watchers, stopping: AbortSignal) {
    this.#runtime = runtime;
    this.#watchers = watchers;
    this.#stopping = stopping;
    stopping.addEventListener("abort", () => this.#senders.forEach((sender) => sender.abort()));
  }

  /** `stopping` cuts short every wait. */
  static async open(environment: Environment, watchers: Watchers, stopping: AbortSignal): Promise<Network> {
    const { settings } = environment;
    // A site's registry would run its handlers, and its identity would refuse messages that are meant for others.
    const own = { ...settings, site: {}, listeners: [], applications: new Map(), protocols: new Map() };
    const runtime = await openRuntime({ ...environment, settings: own }, { db: IN_MEMORY });
    return new Network(runtime, watchers, stopping);
  }

  /** `onUnreadable` is told of a frame that is not HL7, which `respond` never sees. */
  async listen(listener: AnyListenerConfig, respond: Responder, onUnreadable: (why: string) => void): Promise<Server> {
    const { runtime, trace } = this.#watched("server", listener);
    runtime.events.onNotable((event) => {
      if (event.event === "received" && !event.message) onUnreadable(event.error ?? "");
    });
    const hooks = replyHooks(runtime, { ...listener, hooks: { tell: trace.see }, stopping: this.#stopping }, respond);
    const server = await serve(runtime, { duplicates: "off", ...listener, hooks });
    this.#servers.push(server);
    return server;
  }

  /** Equal links share a connection. One to a peer of the scenario's own is recorded only at that peer's end. */
  sendOver(link: Link, toOwnPeer: boolean): Send {
    return this.#sends.getOrInsertComputed(JSON.stringify(link), () => this.#connect({ ...link }, !toOwnPeer));
  }

  /** Hangs up on each peer that may handle its messages only then, but for the one that `next` goes on sending to. */
  async letPeersFile(next?: Send): Promise<void> {
    await Promise.all([...this.#senders].map(([send, sender]) => send === next ? undefined : sender.letPeerFile()));
  }

  /** Lets the answers that are owed leave, and the connections end as they would in use. */
  async settle(): Promise<void> {
    await Promise.all(this.#servers.map((server) => server.settled()));
    await Promise.all(this.#senders.values().map((sender) => sender.close()));
  }

  /** For when `stopping` has aborted. */
  async close(): Promise<void> {
    await Promise.allSettled([...this.#senders.values(), ...this.#servers].map((part) => part.close()));
    for (const trace of this.#traces) trace.end();
    await this.#runtime.heartbeat.leave();
    await this.#runtime.store.close();
    // A port is free only once its pending accept has been cancelled, and the next scenario may want the same one.
    await sleep(this.#runtime.realTime, RELEASE_MS);
  }

  #watched(
    side: Side,
    peer: Partial<Link> | AnyListenerConfig,
    recorded = true,
  ): { runtime: Runtime; trace: LiveTrace } {
    const { settings, clock } = this.#runtime;
    const events = new Events(clock);
    const trace = new LiveTrace(traceOptionsOf(settings, peer), {
      record: recorded ? this.#watchers.record : undefined,
      show: (step) => {
        if (step.event !== "finding" || this.findings.length === MOST_FINDINGS) return;
        const { code, evidence, cause, fix } = step;
        if (this.findings.every((it) => it.evidence !== evidence)) this.findings.push({ code, evidence, cause, fix });
      },
    });
    trace.follow(events, side);
    events.onNotable((event) => {
      if (event.event === "listening") this.#watchers.say?.(`listening on ${event.address}`);
      if (event.event === "error") this.trouble ??= `cannot ${event.action}: ${event.reason}`;
    });
    this.#traces.push(trace);
    return {
      runtime: { ...this.#runtime, settings: { ...settings, timeouts: { ...settings.timeouts } }, events },
      trace,
    };
  }

  #connect(link: Link, recorded: boolean): Send {
    const { runtime, trace } = this.#watched("client", link, recorded);
    let faults: Fault[] = [];
    let frames = new Inbox<Uint8Array>();
    runtime.events.on((event) => {
      if (event.event === "frame" && event.direction === "in" && !(event.http && event.bytes.length === 0)) {
        frames.put(event.bytes);
      }
    });
    const hooks: Hooks = {
      transmit: async (step) => {
        for (const { label } of faults) trace.see({ event: "fault", connection: step.connection.id, text: label });
        if (await writeWithFaults(step, faults, (ms) => sleep(runtime.clock, ms, this.#stopping))) return true;
        // The peer's answer to a spoilt frame is what the step is there to see.
        return faults.length > 0 && new ExpectedAcks(step.message!, link).ackWait === "always";
      },
    };
    const sender = new DirectSender(runtime, link, { hooks });
    const send: Send = async (message, planned, seconds) => {
      faults = planned;
      frames = new Inbox();
      link.ackTimeout = runtime.settings.timeouts.connect = seconds;
      const delivery = (await sender.send(message))!;
      await sender.finishExchange();
      return { delivery, frames };
    };
    this.#senders.set(send, sender);
    return send;
  }
}
