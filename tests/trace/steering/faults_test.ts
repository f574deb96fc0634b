import assert from "node:assert/strict";
import { parse } from "../../../core/codec/message.ts";
import { parseFault } from "../../../core/engine/runtime/faults.ts";
import { sample } from "../../support/wire.ts";

Deno.test("a fault applies to every message, the Nth, or those that match", () => {
  const messages = [sample(), sample({ type: "ORU^R01" }), sample()].map((text) => parse(text));
  const hits = (text: string) =>
    messages.map((message, at) => +parseFault(text, "server").applies(message, at + 1)).join("");
  assert.deepEqual(["drop", "ack=AE:no@3", "delay=1@MSH-9=ORU^R01", "cut@PID-5~^TEST"].map(hits), [
    "111",
    "001",
    "010",
    "111",
  ]);
  assert.equal(parseFault("cut@PID-5=TESTPATIENT", "server").label, "cut");
});

Deno.test("a fault that makes no sense is refused", () => {
  for (
    const text of ["", "constructor", "ack", "ack=OK", "delay", "delay=soon", "drop=1", "split=1", "drop@0", "drop@"]
  ) {
    assert.throws(() => parseFault(text, "server"), /cannot play the fault/, text);
  }
  assert.throws(() => parseFault("drop@soon", "server"), /cannot read the condition/);
  assert.throws(() => parseFault("ack=AE", "client"), /only server-trace/);
});
