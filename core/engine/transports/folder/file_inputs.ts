// What a folder listener reads in a dropped file: what `send` would, but nobody is there to heed a warning of a cut batch.
import { HloError } from "../../../base/errors.ts";
import type { InputHost } from "../../../files/message_files.ts";
import { readRuns } from "../../../files/reader.ts";
import { readSendInputs, type SendInput } from "../../outbound/send_input.ts";
import { isPassing } from "./dropped_file.ts";

/** Each message, or the reason why it cannot be taken. It throws if the system cannot read the file just now. */
export async function* fileInputs(
  path: string,
  charset: string | undefined,
  onWarning: InputHost["onWarning"],
): AsyncGenerator<SendInput> {
  /** The last of these is held back, since only what follows it shows whether its batch has an end. */
  const inputs: SendInput[] = [];
  let hasTrailer = false;
  const onEnvelope = (segment: Uint8Array): void => void (hasTrailer = Buffer.from(segment).indexOf("BTS") === 0);
  const onBadCount = (line: number): void => {
    const last = inputs.at(-1);
    const cut = hasTrailer || last instanceof HloError ? undefined : last;
    if (cut) inputs.pop();
    const why = hasTrailer ? "does not have as many messages as its BTS-1 says" : "has no BTS, so it may be cut short";
    inputs.push(new HloError(`cannot take ${cut?.place ?? `all of ${path}`}: the batch at line ${line} ${why}`));
  };
  const host: InputHost = {
    onWarning,
    onBroken(): void {},
    readRuns: (source, options) =>
      readRuns(source, {
        ...options,
        onRepair: (repair) => repair.code === "batch-count" ? onBadCount(repair.line) : options.onRepair?.(repair),
      }),
  };
  try {
    for await (const input of readSendInputs([path], { charset, onEnvelope }, host)) {
      if (isPassing(input)) throw input;
      yield* inputs.splice(0, Infinity, input);
    }
    if (inputs.length === 0) inputs.push(new HloError(`${path} holds no message`));
  } catch (error) {
    if (!(error instanceof HloError) || isPassing(error)) throw error;
    inputs.push(error);
  }
  yield* inputs;
}
