// The problems that `status`, the metrics and `onAlert` all know, each with its code.
import type { QueueKey } from "../../../store/changes.ts";
import { nodeLabel, type NodeState, type Problem } from "../../../store/nodes.ts";
import { unreachedSenders } from "../../runtime/reversed_ends.ts";
import { queueLabel } from "../queue_counts.ts";
import { feedProblems, type FeedSources, type Observer } from "./feeds.ts";

/** The codes that a running engine can report. */
export const ENGINE_PROBLEMS = [
  "engine-outdated",
  "handler-unloadable",
  "sender-unreached",
  "folder-stuck",
  "listener-silent",
  "listener-failing",
  "link-failing",
  "queue-stuck",
] as const;

export function problemKey({ code, subject }: Problem): string {
  return `${code} ${subject}`;
}

export function stuckQueue(queue: QueueKey, reason: string): Problem {
  return { code: "queue-stuck", subject: queueLabel(queue), text: `${queueLabel(queue)}: ${reason}` };
}

function nodeProblems(nodes: NodeState[]): Problem[] {
  const outdated = nodes.filter(({ outdated }) => outdated).map(nodeLabel).map((subject) => ({
    code: "engine-outdated",
    subject,
    text: `${subject} is of an earlier release, and can store nothing; end it`,
  }));
  const unreached = unreachedSenders(nodes).map((subject) => ({
    code: "sender-unreached",
    subject,
    text: `there is no connection to the sender at ${subject}`,
  }));
  // Several nodes may lack the same handler.
  const reported = new Map(nodes.flatMap(({ problems = [] }) => problems).map((each) => [problemKey(each), each]));
  return [...outdated, ...reported.values(), ...unreached];
}

/** The problems of engines, listeners and links. Those of queues take more than one look. */
export function problemsBesideQueues(runtime: Observer, sources: FeedSources): Problem[] {
  return [...nodeProblems(sources.nodes), ...feedProblems(runtime, sources)];
}
