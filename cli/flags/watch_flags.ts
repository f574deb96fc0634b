// The flags that `status` and `queue-count` share: alert thresholds, and refreshing with --watch.
import { Option } from "@commander-js/extra-typings";
import type { Thresholds } from "../../core/engine/admin/status.ts";
import { SECOND_MS } from "../../core/engine/config/settings.ts";
import { sleep, systemClock } from "../../core/base/clock.ts";
import { StoreError } from "../../core/store/database.ts";
import { type AnyCommand, wholeNumber, withOptions } from "./options.ts";
import { EXIT, paint, print, report, toTerminal } from "../output/output.ts";
import { interruption } from "../input/signals.ts";
import { localTime, positiveSeconds, seconds } from "./time_flags.ts";

export type WatchFlags = Thresholds & { watch?: number; json?: boolean };

const CLEAR_SCREEN = "\x1b[H\x1b[J";

/** Adds the flags of `WatchFlags`. */
export function withWatchFlags<C extends AnyCommand>(command: C): C {
  return withOptions(command, [
    new Option("--watch [seconds]", "show it again at this interval, until you press Ctrl-C")
      .preset("2").argParser(positiveSeconds),
    new Option("--max-depth <n>", "exit with status 1 if a queue holds more than this many messages")
      .argParser(wholeNumber(0)),
    new Option(
      "--max-age <seconds>",
      "exit with status 1 if the first message on a queue has waited longer than this, such as 90s, 5m or 2h",
    ).argParser(seconds),
  ]);
}

/** Shows the state, once or until interrupted. `show` says whether all is well, which sets the exit status. */
export async function watch<T>(
  flags: WatchFlags,
  read: () => Promise<T>,
  show: (state: T) => boolean,
): Promise<void> {
  const signal = flags.watch === undefined ? AbortSignal.abort() : interruption();
  do {
    try {
      const state = await read();
      if (flags.watch !== undefined && !flags.json) {
        print(`${toTerminal() ? CLEAR_SCREEN : "\n"}${paint("dim", localTime(Date.now()))}`);
      }
      Deno.exitCode = show(state) ? EXIT.ok : EXIT.negative;
    } catch (error) {
      if (flags.watch === undefined || !(error instanceof StoreError)) throw error;
      report("error", error.message);
      Deno.exitCode = EXIT.usage;
    }
    await sleep(systemClock, (flags.watch ?? 0) * SECOND_MS, signal);
  } while (!signal.aborted);
}
