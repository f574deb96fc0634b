// Runs one scenario, step by step, until a step fails. Whatever the result, its ports and connections are closed.
import { sleep } from "../../core/base/clock.ts";
import { counted } from "../../core/base/counted.ts";
import { HloError, reasonOf } from "../../core/base/errors.ts";
import { type Message, parse } from "../../core/codec/message.ts";
import type { Link } from "../../core/engine/config/links.ts";
import { SECOND_MS } from "../../core/engine/config/settings.ts";
import type { Responder } from "../../core/engine/inbound/replies/hooks.ts";
import { fillReply, type Reply } from "../../core/engine/inbound/replies/reply.ts";
import type { Environment } from "../../core/engine/runtime/runtime.ts";
import { addressOf, type Endpoint } from "../../core/net/transport.ts";
import { Filler, NoSuchMessage } from "../../core/tools/template/values.ts";
import { check } from "./check.ts";
import { Inbox } from "../inbox.ts";
import type { Failure, Peer, ReceiveStep, Scenario, ScenarioResult, SendStep, Step } from "./model.ts";
import { Network, type Sent, type Watchers } from "./network.ts";

/** A condition that shows that the step is ready for a refusal. */
const ABOUT_REFUSAL = /^\s*(?:MSA(?:\[.*?\])?[-.][136]\b|ERR)/i;

/** A message, or why a frame is not one. */
type Arrival = Message | string;

/** How to run scenarios. */
export interface RunOptions extends Watchers {
  /** Interrupts the run. */
  signal?: AbortSignal;
}

function described(arrival: Arrival): string {
  if (typeof arrival === "string") return `a frame that is not HL7 (${arrival})`;
  const { type, event, controlId } = arrival.header;
  const code = arrival.get("MSA-1");
  return `${[type, event].filter(Boolean).join("^") || "a batch"} ${controlId}${code && `, with MSA-1 ${code}`}`;
}

function arrivalOf(bytes: Uint8Array, { charset }: Link): Arrival {
  try {
    return parse(bytes, { charset });
  } catch (error) {
    return reasonOf(error);
  }
}

/** The link to a peer of the scenario's own, now that its port is known. */
function movedTo(endpoint: Endpoint, link: Link): Link {
  const name = addressOf(endpoint);
  return { ...link, ...endpoint, name, url: link.url && Object.assign(new URL(link.url), { host: name }).href };
}

class ScenarioRun {
  /** What a failure amounts to. */
  outcome: ScenarioResult["outcome"] = "failed";
  readonly #scenario: Scenario;
  readonly #environment: Environment;
  readonly #network: Network;
  readonly #stopping: AbortSignal;
  readonly #messages = new Map<string, Message | undefined>();
  readonly #peers = new Map<string, { inbox: Inbox<Arrival>; endpoint: Endpoint }>();
  readonly #sent = new Map<string, Sent & { link: Link }>();
  readonly #reached: Map<Step, PromiseWithResolvers<void>>;

  constructor(scenario: Scenario, environment: Environment, network: Network, stopping: AbortSignal) {
    this.#scenario = scenario;
    this.#environment = environment;
    this.#network = network;
    this.#stopping = stopping;
    this.#reached = new Map(scenario.steps.map((step) => [step, Promise.withResolvers()]));
    stopping.addEventListener("abort", () => this.#reached.forEach(({ resolve }) => resolve()));
    for (const step of scenario.steps) {
      if (step.kind !== "wait" && step.as) this.#messages.set(step.as, undefined).set(`${step.as}.reply`, undefined);
    }
  }

  /**
   * A peer answers its nth message at once, as its nth receive step says. If it waited for that step, a relay that acks
   * only after the peer has would never finish the send before it.
   */
  async open(name: string, { listener, respond }: Peer): Promise<void> {
    const inbox = new Inbox<Arrival>();
    const steps = this.#scenario.steps.filter((step): step is ReceiveStep =>
      step.kind === "receive" && step.from === name && !step.expectations.nothing
    );
    let arrived = 0;
    const responder: Responder = async (arrival, tell) => {
      const { message } = arrival;
      const step = steps[arrived++];
      inbox.put(message);
      if (step?.as) this.#messages.set(step.as, message);
      const faults = step?.reply.faults.filter((fault) => fault.applies(message, arrived)) ?? [];
      if (step?.reply.answer || step?.reply.frames.length) return { ...await this.#replyOf(step, message), faults };
      const usual = await respond?.(arrival, tell);
      return { frames: [], ...usual, faults: [...faults, ...usual?.faults ?? []] };
    };
    const { host, port } = await this.#network.listen(listener, responder, (why) => inbox.put(why));
    this.#peers.set(name, { inbox, endpoint: { host, port } });
  }

  async take(step: Step): Promise<Failure[]> {
    this.#reached.get(step)!.resolve();
    const staysOnConnection = step.kind === "send" || (step.kind === "receive" && this.#sent.has(step.from));
    if (!staysOnConnection) await this.#network.letPeersFile();
    if (step.kind === "receive") return await this.#receive(step);
    if (step.kind === "wait") await sleep(this.#environment.clock, step.seconds * SECOND_MS, this.#stopping);
    else {
      for (const at of step.templates.keys()) {
        const failures = await this.#send(step, at);
        if (failures.length > 0 || this.#stopping.aborted) return failures;
      }
    }
    return [];
  }

  /** A peer with canned replies is there to answer, so what it receives need not have a step. */
  unchecked(): string[] {
    return [...this.#peers].filter(([name, { inbox }]) => inbox.size > 0 && !this.#scenario.peers.get(name)!.respond)
      .map(([name, { inbox }]) => `${name} received ${counted(inbox.size, "message")} that no step checked`);
  }

  #filler(step: Step, label: string, request?: Message): Filler {
    const at = this.#scenario.steps.indexOf(step);
    const messages = request ? new Map(this.#messages).set("request", request) : this.#messages;
    return new Filler({ ...this.#scenario.sources, messages }, { label: `${at} ${label}`, seconds: at });
  }

  async #replyOf(step: ReceiveStep, request: Message): Promise<Reply> {
    const fill = (): Reply => fillReply(step.reply, (frame) => this.#filler(step, `reply ${frame}`, request));
    try {
      return fill();
    } catch (error) {
      if (!(error instanceof NoSuchMessage)) throw error;
      await this.#reached.get(step)!.promise;
      return fill();
    }
  }

  #next<T>(inbox: Inbox<T>, seconds: number): Promise<T | undefined> {
    return inbox.take(this.#environment.clock, seconds * SECOND_MS, this.#stopping);
  }

  async #send(step: SendStep, at: number): Promise<Failure[]> {
    const { line, as, seconds, expectations } = step;
    const { clock } = this.#environment;
    const own = step.peer === undefined ? undefined : this.#peers.get(step.peer)!.endpoint;
    const link = own ? movedTo(own, step.link) : step.link;
    const message = await this.#filler(step, `send ${at}`).placedMessage(step.templates[at], step.set);
    if (as) this.#messages.set(as, message);
    const send = this.#network.sendOver(link, own !== undefined);
    await this.#network.letPeersFile(send);
    const start = clock.now();
    const faults = step.faults.filter((fault) => fault.applies(message, at + 1));
    const sent = await send(message, faults, seconds);
    const { delivery: { result, reply, error, evidence }, frames } = sent;
    if (as) this.#sent.set(as, { ...sent, link });
    if (result === "unsent") {
      this.outcome = "unreachable";
      return [{ line, text: error! }];
    }
    if (expectations.nothing) {
      // With no answer, the client has waited already, or the connection has ended.
      const frame = await this.#next(frames, result === "no-answer" ? 0 : seconds - (clock.now() - start) / SECOND_MS);
      return await this.#judge(step, frame && arrivalOf(frame, link));
    }
    if (result === "no-answer") {
      // These faults ask for just that.
      const isMeant = faults.some(({ kind }) => kind === "drop" || kind === "cut") && !this.#checks(step);
      return isMeant ? [] : [{ line, text: error!, hint: evidence && `${evidence}.` }];
    }
    if (!reply) {
      if (result === "refused") return [{ line, text: `the message was refused: ${error}`, hint: sent.delivery.text }];
      return this.#checks(step) ? [{ line, text: "no reply came, since the message or the link asks for none" }] : [];
    }
    // What is left among the frames is for a later receive step.
    while (frames.size > 0 && Buffer.compare((await this.#next(frames, 0))!, reply.toBytes()) !== 0);
    if (as) this.#messages.set(`${as}.reply`, reply);
    const failures = await this.#judge(step, reply);
    if (result !== "refused") return failures;
    const { code, text } = sent.delivery;
    const said = `the message was refused with ${code}${error ?? text ? `: ${error ?? text}` : ""}`;
    const isForeseen = expectations.equals || expectations.conditions.some(({ text }) => ABOUT_REFUSAL.test(text));
    if (isForeseen) return failures.map((failure, at) => at === 0 ? { ...failure, hint: `Note: ${said}.` } : failure);
    return [{ line, text: said, hint: `If that is right, say so with expect: [MSA-1=${code}]` }, ...failures];
  }

  #checks({ expectations: { conditions, counts, equals } }: SendStep): boolean {
    return conditions.length + counts.length > 0 || equals !== undefined;
  }

  async #receive(step: ReceiveStep): Promise<Failure[]> {
    const sent = this.#sent.get(step.from);
    if (!sent) return await this.#judge(step, await this.#next(this.#peers.get(step.from)!.inbox, step.seconds));
    const frame = await this.#next(sent.frames, step.seconds);
    const arrival = frame && arrivalOf(frame, sent.link);
    if (step.as && typeof arrival === "object") this.#messages.set(step.as, arrival);
    return await this.#judge(step, arrival);
  }

  async #judge(step: SendStep | ReceiveStep, arrival: Arrival | undefined): Promise<Failure[]> {
    const { line, seconds, expectations } = step;
    if (expectations.nothing) {
      if (arrival === undefined) return [];
      const expected = `nothing for ${seconds} s`;
      return [{ line: expectations.nothing, text: "a message came", expected, actual: described(arrival) }];
    }
    if (arrival === undefined) return [{ line, text: `no message came within ${seconds} s` }];
    if (typeof arrival === "string") return [{ line, text: `${described(arrival)} came` }];
    const named = (name: string): Message => {
      const message = this.#messages.get(name);
      if (message) return message;
      throw new NoSuchMessage(`cannot compare with ${name}: there is no such message`);
    };
    return await check(arrival, expectations, this.#filler(step, "check"), named);
  }
}

/** Runs a scenario. It throws only for a fault of our own. */
export async function runScenario(
  scenario: Scenario,
  environment: Environment,
  options: RunOptions = {},
): Promise<ScenarioResult> {
  const { file, name } = scenario;
  const start = environment.realTime.elapsed();
  const over = new AbortController();
  const stopping = options.signal ? AbortSignal.any([over.signal, options.signal]) : over.signal;
  const network = await Network.open(environment, options, stopping);
  const run = new ScenarioRun(scenario, environment, network, stopping);
  let failures: Failure[] = [];
  let last: ScenarioResult["step"];
  let line = 1;
  try {
    for (const [name, peer] of scenario.peers) {
      line = peer.line;
      await run.open(name, peer);
    }
    for (const [at, step] of scenario.steps.entries()) {
      if (failures.length > 0 || stopping.aborted) break;
      last = { number: at + 1, line: line = step.line, title: step.title };
      failures = await run.take(step);
    }
    if (failures.length === 0) await network.settle();
  } catch (error) {
    if (!(error instanceof HloError)) throw error;
    if (!last) run.outcome = "invalid";
    failures = [{ line, text: error.message, hint: error.hint }];
  } finally {
    over.abort();
    await network.close();
  }
  if (network.trouble) failures.push({ line, text: network.trouble });
  const ended = { file, name, durationMs: Math.round(environment.realTime.elapsed() - start), warnings: [] };
  if (options.signal?.aborted) {
    return {
      ...ended,
      outcome: "interrupted",
      step: last,
      failures: [{ line, text: "it was interrupted" }],
      findings: [],
    };
  }
  if (failures.length > 0) return { ...ended, outcome: run.outcome, step: last, failures, findings: network.findings };
  return { ...ended, outcome: "passed", failures, findings: [], warnings: run.unchecked() };
}
