// A test that needs something which is not installed skips aloud. Where all must run, as in CI, that is a failure.

/** Whether the tests that need `what` can run. With `HLO_TEST_REQUIRE=1` it throws instead of saying no. */
export function available(what: string, present: boolean): boolean {
  if (present) return true;
  if (Deno.env.get("HLO_TEST_REQUIRE") === "1") throw new Error(`${what} is missing, and HLO_TEST_REQUIRE=1 needs it`);
  console.warn(`SKIPPED: the tests that need ${what}, which is missing`);
  return false;
}

/** Whether a program is installed, going by whether it tells its version. */
export function runs(program: string, flag = "--version"): boolean {
  try {
    return new Deno.Command(program, { args: [flag] }).outputSync().success;
  } catch {
    return false;
  }
}
