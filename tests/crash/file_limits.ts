// The fixed limits on files, paths and templates, each tried at its value and just past it.
import assert from "node:assert/strict";
import { readJsonObjects } from "../../core/files/json_reader.ts";
import { fixture, HloError, openEngine, parse, readMessages, readRows } from "../../mod.ts";
import { scratch } from "../support/cli.ts";

export const MIB = 1024 * 1024;
const MSH = "MSH|^~\\&|A|B|C|D|20300101||ADT^A08|1|T|2.5\r";

/** A trial, of the full size or a quick one. */
export type Trial = (full: boolean) => unknown;

async function edge(limit: number, refusal: RegExp, attempt: (size: number) => unknown) {
  await attempt(limit);
  await assert.rejects(
    async () => await attempt(limit + 1),
    (error) => error instanceof HloError && refusal.test(error.message),
  );
}

/** `size` bytes in all, in the pieces that a file is read in. */
async function* padded(start: string, size: number, end: string) {
  yield Buffer.from(start);
  const piece = Buffer.alloc(1 << 16, "x");
  for (let left = size - start.length - end.length; left > 0; left -= piece.length) yield piece.subarray(0, left);
  yield Buffer.from(end);
}

/** Reads a value that is nothing but `unit` in every way, then writes it. */
function flood(unit: string): Trial {
  return (full) => {
    const text = unit.repeat(((full ? 64 : 0.25) * MIB - 100) / unit.length);
    const message = parse(Buffer.from(`${MSH}NTE|1||${text}\r`));
    const value = message.get("NTE-3");
    assert.ok(value.length <= text.length);
    message.segment("NTE")!.forEachValue((each) => assert.equal(each, each === "1" ? each : value));
    assert.equal(message.segment("NTE")!.get(1), "1");
    assert.equal(message.set("NTE-1", 2).toBytes().length, MSH.length + text.length + 8);
    const third = text.slice(0, text.length / 3);
    assert.equal(message.set("NTE-2", third).get("NTE-2"), third);
  };
}

export const FILE_TRIALS: Record<string, Trial> = {
  "a message in a file": (full) =>
    full && edge(64 * MIB, /67108864 bytes/, (size) => Array.fromAsync(readMessages(padded(`${MSH}NTE|`, size, "\r")))),
  "segments in a file": (full) =>
    full &&
    edge(1e6, /1,?000,?000/, (count) => Array.fromAsync(readMessages([Buffer.from(MSH + "NTE|\r".repeat(count - 1))]))),
  "segments in a message": (full) =>
    full && edge(1e6, /1000000 segments/, (count) => parse(MSH + "NTE\r".repeat(count - 1)).segments()),
  "a JSON object": (full) =>
    full &&
    edge(256 * MIB, /268435456 bytes/, (size) => Array.fromAsync(readJsonObjects(padded('{"a":"', size, '"}')))),
  "path indexes": async () => {
    for (const path of ["PID-N", "PID-1.N", "PID-1.1.N"]) {
      await edge(9999, /1 to 9999$/, (index) => parse(MSH).set(path.replace("N", `${index}`), "x"));
    }
    for (const path of ["PID[N]-1", "PID-1[N]"]) {
      await edge(9_999_999, /1 to 9999999/, (index) => parse(MSH).get(path.replace("N", `${index}`)));
    }
    await edge(10_000, /too many before it/, (index) => parse(MSH).set(`PID-1[${index}]`, "x"));
  },
  "a template": async (full) => {
    const fill = (text: string, data: Record<string, string>) => fixture(`${MSH}NTE|1||${text}`, { data: [data] });
    await edge(10_000, /10000 placeholders/, (count) => fill("{{v}}".repeat(count), { v: "x" }));
    await edge(1000, /1000 characters/, (size) => fill(`{{${"v".repeat(size)}}}`, { ["v".repeat(size)]: "x" }));
    if (full) await edge(63, /passes 67108864/, (count) => fill("{{v}}".repeat(count), { v: "x".repeat(MIB) }));
  },
  "a row of data": (full) =>
    full && edge(16 * MIB, /16777216 bytes/, (size) => Array.fromAsync(readRows(padded('{"a":"', size, '"}')))),
  "a configuration": async (full) => {
    using folder = scratch();
    const links = Array.from({ length: full ? 300_000 : 3000 }, (_, n) => `"L${n}": { "host": "127.0.0.1" }`);
    await edge(16 * MIB, /16 MiB/, async (size) => {
      const config = folder.write("hlo.json", `{ "links": { ${links} } }`.padEnd(size));
      await (await openEngine({ db: ":memory:", config })).close();
    });
  },
  "a message of field separators": flood("|"),
  "a message of repetition separators": flood("~"),
  "a message of escape characters": flood("\\"),
  "a message of escape sequences": flood("\\F\\"),
  "a message of hexadecimal escapes": flood("\\X41\\"),
};
