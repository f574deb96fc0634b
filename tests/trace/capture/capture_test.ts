import assert from "node:assert/strict";
import * as fc from "fast-check";
import { framingOf } from "../../../core/net/mllp/framing.ts";
import { readCaptures } from "../../../trace/capture/capture.ts";
import { Trace } from "../../../trace/trace.ts";
import { hlo, ROOT } from "../../support/cli.ts";
import { fuzzing, ours } from "../../support/fuzz.ts";
import {
  A,
  ACK,
  ack,
  brief,
  FIN,
  FIRST,
  HEADER,
  M,
  message,
  ONE,
  OPEN,
  packet,
  RST,
  RULES,
  second,
  steps,
  SYN,
  syn,
  TWO,
} from "./packets.ts";

const SAMPLE = `${ROOT}testdata/captures/lab.pcap`;
const LEFT = [...FIRST.slice(0, 3), packet(false, M, 0, "", { flags: FIN | ACK }), packet(true, 0, M + 1, ack("M1"))];
const LAST_FIN = packet(true, A, M + 1, "", { flags: FIN | ACK });

const CASES: Record<string, [Uint8Array[], string[]]> = {
  "a sender that had gone": [[...LEFT, packet(false, M + 1, 0, "", { flags: RST })], [...ONE, "sender-gave-up"]],
  "its reset behind both closes": [[...LEFT, LAST_FIN, packet(false, M + 1, 0, "", { flags: RST })], [
    ...ONE,
    "sender-gave-up",
  ]],
  "a half-close": [[...LEFT, LAST_FIN, packet(false, M + 1, A + 1)], ONE],
  "every packet twice": [FIRST.flatMap((p) => [p, p]), ONE],
  "an ack captured before its message": [[...FIRST, second[1], second[0]], [...ONE, ...TWO]],
  "a start inside a frame": [[packet(false, 9, 0, message("M1").slice(9)), FIRST[3], ...second], [
    "server RM1",
    ...TWO,
  ]],
  "an end inside a frame": [[...FIRST, packet(false, M, A, message("M2").slice(0, 20))], ONE],
  "a listener that sends": [[...OPEN, packet(true, 0, 0, message("M1")), packet(false, 0, M, ack("M1"))], ONE],
  "a gap": [[...OPEN, packet(false, 0, 0, message("M1").slice(0, 20)), FIRST[3], ...second], [
    "capture-gap",
    "server RM1",
    ...TWO,
  ]],
  "a snapshot length": [[...OPEN, packet(false, 0, 0, message("M1"), { snap: 60 }), FIRST[3]], [
    "capture-truncated",
    "server RM1",
  ]],
  "a cut file": [[...FIRST, second[0].subarray(0, 30)], [...ONE, "capture-truncated"]],
  "a refusal": [[syn(), packet(true, 0, 0, "", { flags: RST | ACK })], ["connection-refused"]],
  "a refusal before the traffic": [[
    packet(false, 77, 0, "", { flags: SYN }),
    packet(true, 0, 78, "", { flags: RST | ACK }),
    ...FIRST,
  ], ["connection-refused", ...ONE]],
  "unanswered SYNs": [[syn(), syn(1), syn(3)], ["unreachable"]],
  "retransmissions after silence": [
    [...FIRST, ...[900, 901, 903].map((at) => packet(false, M, A, message("M2"), { at }))],
    [...ONE, "client M2", "idle-drop"],
  ],
  "a zero window": [[...FIRST, ...[1, 3].map((at) => packet(true, A, M, "", { window: 0, at }))], [
    ...ONE,
    "peer-not-reading",
  ]],
  "a new SYN on old ports": [
    [
      ...FIRST,
      packet(false, 499, 0, "", { flags: SYN }),
      packet(false, 500, 0, message("M2")),
      packet(true, 0, 500 + M, ack("M2")),
    ],
    [...ONE, ...TWO],
  ],
};
for (const [name, [packets, expected]] of Object.entries(CASES)) {
  Deno.test(`a capture with ${name}`, async () => assert.deepEqual(brief(await steps([HEADER, ...packets])), expected));
}

Deno.test("a message that goes on to another receiver is no duplicate, and one that goes to the same is", async () => {
  const moved = (from: number, to: number) =>
    FIRST.map((record) => {
      const copy = Buffer.from(record);
      for (const at of [36, 38]) if (copy.readUInt16BE(at) === from) copy.writeUInt16BE(to, at);
      return copy;
    });
  assert.deepEqual(brief(await steps([HEADER, ...FIRST, ...moved(2575, 2576)])), [...ONE, ...ONE]);
  assert.ok(brief(await steps([HEADER, ...FIRST, ...moved(4000, 4001)])).includes("duplicate-id"));
});

Deno.test("TLS is named, and is no finding", async () => {
  const [note] = await steps([HEADER, ...OPEN, packet(false, 0, 0, "\x16\x03\x01\0\0")]);
  assert.match(note.event === "note" ? note.text : "", /1 TLS connection.*:2575/);
});

Deno.test("a capture and a recording of one exchange give the same frames and findings", async () => {
  for (const reply of [ack("M1"), ack("M9"), `${ack("M1")}\n`, ack("M1").slice(1), ack("M1").replace("AA", "AR")]) {
    const trace = new Trace(RULES);
    const base = { connection: 1, time: 0 };
    const recorded = [
      trace.push({ ...base, event: "connected", role: "proxy", peer: "a", tls: false }),
      trace.push({ ...base, event: "bytes", from: "client", bytes: Buffer.from(message("M1")) }),
      trace.push({ ...base, event: "bytes", from: "server", bytes: Buffer.from(reply) }),
      trace.push({ ...base, event: "closed", by: "client", reason: "peer" }),
    ].flat();
    const close = [
      packet(false, M, reply.length, "", { flags: FIN | ACK }),
      packet(true, reply.length, M + 1, "", { flags: FIN | ACK }),
    ];
    assert.deepEqual(
      brief(await steps([HEADER, ...FIRST.slice(0, 3), packet(true, 0, M, reply), ...close])),
      brief(recorded),
    );
  }
});

Deno.test("any stream comes out whole from packets that are repeated, reordered and overlapping", async () => {
  const cuts = fc.array(
    fc.record({
      size: fc.integer({ min: 1, max: 60 }),
      back: fc.nat(30),
      order: fc.array(fc.nat(99), { minLength: 1, maxLength: 3 }),
    }),
    { minLength: 1, maxLength: 30 },
  );
  const starts = fc.oneof(fc.integer({ min: -300, max: 0 }), fc.integer());
  await fc.assert(
    fc.asyncProperty(fc.uint8Array({ maxLength: 400, size: "max" }), cuts, starts, async (body, cuts, start) => {
      const text = message("M1") + Buffer.from(body).toString("latin1");
      const sent = [];
      for (let at = 0, i = 0; at < text.length; i++) {
        const { size, back, order } = cuts[i % cuts.length];
        const from = Math.max(0, at - back);
        const bytes = packet(false, start + from, 0, text.slice(from, at += size));
        sent.push(...order.map((rank) => ({ rank, bytes })));
      }
      const packets = sent.sort((a, b) => a.rank - b.rank).map(({ bytes }) => bytes);
      const seen = await Array.fromAsync(
        readCaptures([{ bytes: [HEADER, packet(false, start - 1, 0, "", { flags: SYN }), ...packets] }]),
      );
      assert.equal(Buffer.concat(seen.flatMap((s) => s.event === "bytes" ? [s.bytes] : [])).toString("latin1"), text);
    }),
    fuzzing(200, 10),
  );
});

Deno.test("fuzz: a damaged capture gives steps or our own error", async () => {
  const words = (...all: number[]) => new Uint8Array(Uint32Array.from(all).buffer);
  const blocks = FIRST.map((record) => {
    const size = record.length - 16;
    const total = 32 + Math.ceil(size / 4) * 4;
    return Buffer.concat([
      Buffer.concat([words(6, total, 0, 0, 0, size, size), record.subarray(16)], total - 4),
      words(total),
    ]);
  });
  const pcapng = Buffer.concat([
    words(0x0a0d0d0a, 28, 0x1a2b3c4d, 1, -1, -1, 28, 1, 28, 101, 0, 0x10009, 9, 28),
    ...blocks,
  ]);
  assert.deepEqual(brief(await steps([...pcapng].map((byte) => Uint8Array.of(byte)))), ONE);
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 8 });
  await fc.assert(
    fc.asyncProperty(fc.constantFrom<Uint8Array>(pcapng, Deno.readFileSync(SAMPLE)), edits, async (file, edits) => {
      const bytes = new Uint8Array(file);
      for (const [at, byte] of edits) bytes[at % bytes.length] = byte;
      await steps([bytes]).then((all) => assert.equal(all.at(-1)?.event, "summary"), ours);
    }),
    fuzzing(300, 10),
  );
});

Deno.test("a file command reads the messages in a capture", async () => {
  assert.equal((await hlo(["get", "MSH-10", SAMPLE])).stdout, "LAB1\nLAB2\n");
});

Deno.test("every link type is read, with padding, and with the IP length of 0 that offloading leaves", async () => {
  const zeros = (count: number) => "00".repeat(count);
  const links = [[1, `${zeros(12)}0800`], [1, `${zeros(12)}88a80001810000020800`], [113, `${zeros(14)}0800`], [
    276,
    `0800${zeros(18)}`,
  ], [0, "02000000"]] as const;
  for (const [type, link] of links) {
    for (const offloaded of [false, true]) {
      const header = Buffer.from(HEADER);
      header.writeUInt32LE(type, 20);
      const records = FIRST.map((bare) => {
        const ip = Buffer.from(bare.subarray(16));
        if (offloaded) ip.writeUInt16BE(0, 2);
        const record = Buffer.concat([
          bare.subarray(0, 16),
          Buffer.from(link, "hex"),
          ip,
          Buffer.alloc(offloaded ? 0 : 6),
        ]);
        for (const at of [8, 12]) record.writeUInt32LE(record.length - 16, at);
        return record;
      });
      assert.deepEqual(brief(await steps([header, ...records])), ONE);
    }
  }
});

Deno.test("a capture is read in the framing that is given, whichever end sends", async () => {
  for (const [framing, start, end] of [["02:03", "\x02", "\x03"], [":1C", "", "\x1c"], ["3C3C:3E3E", "<<", ">>"]]) {
    const [sent, answer] = [message("M1"), ack("M1")].map((text) => start + text.slice(1, -2) + end);
    const packets = [HEADER, ...OPEN, packet(true, 0, 0, sent), packet(false, 0, sent.length, answer)];
    const seen = readCaptures([{ bytes: packets }], { framing: framingOf({ framing }) });
    assert.deepEqual(brief(await Array.fromAsync(new Trace({ ...RULES, framing }).follow(seen))), ONE, framing);
  }
});
