// Routes that are ready to run. A message is routed by one set from start to end, whatever is reloaded meanwhile.
import type { Condition, Scope } from "../../codec/condition.ts";
import type { Message } from "../../codec/message.ts";
import type { Edit } from "../../edit/edit.ts";
import type { Link } from "../config/links.ts";
import type { Settings } from "../config/settings.ts";

export interface CompiledRoute {
  readonly name: string;
  readonly conditions: readonly { text: string; holds: Condition }[];
  /** The conditions must hold in one of these scopes. */
  readonly each?: { name: string; scopesOf(message: Message): Promise<Scope[]> };
  readonly edits: readonly Edit[];
  readonly links: readonly Link[];
  /** Its one link is asked at once, and has no queue. */
  readonly asks: boolean;
  /** It runs a user's function, or a pattern that some value could keep busy for ever. */
  readonly mayHang: boolean;
}

/** The routes that take from one listener, in the order of the configuration. */
export interface ListenerRoutes {
  readonly routes: readonly CompiledRoute[];
  readonly refusesUnmatched: boolean;
  /** What they were made from. */
  readonly settings: Settings;
}

/** By the name of the listener. */
export type RouteSet = ReadonlyMap<string, ListenerRoutes>;
