// Reads a scenario file and all that it names. Every template, condition and placeholder is tried here, so that a mistake
// is reported with its line before anything is sent.
import { basename } from "node:path";
import { systemClock } from "../../core/base/clock.ts";
import { parseCondition } from "../../core/codec/condition.ts";
import { HloError } from "../../core/base/errors.ts";
import type { AnyLinkConfig } from "../../core/engine/config/config.ts";
import { secondsOf } from "../../core/engine/config/duration.ts";
import { misplacedLinkKeys } from "../../core/engine/config/transport_keys.ts";
import { findLink, linkAddress, requireLink } from "../../core/engine/config/links.ts";
import type { Settings } from "../../core/engine/config/settings.ts";
import { assertAnswers } from "../../core/engine/inbound/replies/hooks.ts";
import { readFaults, readReply } from "../../core/engine/inbound/replies/reply.ts";
import { loadReplies } from "../../core/engine/inbound/replies/rules.ts";
import { assertFramable } from "../../core/net/mllp/frames.ts";
import { DEFAULT_HOST, parseAddress } from "../../core/net/transport.ts";
import { readCredentials } from "../../core/net/tls/files.ts";
import { checkDiffOptions } from "../../core/tools/diff.ts";
import { everySegment } from "../../core/standard/each.ts";
import { loadTemplates, templateLabel } from "../../core/tools/template/templates.ts";
import { Filler, type Sources, sourcesFor } from "../../core/tools/template/values.ts";
import type { OnGuess } from "../../core/files/text_file.ts";
import type { Entry, YamlFile } from "../../core/files/yaml.ts";
import { type Expectations, type Peer, type ReceiveStep, type Scenario, SCENARIO_VERSION } from "./model.ts";
import type { SendStep, Step } from "./model.ts";
import { linkConfigOf, listenerOf } from "./peer_keys.ts";
import { clockOf } from "./seed.ts";

const USUAL_SECONDS = 10;
/** A step that expects nothing always takes its whole time. */
const SILENT_SECONDS = 1;
const MOST_SECONDS = 3600;

const CHECK_KEYS = ["as", "within", "expect", "count", "equals", "ignore", "fault"];
const SEND_KEYS = ["send", "to", "set", ...CHECK_KEYS];
const RECEIVE_KEYS = ["receive", ...CHECK_KEYS, "answer", "reply"];

/** How to read scenarios. */
export interface ReadOptions {
  /** Gives the links that `to` may name. */
  settings: Settings;
  /** They go before the file's own. */
  vars: ReadonlyMap<string, string>;
  seed: string;
  onWarning?: OnGuess;
}

type Nodes = Partial<Record<string, unknown>>;

/** A port of 1 stands for a peer's, which is put in when the step is run. */
function standIn({ http, tls }: Peer["listener"]): string {
  return http ? `http${tls ? "s" : ""}://${DEFAULT_HOST}:1/` : `${DEFAULT_HOST}:1`;
}

class ScenarioReader {
  readonly peers = new Map<string, Peer>();
  readonly #file: YamlFile;
  readonly #settings: Settings;
  readonly #seed: string;
  readonly #onWarning: OnGuess | undefined;
  readonly #messages = new Map<string, "unknown">();
  readonly #filler: Filler;
  /** For what must be known before the first message. */
  readonly #fixed: Filler;
  #lastSend: SendStep | undefined;

  constructor(file: YamlFile, { settings, onWarning }: ReadOptions, sources: Sources) {
    this.#file = file;
    this.#settings = settings;
    this.#seed = sources.seed;
    this.#onWarning = onWarning;
    this.#filler = new Filler({ ...sources, messages: this.#messages }, { label: "" });
    this.#fixed = new Filler(sources, { label: "" });
  }

  async addPeer({ key, keyNode, value: node }: Entry): Promise<void> {
    const file = this.#file;
    this.#checkName(keyNode, key);
    const entries = file.entries(node, "a peer");
    const { replies, ...listener } = await listenerOf({ file, filler: this.#fixed, node, entries, what: "a peer" });
    if (listener.tls) await file.at(node, () => readCredentials(listener.tls!));
    if (replies !== undefined) await file.at(node, () => assertAnswers(listener));
    const respond = replies === undefined
      ? undefined
      : await file.at(node, () => loadReplies(replies, systemClock, { seed: this.#seed, onWarning: this.#onWarning }));
    this.peers.set(key, { line: file.lineOf(keyNode), listener, respond });
  }

  async step(node: unknown): Promise<Step> {
    const file = this.#file;
    const entries = file.entries(node, "a step");
    const nodes: Nodes = Object.fromEntries(entries.map(({ key, value }) => [key, value]));
    const kinds = entries.filter(({ key }) => ["send", "receive", "wait"].includes(key));
    if (kinds.length !== 1) {
      const hint = kinds.some(({ key }) => key === "receive")
        ? "Start each step with a dash. To answer a message with a template, use reply."
        : "Start each step with a dash, and indent its other keys alike.";
      throw file.error(kinds[1]?.keyNode ?? node, "a step must have exactly one of send, receive and wait", hint);
    }
    if (kinds[0].key === "send") return this.#lastSend = await this.#send(node, nodes, entries);
    if (kinds[0].key === "receive") return await this.#receive(node, file.values(node, "a receive step", RECEIVE_KEYS));
    const seconds = await this.#seconds(file.values(node, "a wait step", ["wait"]).wait, "wait");
    return { kind: "wait", line: file.lineOf(node), title: `wait ${seconds} s`, seconds };
  }

  #text(node: unknown, what: string): Promise<string> {
    return this.#file.at(node, () => this.#fixed.text(this.#file.text(node, what)));
  }

  #checkName(node: unknown, name: string): void {
    if (!/^[\w-]+$/.test(name)) throw this.#file.error(node, "a name may hold only letters, digits, _ and -");
    if (name === "var" || name === "request") throw this.#file.error(node, `the name ${name} is reserved`);
    if (this.#messages.has(name) || this.peers.has(name)) throw this.#file.error(node, `the name ${name} is taken`);
  }

  #name(node: unknown): string | undefined {
    if (node === undefined) return undefined;
    const name = this.#file.text(node, "as");
    this.#checkName(node, name);
    this.#messages.set(name, "unknown");
    return name;
  }

  async #seconds(node: unknown, what: string): Promise<number> {
    const seconds = secondsOf(await this.#text(node, what)) ?? 0;
    if (seconds > 0 && seconds <= MOST_SECONDS) return seconds;
    throw this.#file.error(node, `${what} must be a number of seconds above 0, up to ${MOST_SECONDS}`);
  }

  async #within({ within }: Nodes, { nothing }: Expectations, usual = USUAL_SECONDS): Promise<number> {
    return within !== undefined ? await this.#seconds(within, "within") : nothing ? SILENT_SECONDS : usual;
  }

  async #send(node: unknown, nodes: Nodes, entries: Entry[]): Promise<SendStep> {
    const file = this.#file;
    const { link, peer } = await this.#destination(node, nodes.to, entries.filter((it) => !SEND_KEYS.includes(it.key)));
    const written = file.text(nodes.send, "send");
    const name = templateLabel(written) === written ? await this.#text(nodes.send, "send") : written;
    const templates = await file.at(
      nodes.send,
      () => loadTemplates(name, { beside: file.path, charset: link.charset }),
    );
    const set: string[] = [];
    const attempt = (at: unknown, set: string[]): Promise<void> =>
      file.at(at, () => {
        for (const template of templates) {
          assertFramable(this.#filler.message(template, set).toBytes(), this.#settings.limits.frameBytes);
        }
      });
    for (const item of file.items(nodes.set)) set.push(file.text(item, "an assignment"));
    // Only if the whole fails is each part tried, to find the line.
    await attempt(nodes.send, set).catch(async (error) => {
      if (set.length > 0) await file.at(nodes.send, () => templates.map((it) => this.#filler.message(it)));
      for (const [at, item] of file.items(nodes.set).entries()) await attempt(item, [set[at]]);
      throw error;
    });
    const as = this.#name(nodes.as);
    const expectations = await this.#expectations(nodes);
    if (as && !expectations.nothing) this.#messages.set(`${as}.reply`, "unknown");
    const faults = await readFaults(file, nodes.fault, "client", this.#fixed);
    if (faults.length > 0 && link.url) throw file.error(nodes.fault, "a fault spoils frames, and HTTP has none");
    const seconds = await this.#within(nodes, expectations, link.ackTimeout);
    const title = `send ${templateLabel(name)} to ${peer ?? link.name}`;
    return {
      kind: "send",
      line: file.lineOf(node),
      title,
      as,
      seconds,
      expectations,
      templates,
      set,
      link,
      peer,
      faults,
    };
  }

  async #destination(node: unknown, to: unknown, entries: Entry[]): Promise<Pick<SendStep, "link" | "peer">> {
    const file = this.#file;
    const settings = this.#settings;
    const last = this.#lastSend;
    const name = to === undefined ? undefined : await this.#text(to, "to");
    const inherits = name === undefined && !entries.some(({ key }) => ["host", "accept", "url"].includes(key));
    const peer = inherits ? last?.peer : this.peers.has(name!) ? name : undefined;
    const known = inherits
      ? last?.link
      : name === undefined
      ? undefined
      : await file.at(to, () => requireLink(settings, peer ? standIn(this.peers.get(peer)!.listener) : name));
    if (known && entries.length === 0) return { link: known, peer };
    const { name: knownName, ...base } = known ?? { name: undefined, ...inherits && { host: DEFAULT_HOST } };
    const keys = { file, filler: this.#fixed, node, entries, what: "a send step", otherKeys: SEND_KEYS };
    const config: AnyLinkConfig = await linkConfigOf(keys, base);
    if (inherits && !known) {
      throw file.error(node, "the first send needs the key to", "Give HOST:PORT, a configured link or a peer's name.");
    }
    const [misplaced] = misplacedLinkKeys(known?.url ? { ...config, host: undefined, port: undefined } : config);
    if (misplaced) throw file.error(node, misplaced);
    if (config.tls) await file.at(node, () => readCredentials(config.tls!));
    const link = findLink({ ...settings, links: new Map([["to", config]]) }, "to")!;
    return { link: { ...link, name: knownName && !parseAddress(knownName) ? knownName : linkAddress(link) }, peer };
  }

  async #receive(node: unknown, nodes: Nodes): Promise<ReceiveStep> {
    const file = this.#file;
    const from = file.text(nodes.receive, "receive");
    if (!this.peers.has(from) && !this.#messages.has(`${from}.reply`)) {
      const hint = this.peers.size > 0
        ? `The peers are ${[...this.peers.keys()].join(", ")}.`
        : `Add it under peers, as in ${from}: { port: 5027 }`;
      throw file.error(nodes.receive, `${from} is neither a peer nor the name of an earlier send`, hint);
    }
    const expectations = await this.#expectations(nodes);
    const answering = ["answer", "reply", "fault"];
    const idle = (expectations.nothing ? ["as", ...answering] : this.peers.has(from) ? [] : answering)
      .find((key) => key in nodes);
    if (idle) {
      const why = expectations.nothing ? "the step expects nothing" : "only a peer answers what it receives";
      throw file.error(nodes[idle], `${idle} has no use here, since ${why}`);
    }
    const answer = nodes.answer ?? nodes.reply;
    if (answer !== undefined) await file.at(answer, () => assertAnswers(this.peers.get(from)!.listener));
    const as = this.#name(nodes.as);
    this.#messages.set("request", "unknown");
    const reply = await readReply(file, { answer: nodes.answer, send: nodes.reply, fault: nodes.fault }, this.#filler);
    this.#messages.delete("request");
    const seconds = await this.#within(nodes, expectations);
    const title = this.peers.has(from) ? `receive at ${from}` : `receive a further reply to ${from}`;
    return { kind: "receive", line: file.lineOf(node), title, from, as, seconds, expectations, reply };
  }

  async #expectations(nodes: Nodes): Promise<Expectations> {
    const file = this.#file;
    const found: Expectations = { conditions: [], counts: [] };
    for (const item of file.items(nodes.expect)) {
      const [text, line] = [file.text(item, "a condition"), file.lineOf(item)];
      if (text === "nothing") found.nothing = line;
      else {
        await file.at(item, () => parseCondition(this.#filler.condition(text)));
        found.conditions.push({ text, line });
      }
    }
    for (const { key, keyNode, value } of file.entries(nodes.count, "count")) {
      const segments = await file.at(keyNode, () => everySegment(this.#fixed.text(key)));
      const [, least, dots, most] = /^(\d+)(?: ?(\.\.) ?(\d+|any))?$/.exec(await this.#text(value, "a count")) ?? [];
      const range = { least: +least, most: !dots ? +least : most === "any" ? Infinity : +most };
      if (!(range.least <= range.most)) {
        throw file.error(value, "a count must be a number, or a range as 1..3 or 1..any");
      }
      found.counts.push({ segments, ...range, line: file.lineOf(keyNode) });
    }
    if (nodes.equals !== undefined) found.equals = await this.#equals(nodes);
    else if (nodes.ignore !== undefined) throw file.error(nodes.ignore, "ignore has no use without equals");
    if (found.nothing && (found.conditions.length + found.counts.length > 0 || found.equals)) {
      throw file.error(nodes.expect, "a step that expects nothing cannot check a message too");
    }
    return found;
  }

  async #equals(nodes: Nodes): Promise<Expectations["equals"]> {
    const file = this.#file;
    const [written, line] = [file.text(nodes.equals, "equals"), file.lineOf(nodes.equals)];
    const ignore: string[] = [];
    for (const item of file.items(nodes.ignore)) {
      ignore.push(await this.#text(item, "a path"));
      await file.at(item, () => checkDiffOptions({ ignore: ignore.slice(-1) }));
    }
    if (this.#messages.has(written)) return { name: written, ignore, line };
    const name = templateLabel(written) === written ? await this.#text(nodes.equals, "equals") : written;
    return await file.at(nodes.equals, async () => {
      const [template, ...more] = await loadTemplates(name, { beside: file.path }).catch((error) => {
        throw /^[\w-]+$/.test(name) ? new HloError(`${name} is neither an earlier message nor a file`) : error;
      });
      if (more.length > 0) throw new HloError(`equals needs one message, and ${templateLabel(name)} has several`);
      this.#filler.message(template);
      return { name: templateLabel(name), template, ignore, line };
    });
  }
}

/** Checks a parsed scenario file, and reads the files that it names. */
export async function readScenario(file: YamlFile, options: ReadOptions): Promise<Scenario> {
  file.checkVersion(SCENARIO_VERSION);
  const top = file.values(file.root, "a scenario", ["version", "name", "vars", "peers", "steps"]);
  const name = top.name === undefined ? basename(file.path) : file.text(top.name, "name").trim();
  const defaults = file.entries(top.vars, "vars").map(({ key, value }) => [key, file.text(value, key)] as const);
  // Each scenario has its own patient and control ids, which are the same whichever others run with it.
  const sources = await sourcesFor(`${options.seed} ${basename(file.path)} ${name}`, clockOf(options.seed));
  sources.vars = new Map([...defaults, ...options.vars]);
  const reader = new ScenarioReader(file, options, sources);
  for (const entry of file.entries(top.peers, "peers")) await reader.addPeer(entry);
  const steps: Step[] = [];
  for (const node of file.items(top.steps)) steps.push(await reader.step(node));
  if (steps.every(({ kind }) => kind === "wait")) {
    throw file.error(top.steps ?? file.root, "it tests nothing: it needs the key steps, with a send or a receive");
  }
  return { file: file.path, name, sources, peers: reader.peers, steps };
}
