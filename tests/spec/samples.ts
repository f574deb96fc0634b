import assert from "node:assert/strict";
import type { Message } from "../../core/codec/message.ts";
import type { Spec } from "../../core/spec/spec.ts";
import { validate } from "../../core/spec/validate/validate.ts";
import { ROOT } from "../support/cli.ts";

export const SPECS = `${ROOT}testdata/specs`;

/** A message's problems, each as its severity, code and path. */
export async function problems(spec: Spec, message: Message) {
  return (await validate(message, { spec })).map(({ severity, code, path }) => `${severity} ${code} ${path}`);
}

/** A test for each title, message and its problems. */
export function testCases(name: string, spec: Spec, cases: [string, Message, ...string[]][]) {
  for (const [title, message, ...expected] of cases) {
    Deno.test(`${name}: ${title}`, async () => assert.deepEqual(await problems(spec, message), expected));
  }
}
