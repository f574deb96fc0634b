import assert from "node:assert/strict";
import { logLineOf } from "../../../core/engine/admin/log_lines.ts";

const handled = {
  event: "handled",
  time: 0,
  id: 1,
  controlId: "M1",
  type: "ADT^A08",
  handler: "lab",
  reason: "message",
  durationMs: 4.2,
} as const;

Deno.test("logLineOf gives a handled message's type and time in its text, and not among its keys", () => {
  assert.deepEqual(logLineOf(handled), {
    level: "info",
    text: "handled message 1 (ADT^A08) in 4 ms",
    facts: { id: 1, handler: "lab", call: "message" },
  });
  assert.match(logLineOf({ ...handled, reason: "commit-ack" })!.text, /^handled the commit ack of message 1 /);
});

Deno.test("logLineOf leaves out a type that a broken header has filled with patient data", () => {
  for (const failure of [undefined, "it threw"]) {
    assert.doesNotMatch(JSON.stringify(logLineOf({ ...handled, type: "TESTPATIENT^ALPHA", failure })), /TESTPATIENT/);
  }
});

Deno.test("only a port follows the words that scripts wait for", () => {
  const textOf = (more: object) => logLineOf({ event: "listening", address: "A", tls: false, time: 0, ...more })!.text;
  assert.deepEqual([textOf({}), textOf({ isFolder: true })], ["listening on A", "watching A"]);
});
