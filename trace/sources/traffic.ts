// Opens a recording or captures, whichever the content is, as rules and observations.
import { HloError, ParseError } from "../../core/base/errors.ts";
import { filesOf, inputInfoOf, nameOf } from "../../core/files/file_names.ts";
import { chunksOf, type InputHost } from "../../core/files/message_files.ts";
import { openSource, type Unpacked } from "../../core/files/source.ts";
import { DEFAULT_FRAME_BYTES } from "../../core/net/mllp/frames.ts";
import type { CaptureOptions } from "../capture/capture.ts";
import type { CaptureFile } from "../capture/merge.ts";
import { readRecording, type Recording } from "./recording.ts";

/** A capture does not say how long its sender would wait. */
const ACK_SECONDS = 30;

/** `port` narrows a capture, and `framing` helps to find its HL7. */
export interface TrafficOptions extends CaptureOptions {
  /** Is told of a recording's incomplete last line. */
  onCut?(): void;
}

/** A capture in a regular file, which is opened whenever it is wanted. */
export function storedCapture(name: string): CaptureFile {
  return {
    name,
    async *bytes() {
      await using source = await openSource(chunksOf(name));
      yield* source.slices;
    },
  };
}

export async function openCaptures(files: CaptureFile[], options: CaptureOptions): Promise<Recording> {
  const { readCaptures } = await import("../capture/capture.ts");
  const rules = { profile: "standard", frameBytes: DEFAULT_FRAME_BYTES, ackSeconds: ACK_SECONDS } as const;
  return { rules: { ...rules, seesEveryPort: options.port === undefined }, observations: readCaptures(files, options) };
}

/** `name` is for errors. */
export async function openTraffic(source: Unpacked, name: string, options: TrafficOptions): Promise<Recording> {
  if (source.traffic === "capture") return await openCaptures([{ bytes: source.slices }], options);
  if (source.traffic && options.port !== undefined) {
    throw new HloError(`--port narrows a capture, and ${name} is a recording`, { hint: "Leave out --port." });
  }
  return await readRecording(source.slices, name, options.onCut);
}

/** The traffic in the files, folders and patterns that the words name: one recording, or any number of captures. */
export async function openTrafficFiles(
  words: string[],
  options: TrafficOptions,
  host: Pick<InputHost, "onWarning" | "onTerminal">,
): Promise<Recording> {
  const files = [...filesOf(words, host.onWarning)];
  if (files.length === 1) {
    return await openTraffic(await openSource(chunksOf(files[0], host)), nameOf(files[0]), options);
  }
  const captures: CaptureFile[] = [];
  for (const file of files) {
    const source = await openSource(chunksOf(file, host)).catch((error) => {
      if (!(error instanceof ParseError)) throw error;
    });
    const isStored = inputInfoOf(file)?.isFile;
    if (isStored || source?.traffic !== "capture") await source?.[Symbol.asyncDispose]();
    if (source?.traffic === "capture") {
      captures.push(isStored ? storedCapture(file) : { name: nameOf(file), bytes: source.slices });
    } else if (words.includes(file) && !(isStored && inputInfoOf(file)!.size === 0)) {
      throw new HloError(`cannot replay ${nameOf(file)} with other files: it is not a capture`, {
        hint: "Replay a recording by itself.",
      });
    } else host.onWarning(`skipped ${file}, which is not a capture`);
  }
  if (captures.length === 0) throw new HloError(`cannot replay ${words.join(", ")}: there is no capture there`);
  return await openCaptures(captures, options);
}
