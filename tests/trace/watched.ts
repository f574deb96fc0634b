// A real proxy in this process, with all that its trace shows.
import { settingsOf } from "../../core/engine/config/settings.ts";
import { preciseNow } from "../../trace/sources/live_trace.ts";
import { startProxy } from "../../trace/sources/proxy.ts";
import { type Observation, type TimedStep, type TraceOptions, traceOptionsOf } from "../../trace/steps.ts";
import { Trace } from "../../trace/trace.ts";

export const RULES: TraceOptions = { ...traceOptionsOf(settingsOf(), {}), ackSeconds: 20 };

export function codesOf(steps: { event: string; code?: string }[]) {
  return steps.filter(({ event }) => event === "finding").map(({ code }) => code);
}

export async function watchedProxy(port: number, rules: Partial<TraceOptions> = {}) {
  const trace = new Trace({ ...RULES, ...rules });
  const steps: TimedStep[] = [];
  const passed = { client: 0, server: 0 };
  const observe = (seen: Observation, laterMs = 0) => {
    if (seen.event === "bytes") passed[seen.from] += seen.bytes.length;
    steps.push(...trace.push({ ...seen, time: preciseNow() + laterMs }));
  };
  const host = "127.0.0.1";
  const proxy = await startProxy({
    at: { host, port: 0 },
    to: { host, port },
    connectMs: 20_000,
    mostConnections: 50,
    observe,
  });
  return {
    port: proxy.port,
    steps,
    passed,
    codes: () => codesOf(steps),
    /** Lets the trace believe that time has passed. */
    wait: (ms: number) => observe({ event: "tick" }, ms),
    [Symbol.asyncDispose]: proxy.close,
  };
}
