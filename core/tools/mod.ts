export { diff, type Difference, type DiffOptions } from "./diff.ts";
export { fixture, type FixtureOptions, fixtures, type FixtureSource } from "./fixture/fixtures.ts";
export { readRows, type Row, type RowOptions } from "./fixture/rows.ts";
export { redact, type RedactOptions } from "./redact/redact.ts";
export type { Problem } from "./validate/problem.ts";
export { validate } from "./validate/validate.ts";
