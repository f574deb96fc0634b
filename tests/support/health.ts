// An engine whose health a test can look at, in the test's own process.
import { systemStatus } from "../../core/engine/admin/status.ts";
import { loadSettings } from "../../core/engine/config/load_settings.ts";
import { engineOn } from "../../core/engine/engine.ts";
import { environmentOf } from "../../core/engine/environment.ts";
import { openRuntime } from "../../core/engine/runtime/runtime.ts";
import type { Config, Handler } from "../../mod.ts";
import { TestClock } from "./clock.ts";
import { sample, Wire } from "./wire.ts";

/** Refuses a message whose control id starts with BAD. */
export const picky: Handler = ({ header }, context) =>
  context.reply({ code: header.controlId.startsWith("BAD") ? "AE" : "AA" });

export function ids(prefix: string, count: number) {
  return Array.from({ length: count }, (_, at) => `${prefix}${at}`);
}

export async function watchedEngine(
  db: string,
  config: Config | string,
  { clock = new TestClock(), handlers = {} as Record<string, unknown> } = {},
) {
  const environment = environmentOf(await loadSettings(config), clock);
  const runtime = await openRuntime(environment, { db, handlers: { picky, ...handlers } });
  const engine = engineOn(runtime);
  const listeners = await engine.start();
  const status = async () => {
    await runtime.heartbeat.beat();
    return await systemStatus(runtime);
  };
  return {
    runtime,
    engine,
    clock,
    listeners,
    status,
    /** Each problem as "CODE SUBJECT". */
    problems: async () => (await status()).problemDetails.map(({ code, subject }) => `${code} ${subject}`),
    /** Sends a listener a message with each control id, and waits for its ack. */
    async feed(listener: number, controlIds: string[], acks?: string) {
      using wire = await Wire.to(listeners[listener].port);
      for (const id of controlIds) await wire.ask(sample({ id, acks }));
    },
    async [Symbol.asyncDispose]() {
      const ticking = setInterval(() => clock.advance?.(2000), 5);
      await engine.close();
      clearInterval(ticking);
    },
  };
}
