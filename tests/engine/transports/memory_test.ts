// A transport with no socket: all that it writes is here, and the engine gives it the rest.
import assert from "node:assert/strict";
import { msasOf } from "../../../core/codec/ack.ts";
import { settingsOf } from "../../../core/engine/config/settings.ts";
import { engineOn } from "../../../core/engine/engine.ts";
import { environmentOf } from "../../../core/engine/environment.ts";
import { openServer } from "../../../core/engine/inbound/listener.ts";
import { Reception } from "../../../core/engine/inbound/reception.ts";
import type { Attempt, Destination, Shipment } from "../../../core/engine/runtime/destination.ts";
import { openRuntime } from "../../../core/engine/runtime/runtime.ts";
import { acknowledge, createMessage, parse } from "../../../mod.ts";
import { eventually, TestClock } from "../../support/clock.ts";
import { records } from "../../support/engine.ts";

const message = (controlId: string) => createMessage({ type: "ORU", event: "R01", controlId });

/** Collects what it is given. `script` says how the next deliveries go; after that it accepts. */
class MemoryDestination implements Destination {
  readonly collected: string[] = [];

  constructor(readonly script: ("down" | "silent" | "AA" | "AE")[]) {}

  deliver({ message, expectation, onSending }: Shipment): Promise<Attempt> {
    const code = this.script.shift() ?? "AA";
    if (code === "down") return Promise.resolve({ result: "unsent", error: "it is down" });
    onSending();
    this.collected.push(message.header.controlId);
    if (code === "silent") return Promise.resolve({ result: "no-answer", error: "it said nothing" });
    const reply = acknowledge(message, { code });
    expectation.takeFirst(msasOf(reply));
    return Promise.resolve({ ...expectation.verdict(), reply });
  }

  close() {
    return Promise.resolve();
  }
}

Deno.test("a Destination in memory gets order, retry and outcomes from the engine", async () => {
  const clock = new TestClock();
  const memory = new MemoryDestination(["AA", "down", "silent", "AA", "AE"]);
  const environment = { ...environmentOf(settingsOf(), clock), openDestination: () => memory };
  await using engine = engineOn(await openRuntime(environment, { db: ":memory:" }));
  const told: string[] = [];
  engine.on(({ event }) => event.startsWith("link-") && told.push(event));
  for (const id of ["A", "B", "C", "D"]) await engine.send(message(id), { to: "memory.invalid:1" });
  await engine.start();
  await eventually(() => told.includes("link-down"));
  assert.deepEqual(memory.collected, ["A"]);
  clock.advance(environment.settings.timeouts.rest * 1000);
  await engine.idle();
  assert.deepEqual(memory.collected, ["A", "B", "B", "C", "D"]);
  assert.deepEqual((await records(engine)).map(({ outcome }) => outcome), [
    "accepted",
    "accepted",
    "refused",
    "accepted",
  ]);
  assert.deepEqual(told, ["link-down", "link-up"]);
});

Deno.test("a MessageSource in memory gets admission, duplicates, the commit and its acks from the engine", async () => {
  const runtime = await openRuntime(environmentOf(settingsOf()), { db: ":memory:" });
  await using engine = engineOn(runtime);
  const heard: string[] = [];
  const source = {
    id: 1,
    peer: "memory",
    host: "memory",
    confirm: async () => void heard.push(`${(await records(engine)).length} stored`),
    answer: (content: Uint8Array) => Promise.resolve(heard.push(parse(content).get("MSA-1")) > 0),
    hasEnded: () => false,
    close() {},
  };
  let reception!: Reception;
  await using _ = await openServer(runtime, {}, (_, shared) => {
    reception = new Reception(runtime, source, shared);
    const closeSources = () => reception.close();
    return Promise.resolve({ host: "memory", port: 0, begin: () => Promise.resolve(), close() {}, closeSources });
  });
  const first = message("A");
  for (const next of [first, first, first.clone().set("MSH-10", ""), message("B")]) {
    await reception.take(next.toBytes());
    await reception.settled();
  }
  assert.deepEqual(heard, ["1 stored", "AA", "1 stored", "AA", "2 stored", "AR", "3 stored", "AA"]);
});
