import assert from "node:assert/strict";
import { clockAt } from "../../core/tools/fixture/times.ts";
import { Filler, sourcesFor } from "../../core/tools/template/values.ts";
import { fixture, type Message } from "../../mod.ts";
import { message } from "../tools/samples.ts";

const namesIn = (made: Message) => made.segments().map(({ name }) => name).join(" ");

Deno.test("the overrides of a scenario and of a fixture add a segment where the structure has it", async () => {
  const filler = new Filler(await sourcesFor("1", clockAt(new Date(0))), { label: "" });
  const sent = await filler.placedMessage(message("ADT^A08", "2.5", "PID|1", "PV1|1"), ["EVN-2={{now}}"]);
  assert.equal(namesIn(sent), "MSH EVN PID PV1");
  assert.match(namesIn(await fixture("ORU^R01", { set: ["PD1-1=X"] })), /PID PD1 PV1/);
});
