// What a scenario file says once it has been read and checked, and what a run of it comes to.
import type { Message } from "../../core/codec/message.ts";
import type { AnyListenerConfig } from "../../core/engine/config/config.ts";
import type { Link } from "../../core/engine/config/links.ts";
import type { Responder } from "../../core/engine/inbound/replies/hooks.ts";
import type { Reply } from "../../core/engine/inbound/replies/reply.ts";
import type { Fault } from "../../core/engine/runtime/faults.ts";
import type { Sources } from "../../core/tools/template/values.ts";

/** The version of a scenario file's form. */
export const SCENARIO_VERSION = 1;

/** With its line in the file. */
export type Placed<T> = T & { line: number };

/** What a step expects of the message or reply that comes. */
export interface Expectations {
  /** The line of `expect: nothing`. */
  nothing?: number;
  conditions: Placed<{ text: string }>[];
  /** Of segments, by name or selector. */
  counts: Placed<{ segments: string; least: number; most: number }>[];
  /** A template, or else the name of an earlier message. */
  equals?: Placed<{ name: string; template?: Message; ignore: string[] }>;
}

interface ExchangeStep {
  line: number;
  /** What it does, for a report. */
  title: string;
  as?: string;
  seconds: number;
  expectations: Expectations;
}

export interface SendStep extends ExchangeStep {
  kind: "send";
  templates: Message[];
  set: string[];
  /** Steps with equal links share a connection. */
  link: Link;
  /** The scenario's own peer that it goes to, whose port is known only once it listens. */
  peer?: string;
  faults: Fault[];
}

export interface ReceiveStep extends ExchangeStep {
  kind: "receive";
  /** A peer, or a send whose further replies are awaited. */
  from: string;
  reply: Reply;
}

export interface WaitStep extends Pick<ExchangeStep, "line" | "title" | "seconds"> {
  kind: "wait";
}

export type Step = SendStep | ReceiveStep | WaitStep;

/** A listener that the scenario opens. */
export interface Peer {
  line: number;
  listener: AnyListenerConfig;
  /** From its key `replies`. */
  respond?: Responder;
}

export interface Scenario {
  file: string;
  name: string;
  sources: Sources;
  peers: Map<string, Peer>;
  steps: Step[];
}

/** One expectation that was not met. */
export interface Failure {
  line: number;
  /** What is wrong, in a few words. */
  text: string;
  path?: string;
  /** The name of the field or segment at that path. */
  name?: string;
  expected?: string;
  actual?: string;
  hint?: string;
}

export interface ScenarioResult {
  file: string;
  name: string;
  /** `invalid`: the file has a mistake, or a port cannot be opened. `skipped`: another file has a mistake. */
  outcome: "passed" | "failed" | "unreachable" | "interrupted" | "invalid" | "skipped";
  durationMs: number;
  /** The step that it ended at, unless it passed. */
  step?: { number: number; line: number; title: string };
  failures: Failure[];
  /** What the trace found, in a run that did not pass. */
  findings: { code: string; evidence: string; cause: string; fix: string }[];
  warnings: string[];
}
