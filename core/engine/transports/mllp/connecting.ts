// Dials an address within `timeouts.connect`, for a link or for a listener that dials.
import type { Endpoint, Transport } from "../../../net/transport.ts";
import { SECOND_MS } from "../../config/settings.ts";
import type { Environment } from "../../runtime/runtime.ts";
import { connectFailure, type NetworkFailure } from "../../../net/failures.ts";

/** The connection, or why there is none. */
export async function connectWithin(
  { settings: { timeouts }, clock, network }: Environment,
  endpoint: Endpoint,
  signal: AbortSignal,
): Promise<Transport | NetworkFailure & { error: unknown }> {
  const deadline = new AbortController();
  const cancel = clock.after(timeouts.connect * SECOND_MS, () => deadline.abort());
  try {
    return await network.connect(endpoint, AbortSignal.any([deadline.signal, signal]));
  } catch (error) {
    return { ...connectFailure(error, timeouts.connect), error };
  } finally {
    cancel();
  }
}
