// Spaces messages out as their own times in MSH-7 are spaced, or so many times faster.
import { sleep } from "../../base/clock.ts";
import { dateTimeOf } from "../../codec/date_time.ts";
import type { Message } from "../../codec/message.ts";
import { SECOND_MS } from "../config/settings.ts";
import type { Environment } from "../runtime/runtime.ts";

// A wrong year in one message would otherwise look like a hang.
const LONG_WAIT_MS = 60_000;

/** A batch's time is its first message's, since BHS-7 says only when the batch was made. */
function timeOf(message: Message): number | undefined {
  const [first = message] = message.messages();
  // A time with no offset is local.
  return dateTimeOf(first.header.time, -new Date().getTimezoneOffset())?.toDate()?.getTime();
}

/** Gives the wait for each message's turn. Turns count from the first message, so a slow answer delays no later one. */
export function recordedPace(
  { realTime, events }: Pick<Environment, "realTime" | "events">,
  speed: number,
): (message: Message) => Promise<void> {
  let start: { time: number; elapsed: number } | undefined;
  let hasWarned = false;
  return async (message) => {
    const time = timeOf(message);
    if (time === undefined) {
      const reason = "a message has no time in MSH-7, so it is sent at once, as is any other like it";
      if (!hasWarned) events.emit({ event: "notice", code: "no-time-to-pace", reason });
      hasWarned = true;
      return;
    }
    start ??= { time, elapsed: realTime.elapsed() };
    const waitMs = start.elapsed + (time - start.time) / speed - realTime.elapsed();
    if (waitMs > LONG_WAIT_MS) {
      const reason = `by its MSH-7, the next message is due in ${Math.round(waitMs / SECOND_MS)} s`;
      events.emit({ event: "notice", code: "long-pause", reason });
    }
    if (waitMs > 0) await sleep(realTime, waitMs);
  };
}
