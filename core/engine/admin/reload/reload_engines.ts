// Asks running engines, through the store, to read their files again, and waits for their answers.
import { sleep } from "../../../base/clock.ts";
import { isReloadable, type NodeState, type ReloadAnswer } from "../../../store/nodes.ts";
import { SECOND_MS } from "../../config/settings.ts";
import { isOnOtherMachine } from "../../runtime/heartbeat.ts";
import type { Runtime } from "../../runtime/runtime.ts";

const POLL_MS = 50;

export interface ReloadOptions {
  /** Only the process of this machine that has this id. */
  pid?: number;
  /** In seconds. */
  timeout: number;
}

/** What came of asking one engine. Without an answer, it has either `ended` or not answered in time. */
export interface ReloadResult {
  node: NodeState;
  answer?: ReloadAnswer;
  ended?: boolean;
}

/** `spared` are the processes that run on a configuration file, and cannot read it again. */
export async function reloadEngines(
  { store: { nodes, realTime } }: Pick<Runtime, "store">,
  { pid, timeout }: ReloadOptions,
): Promise<{ results: ReloadResult[]; spared: NodeState[] }> {
  const named = (await nodes.list()).filter((node) => pid === undefined || node.pid === pid && !isOnOtherMachine(node));
  const results: ReloadResult[] = named.filter(isReloadable).map((node) => ({ node }));
  const requests = await Promise.all(results.map(({ node }) => nodes.askToReload(node)));
  const deadline = realTime.elapsed() + timeout * SECOND_MS;
  while (results.some(({ answer, ended }) => !answer && !ended) && realTime.elapsed() < deadline) {
    await sleep(realTime, POLL_MS);
    const alive = await nodes.list();
    for (const [at, result] of results.entries()) {
      const node = alive.find(({ id }) => id === result.node.id);
      if (node?.reload && node.reload.request >= requests[at]) result.answer ??= node.reload;
      result.ended = !node;
    }
  }
  const spared = named.filter((node) => !isReloadable(node) && (node.config !== undefined || node.outdated));
  return { results, spared };
}
