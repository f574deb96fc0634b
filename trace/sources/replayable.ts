// Prepares recorded traffic to be sent again: the sender becomes the client, and its frames get the receiver's framing.
import { frame, FrameDecoder } from "../../core/net/mllp/frames.ts";
import { commitBlock, type Framing, framingOf, readCommitBlock } from "../../core/net/mllp/framing.ts";
import { readFrame } from "../findings/connection_monitor.ts";
import { type Observation, otherSide, type Timed, type TraceOptions, turned } from "../steps.ts";
import { Trace } from "../trace.ts";

type Traffic = Timed<Observation>[];

/** Gives a function that finds the frames which each observation completes. */
function frameReader(framing: Framing, limit: number): (seen: Observation) => Uint8Array[] {
  const decoders = new Map<string, FrameDecoder>();
  return (seen) => {
    if (seen.event !== "bytes") return [];
    return decoders.getOrInsertComputed(`${seen.connection} ${seen.from}`, () => new FrameDecoder(limit, framing))
      .framesIn(seen.bytes);
  };
}

/** A receiver that dialled may have opened with a hello. One that listens will send none, nor want the ack of one. */
function withoutHellos(traffic: Traffic, rules: TraceOptions, dialled: Set<number>): Traffic {
  const framing = framingOf(rules);
  const framesOf = frameReader(framing, rules.frameBytes);
  const begun = new Set<number>();
  /** The bytes of each sender that have not yet made a frame. */
  const held = new Map<number, Traffic>();
  return traffic.flatMap((seen): Traffic => {
    if (!("connection" in seen) || !dialled.has(seen.connection!) || begun.has(seen.connection!)) return [seen];
    const before = held.get(seen.connection!) ?? [];
    if (seen.event !== "bytes") return [...seen.event === "closed" ? before : [], seen];
    if (seen.from === "server") return [];
    const frames = framesOf(seen);
    held.set(seen.connection, frames.length > 0 ? [] : (before.push(seen), before));
    const first = frames.findIndex((content) => !answersHello(content));
    if (first < 0) return [];
    begun.add(seen.connection);
    const bytes = Buffer.concat([...before, seen].flatMap((it) => it.event === "bytes" ? [it.bytes] : []));
    const skipped = frames.slice(0, first).at(-1);
    const from = skipped ? bytes.indexOf(frame(skipped, framing)) + frame(skipped, framing).length : 0;
    return [{ ...seen, bytes: bytes.subarray(from) }];
  });
}

function answersHello(content: Uint8Array): boolean {
  const read = readFrame(content, undefined);
  return typeof read === "string" ? readCommitBlock(content) !== undefined : read.header.type === "ACK";
}

function fromSenders(traffic: Traffic, rules: TraceOptions): Traffic {
  const trace = new Trace(rules);
  const turns = new Set(
    traffic.flatMap((seen) => trace.push(seen).flatMap((step) => step.event === "reversed" ? [step.connection] : [])),
  );
  const reversed = traffic.flatMap((seen) => seen.event === "connected" && seen.reversed ? [seen.connection] : []);
  const named = traffic.map((seen) => "connection" in seen && turns.has(seen.connection!) ? turned(seen) : seen);
  return withoutHellos(named, rules, turns.union(new Set(reversed)));
}

function reframed(traffic: Traffic, recorded: Framing, wanted: Framing, limit: number): Traffic {
  const framesOf = frameReader(recorded, limit);
  return traffic.flatMap((seen): Traffic => {
    if (seen.event !== "bytes") return [seen];
    const commit = { ...seen, from: otherSide(seen.from), bytes: frame(commitBlock(true), wanted) };
    return framesOf(seen).filter((content) => readCommitBlock(content) === undefined)
      .flatMap((content) => [{ ...seen, bytes: frame(content, wanted) }, ...wanted.commits ? [commit] : []]);
  });
}

/** Traffic in which its own rules find no frame is taken to have the `wanted` framing already. */
export function replayable(traffic: Traffic, rules: TraceOptions, wanted: Framing): Traffic {
  const recorded = framingOf(rules);
  const framesOf = frameReader(recorded, rules.frameBytes);
  if (recorded.name === wanted.name || !traffic.some((seen) => framesOf(seen).length > 0)) {
    return fromSenders(traffic, { ...rules, framing: wanted.name });
  }
  return reframed(fromSenders(traffic, rules), recorded, wanted, rules.frameBytes);
}
