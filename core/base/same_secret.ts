// Compares what a client gave with a password or a token.
import { hash, timingSafeEqual } from "node:crypto";

/** Digests have one length, whatever was sent, so the time taken tells nothing of the secret. */
export function isSameSecret(given: string | Uint8Array, secret: string): boolean {
  return timingSafeEqual(hash("sha256", given, "buffer"), hash("sha256", secret, "buffer"));
}
