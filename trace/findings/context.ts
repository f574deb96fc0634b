// The state that all connections of a trace share.
import type { BoundedMap } from "../../core/base/bounded_map.ts";
import type { CommitBlock, Frame, Reversed, Stray, TraceOptions } from "../steps.ts";
import type { Exchanges } from "./exchanges.ts";
import type { Finding } from "./findings.ts";
import type { ReceiverHabit } from "./hang_ups.ts";
import type { RecentControlIds } from "./recent_control_ids.ts";
import type { SequenceNumbers } from "./sequence_numbers.ts";
import type { Statistics } from "./statistics.ts";

export interface TraceContext {
  rules: TraceOptions;
  recentIds: RecentControlIds;
  exchanges: Exchanges;
  sequenceNumbers: SequenceNumbers;
  statistics: Statistics;
  /** How many frames have passed. */
  frames: number;
  /** By each receiver's address. */
  habits: BoundedMap<string, ReceiverHabit>;
  show(step: Frame | Stray | CommitBlock | Reversed): void;
  /** A finding is shown after the step that it is about. */
  report(connection: number, found: Finding): void;
}
