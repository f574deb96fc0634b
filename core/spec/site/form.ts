// Our own form of spec, which says only how a site differs from the standard.
import type { Severities } from "../validate/problem.ts";
import type { Slot, Usage } from "../model.ts";

/** The version of the YAML form that this release writes. */
export const SPEC_VERSION = 1;

/** The most characters in a YAML spec. */
export const MAX_YAML_CHARS = 4 * 1024 * 1024;

/** The least and the most. */
export type Range = [min: number, max: number];

/** How a segment, a field or a component differs from the standard. */
export interface Amendment {
  name?: string;
  usage?: Usage;
  repeats?: Range;
  length?: Range;
  /** A data type of the standard, or "any". */
  type?: string;
  codes?: string[] | "any";
}

/** The amendments for one message type, or for all. */
export interface Amendments {
  order?: Slot[] | "any";
  /** By path, as in `ZPI`, `PID-8` and `PID-3.1`. */
  paths: Map<string, Amendment>;
}

/** A YAML spec as it was read. */
export interface SiteSpec {
  severity: Severities;
  all: Amendments;
  /** By message type, as in `ADT^A01` or `ADT`. */
  messages: Map<string, Amendments>;
  refusesOthers: boolean;
}
