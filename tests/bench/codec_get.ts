// `hlo get`: its start-up against an empty script, and its memory on a large file.
// deno run -A tests/bench/codec_get.ts [megabytes, by default 1000]
import assert from "node:assert/strict";
import { denoArgs, ROOT, scratch } from "../support/cli.ts";

const SAMPLE = `${ROOT}testdata/messages/oru_r01.hl7`;
const megabytes = Number(Deno.args[0] ?? 1000);
using folder = scratch();

function milliseconds(args: string[]): number {
  const start = performance.now();
  assert.ok(new Deno.Command(Deno.execPath(), { args }).outputSync().success);
  return performance.now() - start;
}

const empty = folder.write("empty.ts", "");
let bare = Infinity;
let get = Infinity;
let withFlag = Infinity;
for (let round = 0; round < 15; round++) {
  bare = Math.min(bare, milliseconds(["run", "-qA", "--no-config", empty]));
  get = Math.min(get, milliseconds(denoArgs(["get", "PID-5.1", SAMPLE])));
  withFlag = Math.min(withFlag, milliseconds(denoArgs(["get", "--json", "PID-5.1", SAMPLE])));
}
console.log(`hlo get on one small file: ${(get / bare).toFixed(1)}x the time of an empty script`);
console.log(`  hlo get ${get.toFixed(0)} ms, empty script ${bare.toFixed(0)} ms`);
console.log(`  with a flag, which loads the parser of flags: ${(withFlag / bare).toFixed(1)}x`);

const sample = Deno.readTextFileSync(SAMPLE);
const perBlock = Math.ceil(1e6 / sample.length);
const block = new TextEncoder().encode(sample.repeat(perBlock));
const large = folder.path("large.hl7");
for (let n = 0; n < megabytes; n++) Deno.writeFileSync(large, block, { append: true });

// The command reports its own peak as it ends, which no sampling from outside could miss.
const probe = folder.write(
  "probe.js",
  `addEventListener("unload", () => console.error(/VmHWM:\\s*(\\d+)/.exec(Deno.readTextFileSync("/proc/self/status"))[1]));`,
);
const [run, ...rest] = denoArgs(["get", "MSH-10,PID-5.1", large]);
const start = performance.now();
const args = [run, ...Deno.build.os === "linux" ? ["--preload", probe] : [], ...rest];
const { stdout, stderr, success } = await new Deno.Command(Deno.execPath(), { args }).output();
const seconds = (performance.now() - start) / 1000;
assert.ok(success);
assert.equal(stdout.length, "BETA-0001\tTESTPATIENT\n".length * perBlock * megabytes);
const peak = stderr.length ? `${(+new TextDecoder().decode(stderr) / 1024).toFixed(0)} MB` : "(known on Linux only)";
console.log(`hlo get on a ${megabytes} MB file: peak memory ${peak}`);
console.log(`  ${perBlock * megabytes} messages in ${seconds.toFixed(1)} s, ${(megabytes / seconds).toFixed(0)} MB/s`);
