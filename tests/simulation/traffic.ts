// The messages of a run: streams that the ward queues, and devices that talk to the lab with no engine of their own.
import { within } from "../../core/base/clock.ts";
import type { Transport } from "../../core/net/transport.ts";
import type { SendOptions } from "../../mod.ts";
import { framed, type Sample, sample } from "../support/wire.ts";
import type { Trouble } from "./model.ts";
import { frameReader } from "./network.ts";
import { addressOfLink, type LinkName, LINKS } from "./sites.ts";
import type { World } from "./world.ts";

interface Stream {
  /** One of them is picked for each message. */
  to: LinkName[];
  /** MSH-15 and MSH-16; original mode without. */
  acks?: "AL|NE" | "AL|AL" | "NE|NE";
  batch?: boolean;
  /** The same bytes go to every link. */
  toAll?: boolean;
  relayTo?: LinkName;
  /** It uses only this many control ids. */
  ids?: number;
  facility?: string;
  options?: SendOptions;
}

const STREAMS: Record<string, Stream> = {
  original: { to: ["RESULTS", "PHARMACY"] },
  committed: { to: ["RESULTS", "ARCHIVE", "PHARMACY"], acks: "AL|NE" },
  acked: { to: ["RESULTS", "PHARMACY"], acks: "AL|AL", options: { onApplicationAck: "calledBack" } },
  copied: { to: ["RESULTS", "ARCHIVE"], acks: "AL|NE", toAll: true },
  relayed: { to: ["RESULTS"], acks: "AL|NE", relayTo: "ARCHIVE" },
  reused: { to: ["RESULTS", "ARCHIVE", "PHARMACY"], ids: 2 },
  reusedAcked: { to: ["RESULTS", "ARCHIVE"], acks: "AL|AL", ids: 3 },
  batch: { to: ["RESULTS", "PHARMACY"], batch: true },
  committedBatch: { to: ["RESULTS", "PHARMACY"], acks: "AL|NE", batch: true },
  sequence: { to: ["RESULTS", "PHARMACY"], acks: "AL|AL", options: { sequence: "ORDERS" } },
  unacked: { to: ["PRINTER"], acks: "NE|NE" },
  longName: { to: ["PHARMACY"], acks: "AL|NE", facility: "W".repeat(201) },
};

const TROUBLES: Trouble["kind"][] = [
  "throws",
  "throws",
  "refuses",
  "refuses",
  "is slow",
  "is slow",
  "times out",
  "crashes",
];

export class Traffic {
  readonly #world: World;
  readonly #streams: string[];
  readonly #troubleShare: number;
  #count = 0;

  /** Each run has only some of the streams, so that those few meet often. */
  constructor(world: World) {
    this.#world = world;
    this.#streams = world.random.some(Object.keys(STREAMS), 0.35);
    this.#troubleShare = world.random.pick([0, 0.1, 0.25]);
  }

  /** Queues some messages of one stream at the ward. */
  async send(count: number) {
    const { random } = this.#world;
    const name = random.pick(this.#streams);
    const to = random.pick(STREAMS[name].to);
    await Promise.all(Array.from({ length: count }, () => this.#sendOne(name, to)));
  }

  /** Queues messages that ask for both acks, and that the handler has this trouble with every time. */
  async sendTroubled(count: number, link: LinkName, kind: Trouble["kind"]) {
    for (let sent = 0; sent < count; sent++) await this.#sendOne("acked", link, () => ({ kind, times: Infinity }));
  }

  /** A monitor that keeps one control id and reports two beds in turn, or a terminal that repeats one query. */
  async device(kind: "monitor" | "terminal", stopping: AbortSignal) {
    const { random, model } = this.#world;
    const process = this.#world.spawn(kind, kind);
    for (let turn = 0; !stopping.aborted; turn++) {
      const serial = `${++this.#count}`.padStart(4, "0");
      const content: Sample = kind === "monitor"
        ? { body: `PV1|1|I|BED${turn % 2}\r` }
        : { type: "QBP^Q22", body: "QPD|Q22|1|@PID.3^100001\r" };
      const text = sample({
        id: "1",
        parties: `${kind}|BEDSIDE|LAB|RESULTS`,
        time: `20300115120000.${serial}`,
        ...content,
      });
      const item = { name: `d${serial}`, to: addressOfLink("RESULTS"), lane: kind, asksApplicationAck: true };
      model.expect({ ...item, repeatable: kind === "terminal" });
      while (!await this.#ask(process, text)) await process.sleep(500);
      await process.sleep(random.between(200, 3000));
    }
  }

  /** A peer that answers nothing, and now and then hangs up behind a message. */
  async printer() {
    const { random, network } = this.#world;
    const print = async (socket: Transport) => {
      const framesOf = frameReader();
      for (let bytes; (bytes = await socket.read());) if (framesOf(bytes).length > 0 && random.chance(0.3)) break;
    };
    await network.of(this.#world.spawn("printer", LINKS.PRINTER.host)).listen(LINKS.PRINTER, {
      screen: () => undefined,
      accept: (socket) => print(socket).catch(() => {}).then(() => socket.close()),
      refuse() {},
    });
  }

  /** Says whether an answer came. */
  async #ask(process: ReturnType<World["spawn"]>, text: string) {
    const clock = { now: () => 0, after: process.after.bind(process) };
    const deadline = new AbortController();
    const exchange = async () => {
      const socket = await this.#world.network.of(process).connect(LINKS.RESULTS, deadline.signal);
      deadline.signal.addEventListener("abort", () => socket.close());
      const framesOf = frameReader();
      for (let rest = Buffer.from(framed(text)); rest.length > 0;) rest = rest.subarray(await socket.write(rest));
      for (let bytes; (bytes = await socket.read());) if (framesOf(bytes).length > 0) return true;
    };
    return await within(clock, 6000, exchange()).catch(() => false).finally(() => deadline.abort());
  }

  async #sendOne(streamName: string, link: LinkName, trouble = () => this.#someTrouble()) {
    const { random, model } = this.#world;
    const stream = STREAMS[streamName];
    const { acks, facility = "WARD", relayTo, options } = stream;
    const links = stream.toAll ? stream.to : [link];
    const names = Array.from({ length: stream.batch ? random.between(2, 4) : 1 }, () => `m${++this.#count}`);
    const parties = `${streamName}|${facility}|APP|${stream.toAll ? "" : link}`;
    const messages = names.map((name) => {
      const id = stream.ids ? `${random.between(1, stream.ids)}` : name.toUpperCase();
      return sample({ id, acks, parties, body: `NTE|1||${name}\r` });
    }).join("");
    const text = stream.batch ? `BHS|^~\\&|${parties}|||||B${names[0]}\r${messages}BTS|${names.length}\r` : messages;
    for (const name of names) {
      const item = { name, asksApplicationAck: !acks?.endsWith("NE"), asksNoAck: acks === "NE|NE" };
      for (const to of links) {
        const lane = options?.sequence ? `sequence ${options.sequence}` : `queue ${streamName} to ${to}`;
        model.expect({ ...item, to: addressOfLink(to), lane, relayTo, trouble: trouble() });
      }
      if (relayTo) model.expect({ ...item, to: addressOfLink(relayTo) });
    }
    model.tell(`the ward queues ${names} for ${links} (${streamName})`, names);
    await this.#world.site("ward").console.sendMany(text, { ...options, to: links, queue: streamName });
  }

  #someTrouble(): Trouble | undefined {
    const { random } = this.#world;
    if (!random.chance(this.#troubleShare)) return undefined;
    const kind = random.pick(TROUBLES);
    return { kind, times: kind !== "times out" && random.chance(0.15) ? Infinity : 1 };
  }
}
