// How a node tells the others, and `hlo status`, of its reversed connections: each is an entry among its listeners,
// so that it ends with the node.
import type { NodeState } from "../../store/nodes.ts";
import type { Heartbeat } from "./heartbeat.ts";

/** Of the nodes that have a sender to dial, one is `connected` or `not connected`, and the others are `standing by`. */
export type DialState = "connected" | "not connected" | "standing by";

const DIAL_ENTRY = /^(.+) \(dialled, (.+)\)$/;

export function dialEntry(address: string, state: DialState): string {
  return `${address} (dialled, ${state})`;
}

export function acceptEntry(address: string, link: string, connected: boolean): string {
  return `${address} (for ${link}, ${connected ? "connected" : "not connected"})`;
}

/** Gives a function that replaces one entry of this node's, and writes it to the store. */
export function entryOf(heartbeat: Heartbeat): (entry: string | undefined) => Promise<void> {
  let shown: string | undefined;
  return async (entry) => {
    if (entry === shown) return;
    if (shown !== undefined) heartbeat.listeners.delete(shown);
    shown = entry;
    // A beat could bring back a node that has left. The next regular one, if any, drops the entry.
    if (entry === undefined) return;
    heartbeat.listeners.add(entry);
    await heartbeat.beat();
  };
}

/** The nodes that have taken on the dialling of a sender. */
export function dialersOf(nodes: NodeState[], address: string): NodeState[] {
  const entries = [dialEntry(address, "connected"), dialEntry(address, "not connected")];
  return nodes.filter(({ listeners }) => listeners.some((entry) => entries.includes(entry)));
}

/** The addresses of the senders that some node is to dial, and to which none is connected. */
export function unreachedSenders(nodes: NodeState[]): string[] {
  const entries = new Set(nodes.flatMap(({ listeners }) => listeners));
  const addresses = new Set([...entries].flatMap((entry) => DIAL_ENTRY.exec(entry)?.[1] ?? []));
  return [...addresses].filter((address) => !entries.has(dialEntry(address, "connected")));
}

/** Why the queues of a link wait, if it accepts and its peer is connected to no node. */
export function whyPeerIsAwaited(nodes: NodeState[], link: string): string | undefined {
  const entries = nodes.flatMap(({ listeners }) => listeners);
  if (entries.some((entry) => entry.endsWith(acceptEntry("", link, true)))) return undefined;
  const suffix = acceptEntry("", link, false);
  const addresses = entries.filter((entry) => entry.endsWith(suffix)).map((entry) => entry.slice(0, -suffix.length));
  return addresses.length > 0 ? `it waits for the peer to connect to ${addresses.join(" or ")}` : undefined;
}
