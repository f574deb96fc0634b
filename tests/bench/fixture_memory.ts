// Shows that `hlo fixture` streams: the second half of a long run takes no more memory than the first.
// Linux only, as it reads /proc. Run: deno run -A tests/bench/fixture_memory.ts [COUNT]
import { denoArgs } from "../support/cli.ts";

const MOST_GROWTH = 1.15;
const count = Deno.args[0] ?? "1000000";

function peakMegabytes(pid: number): number {
  try {
    return Number(/VmHWM:\s*(\d+)/.exec(Deno.readTextFileSync(`/proc/${pid}/status`))?.[1] ?? 0) / 1024;
  } catch {
    // The process has ended.
    return 0;
  }
}

const start = performance.now();
const args = denoArgs(["fixture", "ORU^R01", "--seed", "1", "--count", count]);
const child = new Deno.Command(Deno.execPath(), { args, stdout: "piped" }).spawn();
const samples: { bytes: number; peak: number }[] = [];
let bytes = 0;
const timer = setInterval(() => samples.push({ bytes, peak: peakMegabytes(child.pid) }), 100);
for await (const chunk of child.stdout) bytes += chunk.length;
clearInterval(timer);
if (!(await child.status).success) throw new Error("hlo fixture failed");

const peakBy = (share: number) =>
  Math.max(0, ...samples.filter((it) => it.bytes <= bytes * share).map((it) => it.peak));
console.log(
  `${count} messages, ${(bytes / 1e6).toFixed(0)} MB, in ${((performance.now() - start) / 1000).toFixed(1)} s`,
);
for (const share of [0.1, 0.25, 0.5, 0.75, 1]) {
  console.log(`peak memory by ${share * 100}%: ${peakBy(share).toFixed(0)} MB`);
}
const growth = peakBy(1) / peakBy(0.5);
console.log(`the second half grew it ${growth.toFixed(2)}x (at most ${MOST_GROWTH}x passes)`);
if (!(growth <= MOST_GROWTH)) Deno.exitCode = 1;
