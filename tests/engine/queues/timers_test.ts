import assert from "node:assert/strict";
import { systemTime } from "../../../core/base/clock.ts";
import { settingsOf } from "../../../core/engine/config/settings.ts";
import { engineOn } from "../../../core/engine/engine.ts";
import { openRuntime } from "../../../core/engine/runtime/runtime.ts";
import { eventually } from "../../support/clock.ts";
import { freePort, sample } from "../../support/wire.ts";
import { environmentOf } from "../../../core/engine/environment.ts";

Deno.test("a step of the machine's clock expires no queued message", async () => {
  let stepMs = 0;
  const realTime = { ...systemTime, now: () => Date.now() + stepMs };
  await using engine = engineOn(
    await openRuntime({ ...environmentOf(settingsOf(), realTime), realTime }, { db: ":memory:" }),
  );
  const told: string[] = [];
  engine.on(({ event }) => told.push(event));
  await engine.queues.stop("DEFAULT");
  const { dueAt } = await engine.send(sample(), { to: `127.0.0.1:${freePort()}` });
  await engine.start();
  stepMs = 365 * 86_400_000;
  await eventually(() => told.includes("notice"));
  const record = (await engine.record(1))!;
  assert.deepEqual([record.outcome, Math.round((record.dueAt! - dueAt!) / 86_400_000)], ["queued", 365]);
});
