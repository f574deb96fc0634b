// A sender that does not wait between messages may pair the answers with them by their order alone.
import assert from "node:assert/strict";
import { eventually } from "../../support/clock.ts";
import { testEngine } from "../../support/engine.ts";
import { answers, framed, sample } from "../../support/wire.ts";

const FOLLOWERS = {
  "is handled sooner, on another queue": [sample({ id: "NEXT", type: "ORU^R01" }), "AA NEXT"],
  "is refused at once": [sample({ id: "NEXT", parties: "WARD|NORTH|NOBODY|SOUTH" }), "AR NEXT"],
  "is not HL7": ["hello", "AR "],
};

for (const [what, [follower, answer]] of Object.entries(FOLLOWERS)) {
  Deno.test(`the answer to a slow message leaves before that to a later frame which ${what}`, async () => {
    const slow = Promise.withResolvers<void>();
    await using site = await testEngine({
      handlers: { slow: () => slow.promise, quick() {} },
      config: {
        applications: { LAB: { handler: "slow", messages: { "ORU^R01": { handler: "quick", queue: "QUICK" } } } },
      },
    });
    const wire = await site.connect();
    await wire.write(framed(sample({ id: "SLOW" })) + framed(follower));
    await eventually(async () => (await site.records()).some(({ id, status }) => id > 1 && status !== "pending"));
    // A whole exchange on another connection gives an answer that is out of turn the time to leave.
    await (await site.connect()).ask(sample({ id: "OTHER", type: "ORU^R01" }));
    slow.resolve();
    assert.deepEqual([...answers(await wire.next()), ...answers(await wire.next())], ["AA SLOW", answer]);
  });
}
