import assert from "node:assert/strict";
import { recordedPace } from "../../../core/engine/outbound/recorded_pace.ts";
import { Events } from "../../../core/engine/runtime/events.ts";
import { parse } from "../../../mod.ts";
import { batchOf, sample } from "../../support/wire.ts";

Deno.test("recordedPace keeps to the times in MSH-7, whatever their zone, and never waits for the past", async () => {
  let now = 0;
  const after = (ms: number, action: () => void) => (now += ms, queueMicrotask(action), () => {});
  const realTime = { now: () => now, elapsed: () => now, after, nextTurn: () => Promise.resolve() };
  const events = new Events(realTime);
  const notices: unknown[] = [];
  events.on((event) => event.event === "notice" && notices.push(event.code));
  const pace = recordedPace({ realTime, events }, 10);
  const turn = async (text: string) => (await pace(parse(text)), now);
  const at = (time: string) => turn(sample({ time }));
  assert.deepEqual([await at(""), await at("20300101120000+0000"), await at("20300101130010.5+0100")], [0, 0, 1050]);
  assert.deepEqual([await at("20300101120005+0000"), await at("soon")], [1050, 1050]);
  now += 500;
  assert.equal(await turn(batchOf(["A"], { time: "20300101120020+0000" })), 2000);
  assert.equal(await at("203001011300+0000"), 360_000);
  assert.deepEqual(notices, ["no-time-to-pace", "long-pause"]);
  const local = recordedPace({ realTime, events }, 0.5);
  for (const time of ["20300101120000", "20300101120003"]) await local(parse(sample({ time })));
  assert.equal(now, 366_000);
});
