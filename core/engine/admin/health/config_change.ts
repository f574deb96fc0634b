// Whether running engines still have the configuration that their file holds.
import type { NodeState } from "../../../store/nodes.ts";
import { configDigest, loadSettings } from "../../config/load_settings.ts";
import type { ConfigSource, Settings } from "../../config/settings.ts";
import { isOnOtherMachine } from "../../runtime/heartbeat.ts";

/** What an engine would get if it started now. For one on another machine, the file in hand must stand in. */
async function presentDigest(
  node: NodeState,
  inHand: ConfigSource | undefined,
): Promise<string | undefined> {
  if (isOnOtherMachine(node)) return inHand && configDigest(inHand.config);
  try {
    return configDigest((await loadSettings(node.config!.file)).source!.config);
  } catch (error) {
    const { cause } = error as Error;
    const mayNotRead = cause instanceof Deno.errors.PermissionDenied || cause instanceof Deno.errors.NotCapable;
    // A file that is gone or broken differs too.
    return mayNotRead ? undefined : "";
  }
}

/** The engines whose file has changed since they read it. */
export async function staleEngines(nodes: NodeState[], { source }: Settings): Promise<NodeState[]> {
  const stale = [];
  for (const node of nodes) {
    if (node.config && (await presentDigest(node, source) ?? node.config.digest) !== node.config.digest) {
      stale.push(node);
    }
  }
  return stale;
}
