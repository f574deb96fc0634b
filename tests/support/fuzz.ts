// Generated input is seeded and brief. HLO_FUZZ_RUNS makes the long form, and HLO_FUZZ_SEED tries other input.
import * as fc from "fast-check";
import { HloError } from "../../core/base/errors.ts";

function setting(name: string) {
  const text = Deno.env.get(name);
  if (text && !/^\d+$/.test(text)) throw new Error(`${name} must be a whole number, not "${text}"`);
  return text ? Number(text) : undefined;
}

/** Parameters for `fc.assert`. A run that costs as much as `weight` parses gets that much less of HLO_FUZZ_RUNS. */
export function fuzzing(shortRuns = 300, weight = 1) {
  const long = setting("HLO_FUZZ_RUNS");
  return { seed: setting("HLO_FUZZ_SEED") ?? 1987, numRuns: long ? Math.ceil(long / weight) : shortRuns };
}

/** Text made mostly of the pieces, and now and then of any characters. */
export function textOf(pieces: string[]) {
  const piece = fc.oneof(
    { weight: 12, arbitrary: fc.constantFrom(...pieces) },
    fc.string({ unit: "binary", maxLength: 2 }),
  );
  return fc.array(piece, { size: "medium" }).map((all) => all.join(""));
}

/** Throws any error but our own. */
export function ours(error: unknown) {
  if (!(error instanceof HloError)) throw error;
}
