// Makes a packet capture into the observations of a recording, as its bytes come. Other traffic is only counted.
import { counted } from "../../core/base/counted.ts";
import { type Framing, MLLP } from "../../core/net/mllp/framing.ts";
import type { Diagnosis } from "../findings/findings.ts";
import { duration } from "../render/wording.ts";
import type { Observation, Timed } from "../steps.ts";
import { type Audience, Conversation } from "./conversation.ts";
import { Fragments } from "./fragments.ts";
import { type CaptureFile, mergedRuns } from "./merge.ts";
import type { Packet } from "./packets.ts";
import { FLAG, isKnownLink, segmentOf, type TcpSegment } from "./segments.ts";
import { keyOf, Twins } from "./twins.ts";

const MAX_CONNECTIONS = 20_000;
const MAX_HELD_BYTES = 128 * 1024 * 1024;
const MAX_FAILURES = 1000;
const MAX_NAMED = 5;
const TICK_MS = 500;
/** How long a SYN must go unanswered before that is the network's doing, and not the capture's end. */
const CONNECT_MS = 1000;

type Failure = Timed<Extract<Observation, { event: "connect-failed" }>>;

class Capture implements Audience {
  readonly seen: Timed<Observation>[] = [];
  readonly framing: Framing;
  readonly #port: string | undefined;
  /** The one that has been quiet for longest comes first. */
  readonly #conversations = new Map<string, Conversation>();
  readonly #blocked = new Set<Conversation>();
  readonly #hl7Addresses = new Set<string>();
  /** Failures to connect to addresses that may yet turn out to speak HL7. */
  #failures: Failure[] = [];
  readonly #passed = { packets: 0, connections: 0, tls: 0, tlsAt: new Set<string>(), links: new Set<number>() };
  readonly #fragments = new Fragments();
  readonly #twins = new Twins();
  /** The addresses that take HL7 over HTTP. */
  readonly #overHttp = new Set<string>();
  #connections = 0;
  #heldBytes = 0;
  #time = 0;
  #tickedAt = 0;

  constructor(port: number | undefined, framing: Framing) {
    this.framing = framing;
    this.#port = port === undefined ? undefined : `:${port}`;
  }

  readonly see = (seen: Timed<Observation>): void => void this.seen.push(seen);

  admit({ addresses, hasHandshake }: Conversation["flow"]): number {
    for (const address of addresses.slice(hasHandshake ? 1 : 0)) {
      if (this.#hl7Addresses.size >= MAX_CONNECTIONS || this.#hl7Addresses.has(address)) continue;
      this.#hl7Addresses.add(address);
      // The failures that led up to this connection are shown before it.
      this.#failures.filter(({ peer }) => peer === address).forEach(this.see);
      this.#failures = this.#failures.filter(({ peer }) => peer !== address);
    }
    return ++this.#connections;
  }

  push(packet: Packet): void {
    const found = segmentOf(packet, this.#fragments);
    const port = this.#port;
    this.#time = packet.time;
    const isDue = Math.abs(this.#time - this.#tickedAt) >= TICK_MS;
    // A silence in which packets were missed was no silence.
    if (isDue && !(typeof found === "object" && this.#conversations.get(keyOf(found))?.flow.revealsHole(found))) {
      this.#tick();
    }
    if (found === "fragment") return;
    if (found && (!port || found.source.endsWith(port) || found.target.endsWith(port))) {
      return this.#take(this.#twins.translated(found, (found.flags & (FLAG.syn | FLAG.ack)) === FLAG.syn));
    }
    this.#passed.packets++;
    if (!isKnownLink(packet.linkType) && this.#passed.links.size < MAX_NAMED) this.#passed.links.add(packet.linkType);
  }

  diagnose(diagnosis: Diagnosis, evidence: string): void {
    this.see({ event: "diagnosed", diagnosis, evidence, time: this.#time });
  }

  end(): void {
    const time = this.#time;
    this.#tick();
    for (const key of this.#conversations.keys()) this.#retire(key);
    for (const failure of this.#failures) {
      if (this.#connections === 0) this.see(failure);
      else this.#passed.connections++;
    }
    const { joined } = this.#fragments;
    if (joined > 0) this.see({ event: "note", text: `joined ${counted(joined, "packet")} from IP fragments`, time });
    const { packets, connections, tls, tlsAt, links } = this.#passed;
    const passed = [
      tls > 0 && `${counted(tls, "TLS connection")}, which cannot be read (${[...tlsAt].join(", ")})`,
      connections > 0 && `${counted(connections, "TCP connection")} without HL7`,
      packets > 0 && `${counted(packets, "packet")} of other ${this.#port ? "ports or " : ""}protocols`,
      links.size > 0 && `link type ${[...links].join(", ")} is not one that hlo reads`,
    ].filter(Boolean);
    if (passed.length > 0) this.see({ event: "note", text: `passed over ${passed.join("; ")}`, time });
    if (this.#connections + this.#overHttp.size === 0) {
      this.see({ event: "note", text: "found no HL7 in the capture", time });
    }
  }

  #tick(): void {
    this.#tickedAt = this.#time;
    for (const each of this.#blocked) this.#update(each, () => each.flow.tick(this.#time));
    // A frame that TCP holds back must not look like one that its sender left unfinished.
    const blocked = this.#blocked.values().some(({ shown }) => shown);
    if (this.#connections > 0 && !blocked) this.see({ event: "tick", time: this.#time });
  }

  #update(conversation: Conversation, change: () => void): void {
    const before = conversation.heldBytes;
    change();
    this.#heldBytes += conversation.heldBytes - before;
    if (conversation.flow.blocked) this.#blocked.add(conversation);
    else this.#blocked.delete(conversation);
  }

  #take(segment: TcpSegment): void {
    const key = keyOf(segment);
    if (this.#conversations.get(key)?.flow.isReplacedBy(segment)) this.#retire(key);
    const conversation = this.#conversations.get(key) ?? new Conversation(segment, this);
    const { flow } = conversation;
    if (flow.closed) return conversation.afterClose(segment);
    if (!flow.hasBytes && segment.bytes.length > 0 && this.#isCopy(segment, conversation)) {
      this.#drop(key, conversation);
      return this.#take(this.#twins.translated(segment, false));
    }
    this.#conversations.delete(key);
    this.#conversations.set(key, conversation);
    this.#update(conversation, () => flow.push(segment));
    // A closed one stays in the table, so that late copies of its packets start nothing new.
    if (flow.closed) this.#conclude(conversation);
    if (this.#conversations.size > MAX_CONNECTIONS || this.#heldBytes > MAX_HELD_BYTES) this.#makeRoom();
  }

  /** Takes a connection's first bytes, and says whether it is another's, seen again behind a NAT. */
  #isCopy(segment: TcpSegment, conversation: Conversation): boolean {
    const { source, target, sequence } = segment;
    const twin = this.#twins.twinOf(segment, this.#acknowledgedTest(keyOf(segment), source, sequence));
    if (!twin) return false;
    const how = twin.certain ? "it is read once" : "both are shown, so its messages may count twice";
    const original = twin.certain ? this.#conversations.get(keyOf(twin)) : conversation;
    original?.remark(
      `${source} to ${target} has the sequence numbers and bytes of ${twin.source} to ${twin.target}, as on the ` +
        `other side of a NAT: ${how}`,
      segment.time,
    );
    return twin.certain;
  }

  /** Made apart from the segment and its conversation, which the function would otherwise keep alive. */
  #acknowledgedTest(key: string, source: string, sequence: number): () => boolean {
    return () => this.#conversations.get(key)?.flow.hasAcknowledged(source, sequence) ?? true;
  }

  /** Frees a quarter of the room, from other traffic first. */
  #makeRoom(): void {
    for (const sparingHl7 of [true, false]) {
      for (const [key, { shown, flow }] of this.#conversations) {
        if (this.#conversations.size <= MAX_CONNECTIONS * 0.75 && this.#heldBytes <= MAX_HELD_BYTES * 0.75) return;
        if (!sparingHl7 || !shown || flow.closed) this.#retire(key);
      }
    }
  }

  #retire(key: string): void {
    const conversation = this.#conversations.get(key)!;
    if (!conversation.flow.closed) this.#conclude(conversation);
    this.#drop(key, conversation);
  }

  #drop(key: string, conversation: Conversation): void {
    this.#heldBytes -= conversation.heldBytes;
    this.#conversations.delete(key);
    this.#blocked.delete(conversation);
  }

  #conclude(conversation: Conversation): void {
    const { flow } = conversation;
    const { addresses: [, peer], startedAt: time } = flow;
    const expected = this.#port !== undefined || flow.addresses.some((address) => this.#hl7Addresses.has(address));
    this.#update(conversation, () => conversation.end(this.#time, expected));
    if (conversation.shown) return;
    const refused = flow.closed && flow.heard[1];
    const failed = flow.hasHandshake && !flow.established && (refused || this.#time - time >= CONNECT_MS);
    if (failed && (expected || this.#failures.length < MAX_FAILURES)) {
      const reason = refused ? "connection refused" : `its SYN had no answer in ${duration(this.#time - time)}`;
      const code = refused ? "connection-refused" : "unreachable";
      (expected ? this.seen : this.#failures).push({ event: "connect-failed", peer, code, reason, time });
    } else if (conversation.httpServer !== undefined) {
      this.#nameHttp(conversation.httpServer);
    } else if (conversation.isTls) {
      this.#passed.tls++;
      if (this.#passed.tlsAt.size < MAX_NAMED) this.#passed.tlsAt.add(peer);
    } else this.#passed.connections++;
  }

  #nameHttp(address: string): void {
    if (this.#overHttp.has(address) || this.#overHttp.size >= MAX_FAILURES) return;
    this.#overHttp.add(address);
    this.diagnose("overHttp", `the capture has HL7 over HTTP at ${address}`);
  }
}

export interface CaptureOptions {
  /** Reads only the traffic on this port. */
  port?: number;
  framing?: Framing;
  /** Is told the name of each file, where there are several, before the observations that its packets complete. */
  onFile?(name: string): void;
}

/** The observations in pcap or pcapng files, as one stream. Throws `ParseError` where one is damaged. */
export async function* readCaptures(
  files: CaptureFile[],
  { port, framing = MLLP, onFile }: CaptureOptions = {},
): AsyncGenerator<Timed<Observation>> {
  const capture = new Capture(port, framing);
  for await (const { file: { name }, packets, isCut, damage } of mergedRuns(files)) {
    if (name !== undefined) onFile?.(name);
    for (const packet of packets) capture.push(packet);
    if (isCut) capture.diagnose("cutFile", `the file ${name === undefined ? "" : `${name} `}ends inside a packet`);
    if (damage) capture.diagnose("damagedFile", `the rest of ${name} was not read: ${damage}`);
    yield* capture.seen.splice(0);
  }
  capture.end();
  yield* capture.seen;
}
