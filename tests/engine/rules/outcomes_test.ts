import assert from "node:assert/strict";
import { changeOutcome, OUTCOMES, stateOf } from "../../../core/engine/rules/outcomes.ts";
import { draft } from "../../store/rig.ts";

Deno.test("only handled, accepted and sent are successes", () => {
  assert.deepEqual(OUTCOMES.filter((outcome) => stateOf(outcome).status === "success"), [
    "handled",
    "accepted",
    "sent",
  ]);
});

Deno.test("changeOutcome sets the status too, and lets no guess replace what a peer has said", () => {
  const record = draft("A");
  const steps = (["handled", "awaiting-ack", "refused", "unanswered", "sent"] as const).map((outcome) =>
    `${changeOutcome(record, outcome)} ${record.status}`
  );
  assert.deepEqual(steps, ["false pending", "true pending", "true error", "false error", "false error"]);
});
