import assert from "node:assert/strict";
import { gzipSync } from "node:zlib";
import * as fc from "fast-check";
import { readCaptures } from "../../../trace/capture/capture.ts";
import { Trace } from "../../../trace/trace.ts";
import { hlo, scratch } from "../../support/cli.ts";
import { fuzzing } from "../../support/fuzz.ts";
import { mockPeer } from "../../support/wire.ts";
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
  TWO,
} from "./packets.ts";

const hex = (text: string) => Buffer.from(text.replaceAll(" ", ""), "hex");
const found = async (records: Uint8Array[]) => brief(await steps([HEADER, ...records]));
const notes = async (records: Uint8Array[]) =>
  (await steps([HEADER, ...records])).flatMap((step) => step.event === "note" ? [step.text] : []).join();

/** The record with another packet in it. */
function holding(record: Buffer, ...parts: Uint8Array[]) {
  const copy = Buffer.concat([record.subarray(0, 16), ...parts]);
  for (const at of [8, 12]) copy.writeUInt32LE(copy.length - 16, at);
  return copy;
}

function inIp(record: Buffer, protocol: number, payload: Buffer, { place = 0, id = 0 } = {}) {
  const header = hex("4500 0000 0000 0000 0900 0000 7f000001 7f000001");
  [20 + payload.length, id, place].forEach((half, at) => header.writeUInt16BE(half, 2 + at * 2));
  header[9] = protocol;
  return holding(record, header, payload);
}

const ETHERNET = `${"00".repeat(12)}0800`;
const TUNNELS: Record<string, [number, string]> = {
  "VXLAN": [17, `1234 12b5 0000 0000 08000000 00002a00 ${ETHERNET}`],
  "VXLAN on another port": [17, `1234 2118 0000 0000 08000000 00002a00 ${ETHERNET}`],
  "Geneve with options": [17, `1234 17c1 0000 0000 0200 6558 00002a00 0108010100000000 ${ETHERNET}`],
  "Geneve with bare IP": [17, "1234 17c1 0000 0000 0000 0800 00002a00"],
  "GRE with a checksum and a key": [47, "a000 0800 00000000 00000007"],
  "GRE with Ethernet": [47, `0000 6558 ${ETHERNET}`],
  "ERSPAN I": [47, `0000 88be ${ETHERNET}`],
  "ERSPAN II": [47, `1000 88be 00000001 1000000100000000 ${ETHERNET}`],
  "ERSPAN III": [47, `1000 22eb 00000001 200000010000000000000000 ${ETHERNET}`],
  "ERSPAN III with a second header": [47, `1000 22eb 00000001 200000010000000000000001 ${"00".repeat(8)} ${ETHERNET}`],
  "IP in IP": [4, ""],
};
const tunnelled = (record: Buffer, [protocol, header]: [number, string]) =>
  inIp(record, protocol, Buffer.concat([hex(header), record.subarray(16)]));

Deno.test("mirrored traffic is read inside each tunnel, and inside two", async () => {
  for (const [name, tunnel] of Object.entries(TUNNELS)) {
    const once = FIRST.map((record) => tunnelled(record, tunnel));
    assert.deepEqual(await found(once), ONE, name);
    assert.deepEqual(await found(once.map((record) => tunnelled(record, TUNNELS.VXLAN))), ONE, name);
  }
});

function fragmentsOf(record: Buffer, id: number, version = 4) {
  const [protocol, payload] = [record[25], record.subarray(36)];
  return Array.from({ length: Math.ceil(payload.length / 48) }, (_, n) => {
    const [part, more] = [payload.subarray(n * 48, n * 48 + 48), (n + 1) * 48 < payload.length];
    if (version === 4) return inIp(record, protocol, part, { id, place: n * 6 | (more ? 0x2000 : 0) });
    const header = hex(`60000000 0000 2c09 ${`${"00".repeat(15)}01`.repeat(2)} 0600 0000 00000000`);
    header.writeUInt16BE(8 + part.length, 4);
    header.writeUInt16BE(n * 48 | +more, 42);
    header.writeUInt32BE(id, 44);
    return holding(record, header, part);
  });
}

Deno.test("IP fragments are joined in any order, and missing ones are named", async () => {
  const mirrored = FIRST.map((record) => tunnelled(record, TUNNELS.VXLAN));
  for (const [records, version] of [[FIRST, 4], [FIRST, 6], [mirrored, 4]] as const) {
    for (const isReversed of [false, true]) {
      const split = records.map((record, id) => fragmentsOf(record, id, version));
      const all = split.flatMap((parts) => isReversed ? parts.reverse() : parts);
      assert.deepEqual(await found(all), ONE);
      assert.match(await notes(all), /^joined \d packets from IP fragments$/);
    }
  }
  const filtered = await steps([HEADER, ...OPEN, fragmentsOf(FIRST[2], 1)[0], FIRST[3]]);
  assert.match(filtered.find((step) => step.event === "finding")!.evidence, /IP fragments/);
});

Deno.test("fuzz: damaged tunnels and fragments give steps", async () => {
  const records = Object.values(TUNNELS).flatMap((tunnel, id) => {
    const record = tunnelled(FIRST[2], tunnel);
    return [record, ...fragmentsOf(record, id), ...fragmentsOf(FIRST[2], id, 6)];
  });
  const edits = fc.array(fc.tuple(fc.nat(110), fc.nat(255)), { maxLength: 4 });
  await fc.assert(
    fc.asyncProperty(edits, fc.integer({ min: 1, max: 200 }), async (edits, kept) => {
      const damaged = records.map((record) => {
        const bytes = Buffer.from(record.subarray(16, 16 + kept));
        for (const [at, byte] of edits) bytes[at] = byte;
        return holding(record, bytes);
      });
      assert.equal((await steps([HEADER, ...damaged])).at(-1)?.event, "summary");
    }),
    fuzzing(100, 10),
  );
});

Deno.test("a connection on both sides of a NAT is read once, or with a warning if the sides are far apart", async () => {
  const behind = (record: Buffer) => {
    const copy = Buffer.from(record);
    copy[copy.readUInt16BE(36) === 2575 ? 31 : 35] = 2;
    return copy;
  };
  for (const records of [[...FIRST, ...second], [...FIRST.slice(2), ...second]]) {
    const both = records.flatMap((record) => [record, behind(record)]);
    assert.deepEqual(await found(both), [...ONE, ...TWO]);
    assert.match(await notes(both), /NAT: it is read once$/);
  }
  assert.match(await notes([...FIRST, ...FIRST.map(behind)]), /NAT: both are shown/);
  const other = [...OPEN, packet(false, 0, 0, message("M2")), packet(true, 0, M, ack("M2"))].map(behind);
  assert.equal((await found(FIRST.flatMap((record, at) => [record, other[at]]))).length, 4);
});

Deno.test("bytes that TCP never acknowledged are the network's fault, and neither end's", async () => {
  const tries = [1, 2, 4, 8, 16, 32, 64].map((at) => packet(false, M, A, message("M2"), { at }));
  const ends = [[], [packet(false, 2 * M, A, "", { flags: RST, at: 70 })], [
    packet(false, 2 * M, A, "", { flags: FIN | ACK, at: 70 }),
  ]];
  for (const end of ends) {
    assert.deepEqual(await found([...FIRST, ...tries, ...end]), [...ONE, "client M2", "packets-lost"]);
  }
  const recovered = [...FIRST, ...tries.slice(0, 3), packet(true, A, 2 * M, ack("M2"), { at: 4 })];
  assert.deepEqual(await found(recovered), [...ONE, ...TWO]);
  const tail = packet(false, M + 30, A, message("M2").slice(30), { at: 1 });
  const atReceiver = [
    ...FIRST,
    tail,
    packet(true, A, M, "", { at: 1 }),
    packet(false, 2 * M, A, "", { flags: RST, at: 40 }),
  ];
  assert.deepEqual(await found(atReceiver), [...ONE, "packets-lost"]);
});

Deno.test("HL7 over HTTP is named, and other HTTP is not", async () => {
  const post = (body: string) => [...OPEN, packet(false, 0, 0, `POST /in HTTP/1.1\r\nHost: a\r\n\r\n${body}`)];
  for (const body of [message("M1").slice(1, -2), JSON.stringify({ hl7: message("M1").slice(1, -2) })]) {
    assert.deepEqual([await found(post(body)), await notes(post(body))], [["not-mllp"], ""]);
  }
  assert.match(await notes(post("hello")), /found no HL7/);
});

const IDS = ["M1", "M2", "M3"];
/** Each message in two packets, a second apart. */
const LONG = [
  ...OPEN,
  ...IDS.flatMap((id, n) => [
    packet(false, n * M, n * A, message(id).slice(0, 30), { at: 2 * n + 1 }),
    packet(false, n * M + 30, n * A, message(id).slice(30), { at: 2 * n + 2 }),
    packet(true, n * A, (n + 1) * M, ack(id), { at: 2 * n + 2 }),
  ]),
];

Deno.test("packets that are shared among files in any way are one stream", async () => {
  const shares = fc.array(fc.nat(3), { minLength: LONG.length, maxLength: LONG.length });
  await fc.assert(
    fc.asyncProperty(shares, async (shares) => {
      const files = [0, 1, 2, 3].map((n) => ({
        name: `${n}.pcap`,
        bytes: () => [HEADER, ...LONG.filter((_, at) => shares[Math.max(at, 2)] === n)],
      }));
      const all = await Array.fromAsync(new Trace(RULES).follow(readCaptures(files)));
      assert.deepEqual(brief(all), await found(LONG));
    }),
    fuzzing(100, 10),
  );
});

Deno.test("replay and the file commands read rotated captures as one, whatever their names", async () => {
  using folder = scratch();
  const file = (from: number, to?: number) => Buffer.concat([HEADER, ...LONG.slice(from, to)]);
  const files = [
    folder.write("c.pcap", file(0, 3)),
    folder.write("b.gz", gzipSync(file(3, 6))),
    folder.write("a.pcap", file(6)),
  ];
  for (const words of [files.toReversed(), [folder.dir]]) {
    assert.match((await hlo(["replay", ...words])).stdout, /3 messages on 1 connection: 3 accepted\n.*\nno findings/);
    assert.partialDeepStrictEqual(await hlo(["get", "MSH-10", ...words]), { code: 0, stdout: "M1\nM2\nM3\n" });
  }
  assert.match((await hlo(["replay", files[0], files[2]])).stdout, /findings: capture-gap/);
  folder.write("damaged.pcap", Buffer.concat([HEADER, Buffer.alloc(20, 0xff)]));
  const { code, stdout, stderr } = await hlo(["get", "MSH-10", folder.dir]);
  assert.deepEqual([code, stdout], [2, "M1\nM2\nM3\n"]);
  assert.match(stderr, /damaged\.pcap was not read/);
});

Deno.test("replay --pace keeps the pauses of a capture, shortened", async () => {
  await using peer = mockPeer();
  const stdin = Buffer.concat([HEADER, ...FIRST, packet(false, M, A, message("M2"), { at: 600 })]);
  const events = (await hlo(["replay", "--to", peer.address, "--pace", "1000", "--json"], { stdin })).json();
  const [connected, last] = [events[0], events.findLast(({ event, from }) => event === "frame" && from === "client")];
  assert.equal(last.controlId, "M2");
  assert.ok(Date.parse(last.time) - Date.parse(connected.time) >= 300);
});
