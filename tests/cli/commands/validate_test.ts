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

Deno.test("validate holds each file's trailers to what they count, with or without --batch", async () => {
  using folder = scratch();
  const ack = "MSH|^~\\&|||||2030||ACK|1|T|2.5\rMSA|AA|1\r";
  const batch = (count: string) => `BHS|^~\\&\r${ack}${ack}BTS|${count}\r`;
  folder.write("a.hl7", `FHS|^~\\&\r${batch("2")}${batch("")}FTS|2\r`);
  folder.write("b.hl7", `FHS|^~\\&\r${batch("3")}FTS|2\r`);
  folder.write("c.hl7", `FHS|^~\\&\rBHS|^~\\&\r${ack}`);
  folder.write("d.hl7", ack);
  for (const flags of [[], ["--batch"]]) {
    const { code, json } = await hlo(["validate", "--json", ".", ...flags], { cwd: folder.dir });
    const found = json().map(({ file, severity, path }) => `${file.slice(-5)} ${severity} ${path}`);
    const expected = ["b.hl7 warning BTS-1", "b.hl7 warning FTS-1", "c.hl7 warning BTS", "c.hl7 warning FTS"];
    assert.deepEqual([code, found], [0, expected]);
  }
  assert.equal((await hlo(["validate", "--strict", "b.hl7"], { cwd: folder.dir })).code, 1);
});
