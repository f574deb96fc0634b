import assert from "node:assert/strict";
import { hlo, scratch } from "../../support/cli.ts";
import { result } from "../../tools/samples.ts";

Deno.test("validate: an error gives its place, path and name, and status 1", async () => {
  const { code, stdout, stderr } = await hlo(["validate"], { stdin: `${result()}${result().set("PID-3", "")}` });
  assert.equal(stdout, "standard input:4: message 2: error: PID-3 (Patient Identifier List) is required\n");
  assert.deepEqual([code, stderr], [1, "2 messages, 1 error, 0 warnings\n"]);
});

Deno.test("validate: a warning fails only with --strict", async () => {
  const stdin = `${result().set("PID-8", "Q")}`;
  const plain = await hlo(["validate", "--json"], { stdin });
  assert.deepEqual([plain.code, plain.json().map(({ severity, path }) => [severity, path])], [0, [[
    "warning",
    "PID-8",
  ]]]);
  const strict = await hlo(["validate", "--strict", "--no-warnings"], { stdin });
  assert.deepEqual([strict.code, strict.stdout], [1, ""]);
});

Deno.test("validate: a file that is not HL7 gives status 2, and the next is still checked", async () => {
  using dir = scratch();
  const { code, stdout } = await hlo([
    "validate",
    dir.write("a", "hello"),
    dir.write("b", `${result().set("PID-3", "")}`),
  ]);
  assert.equal(code, 2);
  assert.match(stdout, /PID-3/);
});
