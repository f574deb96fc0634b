// Who may connect to a port of ours, be it a listener's or that of a link that accepts.
import { type Acceptor, addressOf } from "../../net/transport.ts";
import type { Events } from "../runtime/events.ts";

export interface ScreeningOptions {
  allow: string[] | undefined;
  /** The most connections at once. */
  most: number;
  /** How many are open now. */
  open(): number;
}

/** Turns away an address that is not allowed, and a connection too many, and reports each refusal. */
export async function screening(
  events: Events,
  { allow, most, open }: ScreeningOptions,
): Promise<Omit<Acceptor, "accept">> {
  const isAllowed = allow && (await import("../config/allow_list.ts")).allowList(allow);
  return {
    screen: (remote, handshakes = 0) => {
      if (isAllowed && !isAllowed(remote.host)) return "its address is not on the list of those allowed";
      if (open() + handshakes >= most) return `the limit of ${most} connections is reached`;
    },
    refuse: (remote, failure) =>
      events.emit({ event: "peer-refused", peer: remote ? addressOf(remote) : "a peer", ...failure }),
  };
}
