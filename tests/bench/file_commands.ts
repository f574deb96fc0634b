// The other file commands on a feed: the quick ones against `get`, and the thorough ones against `validate`.
// And the memory of `get`.
// deno run -A tests/bench/file_commands.ts [megabytes, by default 15]
import assert from "node:assert/strict";
import { denoArgs, ROOT, scratch } from "../support/cli.ts";
import { fixtures, hlo, race, writeFeed } from "./commands.ts";

const megabytes = Number(Deno.args[0] ?? 15);
using folder = scratch();
const file = writeFeed(folder.path("feed.hl7"), Buffer.from(fixtures("ORU^R01").join("")), megabytes);

race(`${megabytes} MB`, folder.dir, 2, {
  "get of two fields": hlo("get", "MSH-10,PID-5.1", file),
  "filter that prints every message": hlo("filter", "MSH-9=ORU^R01", file),
  "filter on every OBX-5": hlo("filter", "OBX[*]-5>140", file),
  "set": hlo("set", "PID-5.1=DOE", file),
  "get --each OBX": hlo("get", "--each", "OBX", "PID-3.1,OBX-5", file),
});

race(`${megabytes} MB`, folder.dir, 2, {
  "validate": hlo("validate", file),
  "redact": hlo("redact", file),
  "diff of a file with itself": hlo("diff", file, file),
});

// The command reports its own peak as it ends, which no sampling from outside could miss.
const probe = folder.write(
  "probe.js",
  `addEventListener("unload", () => console.error(/VmHWM:\\s*(\\d+)/.exec(Deno.readTextFileSync("/proc/self/status"))[1]));`,
);
const sample = Deno.readTextFileSync(`${ROOT}testdata/messages/oru_r01.hl7`);
const large = folder.path("large.hl7");
const perBlock = Math.ceil(1e6 / sample.length);
const block = Buffer.from(sample.repeat(perBlock));
const [verb, ...rest] = denoArgs(["get", "MSH-10,PID-5.1", writeFeed(large, block, 1000)]);
const count = Deno.statSync(large).size / block.length * perBlock;
const start = performance.now();
const args = [verb, ...Deno.build.os === "linux" ? ["--preload", probe] : [], ...rest];
const { stdout, stderr, success } = await new Deno.Command(Deno.execPath(), { args }).output();
const seconds = (performance.now() - start) / 1000;
assert.ok(success);
assert.equal(stdout.length, "BETA-0001\tTESTPATIENT\n".length * count);
const peak = stderr.length ? `${(+new TextDecoder().decode(stderr) / 1024).toFixed(0)} MB` : "(known on Linux only)";
console.log(`get on 1 GB: ${count} messages in ${seconds.toFixed(1)} s, peak memory ${peak}`);
