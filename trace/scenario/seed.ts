// The seed of a run. One that we make holds the run's time, so that giving it again repeats the times too.
import { timestamp } from "../../core/codec/date_time.ts";
import { type Clock, clockAt, seededClock } from "../../core/tools/fixture/times.ts";

const WITH_TIME = /^[\da-f]{8}@(\d{14}[+-]\d{4})$/;

export function freshSeed(): string {
  return `${crypto.randomUUID().slice(0, 8)}@${timestamp(Date.now())}`;
}

/** When the messages of a run with this seed begin. */
export function clockOf(seed: string): Clock {
  const time = WITH_TIME.exec(seed)?.[1];
  return time ? clockAt(time) : seededClock(seed);
}
