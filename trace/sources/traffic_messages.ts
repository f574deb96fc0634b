// Reads a recording or a capture as a file of messages.
import { ParseError } from "../../core/base/errors.ts";
import { type FileMessage, type ReadOptions, readRuns } from "../../core/files/reader.ts";
import { openSource, type Unpacked } from "../../core/files/source.ts";
import { frame } from "../../core/net/mllp/frames.ts";
import type { CaptureSet } from "../../core/files/message_files.ts";
import type { Diagnosis } from "../findings/findings.ts";
import { sentenceOf } from "../findings/phrase.ts";
import { openCaptures, openTraffic, storedCapture } from "./traffic.ts";
import { Trace } from "../trace.ts";

const HINT = { hint: "To see what it holds, run: hlo replay FILE" };
/** The findings that mean that a message may be missing from the result. */
const LOSSES = ["capture-gap", "capture-truncated", "unframed", "unfinished-frame", "oversize", "not-hl7"];
/** The same for some causes of other codes. */
const UNREAD: Diagnosis[] = ["neverArrived", "overHttp"];

/**
 * The messages of a recording or a capture, in runs, without the receiver's plain acks. A message's `line` is the number
 * of its frame. `source.slices` has all the bytes, already out of gzip.
 */
export async function* readTraffic(
  source: Unpacked,
  options: ReadOptions,
  captures?: CaptureSet,
): AsyncIterable<Iterable<FileMessage>> {
  const broken = (why: string): void => {
    const error = new ParseError(`a message may be missing: ${why}`, HINT);
    if (!options.onBroken) throw error;
    options.onBroken(error);
  };
  const onCut = (): void => broken("The last line is incomplete.");
  /** How many messages and frames each file has had. */
  const counts = new Map<string, { index: number; line: number }>();
  let count = { index: 0, line: 0 };
  const onFile = (name: string): void => {
    count = counts.getOrInsert(name, { index: 0, line: 0 });
    captures!.onFile(name);
  };
  const files = captures && [{ name: captures.first, bytes: source.slices }, ...captures.others.map(storedCapture)];
  const { rules, observations } =
    await (files ? openCaptures(files, { onFile }) : openTraffic(source, "the recording", { onCut }));
  const reading = { ...options, charset: options.charset ?? rules.charset };
  let isEmpty = true;
  async function* watched(): typeof observations {
    for await (const seen of observations) {
      if (seen.event === "diagnosed" && UNREAD.includes(seen.diagnosis)) broken(sentenceOf([seen.evidence]));
      yield seen;
    }
  }
  for await (const step of new Trace(rules).follow(watched())) {
    if (step.event === "finding" && LOSSES.includes(step.code)) broken(step.evidence);
    if (step.event !== "frame") continue;
    const line = ++count.line;
    if (!step.message) continue;
    if (step.from === "server" && (step.message.isBatch || step.message.header.type === "ACK")) continue;
    await using content = await openSource([frame(step.bytes)]);
    for await (const run of readRuns(content, reading)) {
      yield Array.from(run, (found) => ({ ...found, index: ++count.index, line }));
      isEmpty = false;
    }
  }
  if (isEmpty) throw new ParseError(`it is a ${source.traffic} with no whole HL7 message in it`, HINT);
}
