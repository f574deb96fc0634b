// Tries each limit of docs/limits.md just below and above, in a process whose memory and processor time are capped.
//
//   deno run -A tests/crash/limits.ts [PART OF A TRIAL'S NAME]
import { FILE_TRIALS, MIB } from "./file_limits.ts";
import { WIRE_TRIALS } from "./wire_limits.ts";

const TRIALS = { ...FILE_TRIALS, ...WIRE_TRIALS };
const CAPS = { full: { mib: 2048, seconds: 30 }, quick: { mib: 1024, seconds: 30 } };
const STUCK_MS = 180_000;

export const TRIAL_NAMES = Object.keys(TRIALS);

/** Runs trials in one capped process. It prints the cost of each that passes. */
export async function underCaps(size: keyof typeof CAPS, names: string[]) {
  const { mib, seconds } = CAPS[size];
  const { success, signal, stdout, stderr } = await new Deno.Command("prlimit", {
    args: [`--data=${mib * MIB}`, `--cpu=${seconds}`, "--core=0", Deno.execPath(), "run", "-qA", import.meta.filename!]
      .concat(`--${size}`, names),
    signal: AbortSignal.timeout(STUCK_MS),
  }).output();
  const [printed, errors] = [stdout, stderr].map((bytes) => new TextDecoder().decode(bytes).trim());
  return { printed, failure: success ? undefined : `${signal ?? "failed"}: ${errors.slice(0, 700)}` };
}

if (import.meta.main) {
  const [first = "", ...names] = Deno.args;
  if (first === "--full" || first === "--quick") {
    for (const name of names) {
      const before = process.cpuUsage();
      await TRIALS[name](first === "--full");
      const { user, system } = process.cpuUsage(before);
      const peak = /VmHWM:\s*(\d+)/.exec(Deno.readTextFileSync("/proc/self/status"))![1];
      console.log(
        name.padEnd(45),
        `${((user + system) / 1e6).toFixed(1)} s`.padStart(7),
        `${+peak >> 10} MiB`.padStart(9),
      );
    }
    Deno.exit();
  }
  console.log(`Processor time and peak memory, of both ends. The caps: ${CAPS.full.seconds} s, ${CAPS.full.mib} MiB.`);
  for (const name of TRIAL_NAMES.filter((name) => name.includes(first))) {
    const { printed, failure } = await underCaps("full", [name]);
    console.log(failure ? `${name}: ${failure}` : printed);
    if (failure) Deno.exitCode = 1;
  }
}
