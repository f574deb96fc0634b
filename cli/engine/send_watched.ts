// `hlo send --watch`: runs a drop folder as the flags say.
import type { SendInput } from "../../core/engine/outbound/send_input.ts";
import type { WatchOptions } from "../../core/engine/transports/folder/drop_folder.ts";
import { messagesToSend } from "../input/messages_to_send.ts";
import { EXIT } from "../output/output.ts";
import type { SendFlags } from "../flags/send_flags.ts";

const SETTLE_SECONDS = 2;

/** Sends or queues the files of --watch, and gives the exit status. */
export async function watch(flags: SendFlags, stopping: AbortSignal, send: WatchOptions["send"]): Promise<number> {
  const { watchFolder } = await import("../../core/engine/transports/folder/drop_folder.ts");
  const { keepGoing, settle: settleSeconds = SETTLE_SECONDS } = flags;
  const read = (path: string): AsyncGenerator<SendInput> => messagesToSend([path], flags);
  const end = await watchFolder(flags.watch!, { settleSeconds, keepGoing, stopping, read, send });
  return end === "stopped" ? EXIT.ok : EXIT.noAnswer;
}
