// Generated frames at a real listener, and generated answers at a real client.
import assert from "node:assert/strict";
import * as fc from "fast-check";
import type { Handler } from "../../mod.ts";
import { eventually } from "../support/clock.ts";
import { testEngine } from "../support/engine.ts";
import { fuzzing, textOf } from "../support/fuzz.ts";
import { ack, field, framed, freePort, mockPeer, sample, Wire } from "../support/wire.ts";

// An exchange costs about as much as this many parses.
const WEIGHT = 20;

const noise = textOf([
  ..."|^~\\&#\n\x0b\x1c\x1b\0\xe9\x81",
  "\\X0D\\",
  "\\XE9\\",
  "\\XE697A5\\",
  "\\F\\",
  '""',
  "\xe6\x97\xa5",
])
  .map((text) => text.slice(0, 14));
const usually = (...values: string[]) => fc.oneof({ weight: 8, arbitrary: fc.constantFrom(...values) }, noise);
const joined = (separator: string, ...parts: fc.Arbitrary<string>[]) =>
  fc.tuple(...parts).map((all) => all.join(separator));

// NEW stands for a control id that has not come before.
const id = usually("NEW", "NEW", "NEW", "1", "OURS", "");
const asks = usually("", "AL", "AL", "NE", "ER", "SU");
const opening = [
  usually("^~\\&", "^~\\&", "^~\\&#", "^~", "^~&", "-.:+", "~^&\\"),
  usually("WARD"),
  usually("500", "500^ward.test:1^DNS", ""),
  usually("LAB", "REPLY", "THROW", "NOBODY"),
  usually("600"),
  usually("20300101"),
  usually(""),
];
const msa = joined("|", fc.constant("MSA"), usually("AA", "AE", "AR", "CA", "CE"), id, usually(""));
const header = joined(
  "|",
  fc.constant("MSH"),
  ...opening,
  usually("ADT^A08", "ACK", "ACK^A08", ""),
  id,
  usually("T"),
  usually("2.5", "2.1"),
  fc.constant("|"),
  asks,
  asks,
  usually(""),
  usually("", "ASCII", "8859/1", "8859/5", "UNICODE UTF-8", "BIG-5", "ISO IR87", "GB 18030-2000"),
);
const message = joined("\r", header, fc.oneof(msa, usually("PID|1")), usually(""));
const hloName = usually("", "PROCESSING ID=T ACCEPT ACK TYPE=AL APP ACK TYPE=AL ");
const batchHeader = joined("|", fc.constantFrom("BHS", "BHS", "FHS"), ...opening, hloName, usually(""), id, id);
const members = fc.array(message, { maxLength: 3 }).map((all) => all.join("\r"));
const frame = fc.oneof(message, message, members, joined("\r", batchHeader, members, usually("BTS|1", "")), noise);

let made = 0;
/** Text of one byte a character, which holds nothing that would end its frame or start another. */
function asOneFrame(text: string) {
  // deno-lint-ignore no-control-regex
  const whole = Buffer.from(text, "latin1").toString("latin1").replace(/\x1c+(?=\r)|\x0b+(?=MSH|[BF]HS)/g, "");
  return whole.replaceAll("NEW", () => `N${++made}`);
}

const handlers: Record<string, Handler> = {
  lab() {},
  reply(message, context) {
    for (const member of message.messages()) context.reply({ member, text: member.get("MSH-4") });
  },
  fail() {
    throw new Error("no bed | für 日 ^ \r here");
  },
};
const applications = { LAB: { handler: "lab" }, REPLY: { handler: "reply" }, THROW: { handler: "fail" } };

/** Waits until nothing is queued, and fails at once if the engine reports an error of its own. */
function drained({ engine, told, events }: Awaited<ReturnType<typeof testEngine>>) {
  return eventually(async () => {
    assert.deepEqual([...told("error"), ...told("store-failed")], []);
    return (await engine.queueCounts()).in === 0 && events.splice(0);
  });
}

for (const profile of ["standard", "vista"] as const) {
  Deno.test(`fuzz: a ${profile} listener judges every frame, stores what it accepts, and goes on filing`, async () => {
    const links = { WARD: { host: "127.0.0.1", port: freePort(), station: "500" } };
    await using site = await testEngine({ db: ":memory:", handlers, config: { profile, applications, links } });
    await site.engine.links.shutDown("WARD");
    const { port } = await site.engine.listen({ port: 0 });
    await fc.assert(
      fc.asyncProperty(fc.array(frame, { minLength: 1, maxLength: 3 }), async (texts) => {
        site.events.length = 0;
        const sent = texts.map(asOneFrame);
        await Promise.all(sent.map(async (text) => {
          using wire = await Wire.to(port);
          await wire.send(text);
          await wire.socket.closeWrite();
          for (let answer; (answer = await wire.next()) !== undefined;) assert.match(answer, /^(MSH|BHS)/);
        }));
        const [received, empty] = [site.told("received"), site.told("empty-frame")];
        await drained(site);
        const blank = sent.filter((text) => [...text].every((character) => "\0\t\n\r ".includes(character))).length;
        assert.deepEqual([received.length, empty.length], [sent.length - blank, blank]);
        for (const { id, bytes } of received.filter(({ verdict }) => verdict === "accepted")) {
          assert.deepEqual(Buffer.from((await site.engine.message(id!)).toBytes()), Buffer.from(bytes));
        }
      }),
      { ...fuzzing(100, WEIGHT), plugins: [fc.timeout(20_000)], endOnFailure: true },
    );
  });

  Deno.test(`fuzz: a ${profile} client takes nothing but a positive ack of its own message for acceptance`, async () => {
    let script = "";
    await using peer = mockPeer(async (frame, wire) => {
      if (field(frame, "MSH", 9) === "ADT^A08") await wire.write(script).then(() => wire.socket.closeWrite());
    });
    const config = { profile, applications: { WARD: { messages: { "ACK^A08": { handler: "lab" } } } } };
    await using site = await testEngine({ db: ":memory:", handlers, config });
    await site.engine.start();
    const plausible = fc.tuple(usually("AA", "CA", "AE", "CR"), usually("OURS", "OURS ", "1")).map((all) =>
      ack(...all)
    );
    const piece = fc.oneof(fc.oneof(frame, plausible).map((text) => framed(asOneFrame(text))), noise);
    await fc.assert(
      fc.asyncProperty(
        fc.constantFrom("", "AL|NE", "AL|AL", "SU|ER"),
        fc.array(piece, { maxLength: 4 }),
        async (acks, all) => {
          const id = `S${++made}.`;
          script = all.join("").replaceAll("OURS", id);
          const delivery = await site.engine.sendNow(sample({ id, acks }), { to: peer.address });
          await drained(site);
          const said = (codes: string) => new RegExp(`MSA\\|[^|]*${codes}[^|]*\\|${id}`).test(script);
          const { status } = (await site.engine.record(delivery.id!))!;
          if (delivery.result === "accepted" || status !== "error") assert.ok(said("[AC]A"));
          else assert.ok(delivery.result === "no-answer" || (delivery.result === "refused" && said("")));
        },
      ),
      { ...fuzzing(100, WEIGHT), plugins: [fc.timeout(20_000)], endOnFailure: true },
    );
  });
}
