// What a queue, or a sequence queue, may be called.
import { HloError } from "../../base/errors.ts";

export const QUEUE_NAME = /^[^\p{Cc}]{1,60}$/u;
const SEQUENCE_NAME = /^[^\p{Cc}]{1,30}$/u;

export function assertQueueName(name: string): void {
  if (!QUEUE_NAME.test(name)) throw new HloError("a queue's name must be 1 to 60 characters, on one line");
}

export function assertSequenceName(name: string): void {
  if (!SEQUENCE_NAME.test(name)) throw new HloError("a sequence queue's name must be 1 to 30 characters, on one line");
}
