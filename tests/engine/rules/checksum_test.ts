// A checksum only narrows the search for a duplicate. Two results that share one are still two results.
import assert from "node:assert/strict";
import { digestOf } from "../../../core/engine/rules/duplicates.ts";
import type { Handler } from "../../../mod.ts";
import { testEngine } from "../../support/engine.ts";
import { answers, sample } from "../../support/wire.ts";

// These words have the same length and CRC-32, so they collide whatever surrounds them.
const WORDS = ["plumless", "buckeroo"];
const result = (value: string) => sample({ body: `OBX|1|ST|NOTE||${value}\r` });

for (const values of [WORDS, ["first", ...WORDS]]) {
  Deno.test(`messages with one control id and one checksum are each handled: ${values.join(", ")}`, async () => {
    const [one, other] = WORDS.map((word) => digestOf(Buffer.from(result(word)), false));
    assert.equal(one, other, "the checksum has changed: find two contents that share the new one");
    const handled: string[] = [];
    const note: Handler = (message) => handled.push(message.get("OBX-5"));
    await using site = await testEngine({ handlers: { note } });
    const wire = await site.connect({ handler: "note" });
    // The last comes twice, and that is a true duplicate.
    for (const value of [...values, WORDS[1]]) assert.deepEqual(answers(await wire.ask(result(value))), ["AA M1"]);
    assert.deepEqual(handled, values);
  });
}
