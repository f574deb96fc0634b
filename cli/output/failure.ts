import { HloError } from "../../core/codec/errors.ts";
import { StoreError } from "../../core/store/database.ts";

/** Whether a command may go on to the next message. To go on past a failing store would leave gaps in the order. */
export function isFaultOfMessage(error: unknown): error is HloError {
  return error instanceof HloError && !(error instanceof StoreError);
}

/** The failure of one message among several, worded so that it names its place. Any other is thrown again. */
export function failureAt(action: string, place: string, error: unknown): HloError {
  if (!isFaultOfMessage(error)) throw error;
  if (error.message.includes(place)) return error;
  return new HloError(`cannot ${action} ${place}: ${error.message}`, { cause: error, hint: error.hint });
}
