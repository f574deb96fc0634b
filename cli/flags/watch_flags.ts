// What `status` and `queue-count` share: thresholds, and looking again and again.
import { Option } from "@commander-js/extra-typings";
import type { Thresholds } from "../../core/engine/admin/status.ts";
import { SECOND_MS } from "../../core/engine/config/settings.ts";
import { sleep, systemClock } from "../../core/clock.ts";
import { StoreError } from "../../core/store/database.ts";
import { type AnyCommand, positiveNumber, wholeNumber, withOptions } from "./options.ts";
import { EXIT, paint, print, report } from "../output/output.ts";
import { interruption } from "../input/signals.ts";
import { localTime, seconds } from "./time_flags.ts";
import { toTerminal } from "../output/write_message.ts";

export type MonitorFlags = Thresholds & { watch?: number; json?: boolean };

const CLEAR_SCREEN = "\x1b[H\x1b[J";

/** Adds the flags of `MonitorFlags`. */
export function withMonitorFlags<C extends AnyCommand>(command: C): C {
  return withOptions(command, [
    new Option("--watch [seconds]", "look again this often, until interrupted").preset("2").argParser(positiveNumber),
    new Option("--max-depth <n>", "exit with 1 if a queue holds more than this").argParser(wholeNumber(0)),
    new Option("--max-age <age>", "exit with 1 if a queue's head has waited longer (90, 5m, 2h)").argParser(seconds),
  ]);
}

/** Looks and shows, once or until interrupted. `show` says whether all is well, which sets the exit status. */
export async function monitor<T>(
  flags: MonitorFlags,
  look: () => Promise<T>,
  show: (seen: T) => boolean,
): Promise<void> {
  const signal = flags.watch === undefined ? AbortSignal.abort() : interruption();
  do {
    try {
      const seen = await look();
      if (flags.watch !== undefined && !flags.json) {
        print(`${toTerminal() ? CLEAR_SCREEN : "\n"}${paint("dim", localTime(Date.now()))}`);
      }
      Deno.exitCode = show(seen) ? EXIT.ok : EXIT.negative;
    } catch (error) {
      if (flags.watch === undefined || !(error instanceof StoreError)) throw error;
      report("error", error.message);
      Deno.exitCode = EXIT.usage;
    }
    await sleep(systemClock, (flags.watch ?? 0) * SECOND_MS, signal);
  } while (!signal.aborted);
}
