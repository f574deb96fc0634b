// Tells a failure of one message, which a bulk operation may go past, from a failure of the store, which it may not.
import { HloError } from "../../base/errors.ts";
import { StoreError } from "../../store/database.ts";

/** Whether the next message may still be tried. To go on past a failing store would leave gaps in the order. */
export function isFaultOfMessage(error: unknown): error is HloError {
  return error instanceof HloError && !(error instanceof StoreError);
}

/** The failure of one message among several, worded so that it names its place. Any other error is thrown again. */
export function failureAt(action: string, place: string, error: unknown): HloError {
  if (!isFaultOfMessage(error)) throw error;
  if (error.message.includes(place)) return error;
  return new HloError(`cannot ${action} ${place}: ${error.message}`, { cause: error, hint: error.hint });
}
