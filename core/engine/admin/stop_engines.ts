// Asks running engines, through the store, to shut down, and waits until they have.
import { sleep, systemClock } from "../../base/clock.ts";
import { isStoppable, type NodeState } from "../../store/nodes.ts";
import { SECOND_MS } from "../config/settings.ts";
import { isOnOtherMachine } from "../runtime/heartbeat.ts";
import type { Runtime } from "../runtime/runtime.ts";

const POLL_MS = 50;

export interface StopOptions {
  pid?: number;
  /** Also stops those on other machines. */
  all?: boolean;
  /** In seconds. */
  timeout: number;
  onSpared(node: NodeState, why: "not-stoppable" | "elsewhere"): void;
}

/** Gives the nodes that have that `pid`, those of them that were asked to stop, and those of these that still run. */
export async function stopEngines(
  { store: { nodes } }: Pick<Runtime, "store">,
  options: StopOptions,
): Promise<Record<"named" | "asked" | "left", NodeState[]>> {
  const named = (await nodes.list()).filter(({ pid }) => pid === (options.pid ?? pid));
  const asked = named.filter((node) => {
    const elsewhere = !options.all && isOnOtherMachine(node);
    if (isStoppable(node) && !elsewhere) return true;
    options.onSpared(node, isStoppable(node) ? "elsewhere" : "not-stoppable");
  });
  await Promise.all(asked.map(({ id }) => nodes.askToStop(id)));
  let left = asked;
  for (const deadline = Date.now() + options.timeout * SECOND_MS; left.length > 0 && Date.now() < deadline;) {
    await sleep(systemClock, POLL_MS);
    const alive = new Set((await nodes.list()).map(({ id }) => id));
    left = left.filter(({ id }) => alive.has(id));
  }
  return { named, asked, left };
}
