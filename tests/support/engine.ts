import { type Engine, type EngineEvent, type EngineOptions, type MessageFilter, openEngine } from "../../mod.ts";
import { scratch } from "./cli.ts";
import { TestClock } from "./clock.ts";
import { Wire } from "./wire.ts";

export function records(engine: Engine, filter?: MessageFilter) {
  return Array.fromAsync(engine.search(filter));
}

/** An engine on a SQLite file of its own and a clock that stands still, with all its events. */
export async function testEngine(options: EngineOptions = {}) {
  const folder = scratch();
  const clock = options.clock as TestClock ?? new TestClock();
  const db = options.db ?? folder.path("hlo.db");
  const engine = await openEngine({ ...options, clock, db });
  const events: EngineEvent[] = [];
  const wires: Wire[] = [];
  engine.on((event) => events.push(event));
  const dial = async (port: number) => wires[wires.push(await Wire.to(port)) - 1];
  return {
    engine,
    clock,
    db,
    folder,
    events,
    dial,
    told: <K extends EngineEvent["event"]>(kind: K) =>
      events.filter((event) => event.event === kind) as (EngineEvent & { event: K })[],
    /** Opens a listener and connects to it. */
    connect: async (listener = {}) => await dial((await engine.listen({ port: 0, ...listener })).port),
    records: (filter?: MessageFilter) => records(engine, filter),
    /** Each record as "M1 success". */
    states: async (filter?: MessageFilter) => (await records(engine, filter)).map((r) => `${r.controlId} ${r.status}`),
    /** Each record's outcome. */
    outcomes: async (filter?: MessageFilter) => (await records(engine, filter)).map((r) => r.outcome),
    async [Symbol.asyncDispose]() {
      for (const wire of wires) wire.close();
      // Lets whatever lingers at closing run out.
      const ticking = setInterval(() => clock.advance?.(2000), 5);
      await engine.close();
      clearInterval(ticking);
      folder[Symbol.dispose]();
    },
  };
}
