// The limits of a listener and a client, and input that would make their work grow faster than its size.
import assert from "node:assert/strict";
import { DEFAULTS } from "../../core/engine/config/settings.ts";
import { systemClock } from "../../core/base/clock.ts";
import { type Config, type Handler, openEngine } from "../../mod.ts";
import { scratch } from "../support/cli.ts";
import { eventually } from "../support/clock.ts";
import { records } from "../support/engine.ts";
import { ack, answers, field, framed, mockPeer, sample, Wire } from "../support/wire.ts";
import { MIB, type Trial } from "./file_limits.ts";

const QUICK = { ...DEFAULTS.limits, frameBytes: 2 * MIB, bufferedBytes: 16 * MIB, batchMessages: 4000 };
const TINY = "MSH|^~\\&|||LAB||||A^B|ID|T|2.5\r";

const handlers: Record<string, Handler> = {
  lab: (_, context) => void context.record.id,
  backwards(batch, context) {
    for (const member of [...batch.messages()].reverse()) context.reply({ member });
  },
  never: (_, { signal }) => new Promise((resolve) => signal.addEventListener("abort", resolve)),
};

/** A listening engine. Unlike a test's, it keeps no events, which would hold every byte. */
async function listening(full: boolean, config: Config = {}) {
  const folder = scratch();
  const limits = { ...full ? DEFAULTS.limits : QUICK, ...config.limits };
  const options = { applications: { LAB: { handler: "lab" } }, ...config, limits, listeners: [{ port: 0 }] };
  const engine = await openEngine({ db: folder.path("hlo.db"), config: options, handlers });
  const [{ port }] = await engine.start();
  const errors: unknown[] = [];
  engine.on((event) => event.event === "error" && errors.push(event));
  return {
    engine,
    limits,
    port,
    async ask(text: string) {
      using wire = await Wire.to(port);
      await wire.send(text).catch(() => {});
      return await wire.next();
    },
    /** It must have met no error of its own, and must still work. */
    async [Symbol.asyncDispose]() {
      using _ = folder;
      await using _engine = engine;
      assert.deepEqual(errors, []);
      assert.deepEqual(answers(await this.ask(sample({ id: "NEXT", acks: "AL|NE" }))), ["CA NEXT"]);
    },
  };
}

const numbered = (count: number, text: string) =>
  Array.from({ length: count }, (_, at) => text.replaceAll("ID", `${at}`)).join("");

/** A message of this size, whose `@` has grown into a run of `unit`. */
function swollen(text: string, unit: string, size: number) {
  return text.replace("@", () => unit.repeat((size - text.length + 1) / unit.length));
}

function floodedFrame(text: string, unit: string, answer: RegExp): Trial {
  return async (full) => {
    for (const profile of full ? ["standard", "vista"] as const : [undefined]) {
      await using site = await listening(full, { profile });
      const got = await site.ask(swollen(text, unit, site.limits.frameBytes));
      assert.match(got?.slice(0, 1000) ?? "", answer);
    }
  };
}

const enhanced = (options = {}) => sample({ acks: "AL|NE", ...options });

export const WIRE_TRIALS: Record<string, Trial> = {
  "a frame": async (full) => {
    await using site = await listening(full);
    const text = (more: number) => swollen(sample({ body: "NTE|@\r" }), "x", site.limits.frameBytes + more);
    assert.deepEqual(answers(await site.ask(text(0))), ["AA M1"]);
    assert.match((await site.ask(text(1)))!, /MSA\|AR\|M1\|.*OVER THE LIMIT/);
  },
  "unfinished frames": async (full) => {
    await using site = await listening(full, { timeouts: { frame: 600 } });
    const { frameBytes, bufferedBytes } = site.limits;
    let [taken, closed] = [0, ""];
    site.engine.on((event) => {
      if (event.event === "bytes") taken += event.bytes.length;
      if (event.event === "closed") closed ||= event.reason;
    });
    using wires = new DisposableStack();
    const start = `\x0b${"x".repeat(frameBytes)}`;
    for (let held = 0; held < bufferedBytes; held += frameBytes) await wires.use(await Wire.to(site.port)).write(start);
    await eventually(() => taken > bufferedBytes);
    assert.equal(closed, "");
    await wires.use(await Wire.to(site.port)).write("\x0bx");
    assert.equal(await eventually(() => closed), "over-budget");
    wires.dispose();
  },
  "segments in a frame": async (full) => {
    await using site = await listening(full, { limits: { frameBytes: 64 * MIB } });
    const text = (count: number) => sample({ id: `M${count}`, body: "Z\r".repeat(count - 1) });
    if (full) assert.deepEqual(answers(await site.ask(text(1e6))), ["AA M1000000"]);
    assert.match((await site.ask(text(1e6 + 1)))!, /MSA\|AR\|M1000001\|.*1000000 SEGMENTS/);
  },
  "a header": async (full) => {
    await using site = await listening(full);
    const text = (size: number) => `${swollen(sample({ version: "2.5|@", body: "" }), "1", size + 1)}PID|1\r`;
    assert.deepEqual(answers(await site.ask(text(65_536))), ["AA M1"]);
    assert.match((await site.ask(text(65_537)))!, /MSA\|AR\|M1\|.*65536 BYTES/);
  },
  "messages in a batch": async (full) => {
    await using site = await listening(full);
    const { batchMessages } = site.limits;
    assert.equal(
      answers(await site.ask(numbered(batchMessages, TINY))).filter((a) => /^AA/.test(a)).length,
      batchMessages,
    );
    // Our own client must take the refusal for one, or its queue would never move again.
    const to = `127.0.0.1:${site.port}`;
    const batch = numbered(batchMessages + 1, TINY);
    await assert.rejects(site.engine.sendNow(batch, { to }), /over the limit/);
    await using sender = await openEngine({ db: ":memory:", config: { limits: { batchMessages: batchMessages + 1 } } });
    const { result, text } = await sender.sendNow(batch, { to });
    assert.deepEqual([result, text], ["refused", `BATCH IS OVER THE LIMIT OF ${batchMessages} MESSAGES`]);
    const [kept] = await records(site.engine, { direction: "in", status: "error" });
    assert.equal(kept.size, batch.length);
    await assert.rejects(site.engine.reprocess(kept.id, { handler: "lab" }), /kept unread/);
  },
  "a batch that is answered backwards": async (full) => {
    await using site = await listening(full, { applications: { LAB: { handler: "lab", batchHandler: "backwards" } } });
    assert.equal(answers(await site.ask(numbered(site.limits.batchMessages, TINY))).length, site.limits.batchMessages);
  },
  "a batch of acks over a return link": async (full) => {
    await using site = await listening(full, { applications: { LAB: { handler: "lab" }, WARD: { handler: "lab" } } });
    const count = site.limits.batchMessages;
    await using peer = mockPeer((_, wire) => wire.send(ack("CA", "B1")));
    const batch = `BHS|^~\\&|WARD||LAB||||||B1\r${numbered(count, sample({ id: "ID", acks: "AL|AL", body: "" }))}`;
    const { id } = await site.engine.sendNow(batch, { to: peer.address });
    await site.ask(numbered(count, ack("AA", "ID").replace("K1|T|2.5", "KID|T|2.5|||AL|NE")));
    await site.engine.idle();
    assert.equal((await site.engine.record(id!))!.status, "success");
  },
  "a batch of acks for nothing, at a client": async (full) => {
    await using site = await listening(full);
    const strangers = numbered(site.limits.batchMessages, ack("AA", "XID"));
    await using peer = mockPeer(async (frame, wire, count) => {
      if (count === 300) await wire.send(strangers);
      await wire.send(ack("CA", field(frame, "MSH", 10)));
      if (count === 300) wire.close();
    });
    const send = (n: number) => site.engine.send(sample({ id: `M${n}`, acks: "AL|AL" }), { to: peer.address });
    await Promise.all(Array.from({ length: 300 }, (_, n) => send(n)));
    await site.engine.idle();
    assert.equal((await records(site.engine)).filter(({ commitAck }) => commitAck).length, 300);
  },
  "an answer of tiny messages, at a client": async (full) => {
    await using site = await listening(full);
    const answer = swollen("@", "MSH|^~\\&\r", site.limits.frameBytes);
    await using peer = mockPeer((_, wire) => wire.send(answer).then(() => wire.close()));
    assert.equal((await site.engine.sendNow(sample(), { to: peer.address })).result, "no-answer");
  },
  "one control id for every message": async (full) => {
    await using site = await listening(full, { applications: undefined });
    const count = full ? 10_000 : 200;
    using wire = await Wire.to(site.port);
    const sent = wire.write(numbered(count, framed(sample({ body: "NTE|ID\r" }))));
    for (let n = 0; n < count; n++) assert.deepEqual(answers(await wire.next()), ["AA M1"]);
    await sent;
  },
  "a peer that never reads its acks": async (full) => {
    await using site = await listening(full, { timeouts: { frame: full ? 20 : 0.3, linger: 0.1 } });
    let reason = "";
    site.engine.on((event) => event.event === "closed" && (reason ||= event.reason));
    using wire = await Wire.to(site.port);
    // Each ack repeats the long id, and so the buffers soon fill.
    const bytes = framed(enhanced({ id: "x".repeat(60_000) }));
    for (let sent = 0; !reason && await wire.write(bytes).then(() => true, () => false);) assert.ok(++sent < 5000);
    assert.equal(await eventually(() => reason), "stalled");
  },
  "a peer that outruns the handler": async (full) => {
    const applications = { LAB: { handler: "never" } };
    await using site = await listening(full, { applications, timeouts: { shutdown: 0.05 } });
    let [taken, lastAt] = [0, Infinity];
    site.engine.on((event) => event.event === "received" && (taken++, lastAt = event.time));
    using wire = await Wire.to(site.port);
    const text = swollen(sample({ body: "NTE|@\r" }), "x", site.limits.frameBytes / 4);
    (async () => {
      for (let n = 0; n < 40; n++) await wire.send(text.replace("M1", `M${n}`));
    })().catch(() => {});
    await eventually(() => taken >= 4 && systemClock.now() - lastAt > (full ? 2000 : 200));
    assert.equal(taken, 4);
  },
  "a frame of tiny messages": floodedFrame(`${enhanced()}@`, "MSH|^~\\&\r", /OVER THE LIMIT/),
  "a frame of line ends": floodedFrame(enhanced({ body: "NTE|@" }), "x\n", /MSA\|CE\|M1\|.*SEGMENTS/),
  "a frame of separators": floodedFrame(enhanced({ body: "MSA|@" }), "|", /MSA\|CA\|M1/),
  "a frame of escapes": floodedFrame(enhanced({ body: "MSA|CA|@" }), "\\F\\", /MSA\|CA\|M1/),
  "a frame of start bytes": floodedFrame(enhanced({ body: "NTE|@\r" }), "\x0b", /MSA\|CA\|M1/),
  "a header of separators": floodedFrame(enhanced({ acks: "AL|NE@" }), "|", /OVER THE LIMIT/),
  "a huge control id": floodedFrame(enhanced({ id: "@" }), "\\F\\", /MSH/),
};
