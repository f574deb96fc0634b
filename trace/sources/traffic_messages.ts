// Reads a recording or a capture as a file of messages.
import { ParseError } from "../../core/base/errors.ts";
import { type FileMessage, type ReadOptions, readRuns } from "../../core/files/reader.ts";
import { openSource, type Unpacked } from "../../core/files/source.ts";
import { frame } from "../../core/net/mllp/frames.ts";
import { openTraffic } from "./traffic.ts";
import { Trace } from "../trace.ts";

const HINT = { hint: "To see what it holds, run: hlo replay FILE" };
/** The findings that mean that a message may be missing from the result. */
const LOSSES = ["capture-gap", "capture-truncated", "unframed", "unfinished-frame", "oversize", "not-hl7"];

/**
 * The messages of a recording or a capture, in runs, without the receiver's plain acks. A message's `line` is the number
 * of its frame. `source.slices` has all the bytes, already out of gzip.
 */
export async function* readTraffic(source: Unpacked, options: ReadOptions): AsyncIterable<Iterable<FileMessage>> {
  const broken = (why: string): void => {
    const error = new ParseError(`a message may be missing: ${why}`, HINT);
    if (!options.onBroken) throw error;
    options.onBroken(error);
  };
  const onCut = (): void => broken("The last line is incomplete.");
  const { rules, observations } = await openTraffic(source, "the recording", { onCut });
  const reading = { ...options, charset: options.charset ?? rules.charset };
  let index = 0;
  for await (const step of new Trace(rules).follow(observations)) {
    if (step.event === "finding" && LOSSES.includes(step.code)) broken(step.evidence);
    if (step.event !== "frame" || !step.message) continue;
    if (step.from === "server" && (step.message.isBatch || step.message.header.type === "ACK")) continue;
    await using content = await openSource([frame(step.bytes)]);
    for await (const run of readRuns(content, reading)) {
      yield Array.from(run, (found) => ({ ...found, index: ++index, line: step.number }));
    }
  }
  if (index === 0) throw new ParseError(`it is a ${source.traffic} with no whole HL7 message in it`, HINT);
}
