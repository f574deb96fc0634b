import assert from "node:assert/strict";
import { hlo, scratch } from "../../support/cli.ts";
import { result } from "../../tools/samples.ts";

Deno.test("diff: prints the value that differs; status 1, or 0 once it is ignored", async () => {
  using dir = scratch();
  const a = dir.write("a.hl7", `${result()}`);
  const stdin = `${result().set("PID-5.2", "E\x1bA").set("MSH-10", "2")}`;
  const { code, stdout } = await hlo(["diff", a, "-", "--ignore-volatile"], { stdin });
  assert.deepEqual([code, stdout], [1, "PID-5.2  Patient Name / Given Name\n  - ANNA\n  + E<ESC>A\n"]);
  const ignored = await hlo(["diff", a, "-", "--ignore", "PID-5", "--ignore", "MSH-10"], { stdin });
  assert.deepEqual([ignored.code, ignored.stdout], [0, ""]);
});

Deno.test("diff: a message that is lost from a file is one difference", async () => {
  using dir = scratch();
  const [one, two, three] = [1, 2, 3].map((id) => result().set("MSH-10", id));
  const files = [dir.write("a", `${one}${two}${three}`), dir.write("b", `${one}${three.set("PID-8", "M")}`)];
  const { json } = await hlo(["diff", "--json", ...files]);
  assert.deepEqual(json().map((it) => [it.leftMessage, it.rightMessage, it.kind, it.path]), [
    [2, undefined, "removed", ""],
    [3, 2, "changed", "PID-8"],
  ]);
  const keyed = await hlo(["diff", "--json", "--key", "PID-8", "--key", "MSH-10", ...files]);
  assert.deepEqual(keyed.json().map(({ kind }) => kind), ["removed", "removed", "added"]);
});
