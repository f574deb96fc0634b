import assert from "node:assert/strict";
import { filterOf } from "../../../cli/flags/message_selection.ts";
import { day, endTime, startTime } from "../../../cli/flags/time_flags.ts";

Deno.test("--until takes its day in, --before leaves it out, and --on is that day alone", () => {
  const [start, next] = [new Date(2030, 0, 15).getTime(), new Date(2030, 0, 16).getTime()];
  assert.equal(filterOf({ until: endTime("2030-01-15") }).until, next - 1);
  assert.equal(filterOf({ before: startTime("2030-01-15") }).until, start - 1);
  const { since, until } = filterOf({ on: day("20300115") });
  assert.deepEqual([since, until], [start, next - 1]);
  for (const text of ["7d", "2030-01-15T10:00", "2030-13-01"]) assert.throws(() => day(text));
});
