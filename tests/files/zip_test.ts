import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { crc32, deflateRawSync, gzipSync } from "node:zlib";
import { readSendInputs } from "../../core/engine/outbound/send_input.ts";
import { readInputs } from "../../core/files/message_files.ts";
import { readRuns } from "../../core/files/reader.ts";
import { MSH } from "../codec/samples.ts";
import { scratch } from "../support/cli.ts";

type Member = { name: string; content: string | Uint8Array; size?: number; sum?: number; flags?: number };

function numbers(...fields: [value: number, size: number][]) {
  return Buffer.concat(fields.map(([value, size]) => Buffer.from(Uint32Array.of(value).buffer).subarray(0, size)));
}

function zip(members: Member[]) {
  const [files, index]: Buffer[][] = [[], []];
  for (const member of members) {
    const [name, content] = [Buffer.from(member.name), Buffer.from(member.content)];
    const { size = content.length, sum = crc32(content), flags = 0 } = member;
    const packed = deflateRawSync(content);
    const facts = numbers([20, 2], [flags, 2], [8, 2], [0, 4], [sum, 4], [packed.length, 4], [size, 4], [
      name.length,
      4,
    ]);
    index.push(
      Buffer.from("PK\x01\x02\x14\0"),
      facts,
      Buffer.alloc(10),
      numbers([Buffer.concat(files).length, 4]),
      name,
    );
    files.push(Buffer.from("PK\x03\x04"), facts, name, packed);
  }
  const [body, list] = [files, index].map((pieces) => Buffer.concat(pieces));
  const end = numbers([0, 4], [members.length, 2], [members.length, 2], [list.length, 4], [body.length, 4], [0, 2]);
  return Buffer.concat([body, list, Buffer.from("PK\x05\x06"), end]);
}

const withId = (id: string) => `${MSH.replace("|1|T|", `|${id}|T|`)}\r`;

async function readZip(bytes: Uint8Array) {
  using folder = scratch();
  const told: string[] = [];
  const short = (text: string) => text.replaceAll(`${folder.dir}/`, "");
  const tell = (text: string) => void told.push(short(text));
  const host = { readRuns, onWarning: tell, onBroken: (error: Error) => tell(`error: ${error.message}`) };
  const found: string[] = [];
  try {
    for await (const { file, message } of readInputs([folder.write("a.zip", bytes)], {}, host)) {
      found.push(`${short(file)} ${message.get("MSH-10")}`);
    }
  } catch (error) {
    host.onBroken(error as Error);
  }
  assert.equal([...Deno.readDirSync(folder.dir)].length, 1);
  return { found, told };
}

Deno.test("a ZIP is read as a folder is, also inside gzip, and its names stay text", async () => {
  const archive = zip([
    { name: "b.hl7", content: withId("3") + withId("4") },
    { name: "README", content: "An export" },
    { name: "a/", content: "" },
    { name: "a\\é\x1b[2J.gz", content: gzipSync(withId("2")) },
    { name: "../up.json", content: JSON.stringify([withId("1")]) },
  ]);
  for (const bytes of [archive, gzipSync(archive)]) {
    assert.deepEqual(await readZip(bytes), {
      found: ["a.zip/../up.json 1", "a.zip/a/é<ESC>[2J.gz 2", "a.zip/b.hl7 3", "a.zip/b.hl7 4"],
      told: ["passed over 1 file with no HL7: a.zip/README"],
    });
  }
});

Deno.test("a file of a ZIP that cannot be read is named, and the rest are read", async () => {
  const content = withId("1");
  const bad: [Member, RegExp][] = [
    [{ name: "a", content, sum: 1 }, /damaged/],
    [{ name: "a", content, size: 10 }, /damaged/],
    [{ name: "a", content, flags: 1 }, /encrypted/],
    [{ name: "a", content: zip([{ name: "inner", content }]) }, /it is a ZIP archive/],
  ];
  for (const [member, cause] of bad) {
    const { found, told } = await readZip(zip([member, { name: "b", content }]));
    assert.deepEqual(found, ["a.zip/b 1"]);
    assert.match(told.join(), new RegExp(`^error: cannot read a.zip/a: .*${cause.source}`));
  }
});

Deno.test("a ZIP that is cut off, holds no HL7 or expands too far is refused", async () => {
  const content = withId("1");
  const blanks = Buffer.concat(Array(80).fill(gzipSync(Buffer.alloc(1 << 20, " "))));
  const refused: [Uint8Array, RegExp][] = [
    [zip([{ name: "a", content }]).subarray(0, -30), /damaged or cut off/],
    [zip([{ name: "a", content: "words" }]), /found no message: passed over 1 file/],
    [zip([{ name: "[Content_Types].xml", content }]), /Office document/],
    [zip([{ name: "a", content }, { name: "b", content, size: 2 ** 31 }]), /expands to more than/],
    [zip([{ name: "a.gz", content: blanks }, { name: "b", content }]), /expands to more than/],
  ];
  for (const [bytes, cause] of refused) {
    const { found, told } = await readZip(bytes);
    assert.deepEqual([found, told.length], [[], 1]);
    assert.match(told[0], new RegExp(`^error: .*${cause.source}`));
  }
});

Deno.test("a ZIP is not sent, as a folder is not", async () => {
  using folder = scratch();
  const file = folder.write("a.zip", zip([{ name: "a", content: withId("1") }]));
  const host = { readRuns, onWarning() {}, onBroken() {} };
  await assert.rejects(readSendInputs([file], {}, host).next(), /cannot send .*: it is a ZIP archive/);
});
