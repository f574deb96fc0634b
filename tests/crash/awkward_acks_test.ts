// Messages whose acks are hard to build, or cannot be built at all.
import assert from "node:assert/strict";
import type { Handler } from "../../mod.ts";
import { testEngine } from "../support/engine.ts";
import { answers, sample } from "../support/wire.ts";

const inCharset = (charset: string, id: string, ward: string) =>
  sample({ id, parties: `WARD|${ward}|LAB|SOUTH`, acks: `|||${charset}` });

Deno.test("each ack of a batch has the bytes of its own message's character set", async () => {
  await using site = await testEngine();
  const batch = inCharset("8859/3", "M1", "NORTH") + inCharset("UNICODE UTF-8", "M2", "\xe6\x97\xa5") +
    inCharset("8859/1", "M3", "S\xe3O");
  for (const text of [batch, `BHS|^~\\&\r${batch}BTS|3\r`]) {
    const answer = (await (await site.connect()).ask(text))!;
    assert.deepEqual(answers(answer), ["AA M1", "AA M2", "AA M3"]);
    assert.match(answer, /\|WARD\|\xe6\x97\xa5\|[^]*\|WARD\|S\xe3O\|/);
  }
});

Deno.test("a framing byte in a mirrored field does not cut the ack short", async () => {
  await using site = await testEngine();
  const wire = await site.connect();
  assert.deepEqual(answers(await wire.ask(sample({ id: "M\x1c", version: "2.5\x1c|" }))), ["AA M\\X1C\\"]);
});

Deno.test("HLO's acks write in hexadecimal what the message's character set lacks", async () => {
  await using site = await testEngine({ config: { profile: "vista" } });
  const id = "\\XE697A5\\";
  assert.deepEqual(answers(await (await site.connect()).ask(sample({ id, acks: "AL|NE||ASCII" }))), [`CA ${id}`]);
});

Deno.test("a message whose application ack cannot be built becomes an error, and its queue goes on", async () => {
  const calls: string[] = [];
  const lab: Handler = ({ header }, context) => {
    if (calls.push(header.controlId) === 1) context.reply().addText("MSH|");
  };
  await using site = await testEngine({ handlers: { lab } });
  const wire = await site.connect({ handler: "lab" });
  for (const [id, code] of [["M1", "AE"], ["M2", "AA"]]) {
    assert.deepEqual(answers(await wire.ask(sample({ id, acks: "NE|AL" }))), [`${code} ${id}`]);
  }
  assert.deepEqual([calls, await site.states({ direction: "in" })], [["M1", "M2"], ["M1 error", "M2 success"]]);
  assert.match((await site.engine.record(1))!.error!, /its answer cannot be built/);
});
