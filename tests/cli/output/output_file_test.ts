import assert from "node:assert/strict";
import { hlo, scratch } from "../../support/cli.ts";

const ADMIT = "MSH|^~\\&|||||||ADT^A08|1|P|2.5||||||UNICODE UTF-8\rPID|1||7||MÜLLER\r";
const namesIn = (dir: string) => [...Deno.readDirSync(dir)].map(({ name }) => name).sort();

Deno.test("--output replaces an input through a link, and keeps its mode", async () => {
  using folder = scratch();
  const file = folder.write("a.hl7", ADMIT.repeat(3000));
  Deno.chmodSync(file, 0o640);
  Deno.symlinkSync(file, folder.path("link.hl7"));
  const { code, stdout } = await hlo(["set", "PID-3=8", file, "--output", folder.path("link.hl7")]);
  assert.deepEqual([code, stdout, namesIn(folder.dir)], [0, "", ["a.hl7", "link.hl7"]]);
  assert.equal(Deno.readTextFileSync(file), ADMIT.replace("|7|", "|8|").repeat(3000));
  assert.equal(Deno.statSync(file).mode! & 0o777, 0o640);
});

Deno.test("--output replaces nothing when an input fails, and leaves no draft", async () => {
  using folder = scratch();
  const [good, bad] = [folder.write("a.hl7", ADMIT), folder.write("b.hl7", "no message\n")];
  for (const command of [["set", "PID-3=8"], ["convert", "--eol", "lf"]]) {
    const { code, stderr } = await hlo([...command, good, bad, "--output", good]);
    assert.deepEqual([code, Deno.readTextFileSync(good), namesIn(folder.dir)], [2, ADMIT, ["a.hl7", "b.hl7"]]);
    assert.match(stderr, /a\.hl7 was left as it was/);
  }
});

Deno.test("--output gives a new CSV file a byte-order mark and a private mode, and is no input of its folder", async () => {
  using folder = scratch();
  folder.write("a.hl7", ADMIT);
  const { code, stderr } = await hlo(["get", "--csv", "PID-5", folder.dir, "--output", folder.path("o.csv")]);
  assert.deepEqual([code, stderr], [0, ""]);
  assert.deepEqual(Deno.readFileSync(folder.path("o.csv")), new TextEncoder().encode("\ufeffPID-5\nMÜLLER\n"));
  assert.equal(Deno.statSync(folder.path("o.csv")).mode! & 0o777, 0o600);
});

Deno.test("--output is written when the answer is no, and refuses a folder or a missing one", async () => {
  using folder = scratch();
  const files = [folder.write("a.hl7", ADMIT), folder.write("b.hl7", ADMIT.replace("|7|", "|8|"))];
  assert.equal((await hlo(["diff", ...files, "--output", folder.path("d.txt")])).code, 1);
  assert.match(Deno.readTextFileSync(folder.path("d.txt")), /^PID-3/);
  for (
    const [to, reason] of [[folder.dir, /it is a folder/], [folder.path("no/x"), /folder does not exist/]] as const
  ) {
    const { code, stderr } = await hlo(["get", "PID-3", files[0], "--output", to]);
    assert.equal(code, 2);
    assert.match(stderr, reason);
  }
});

Deno.test("--output replaces no archive, and no file of which set has picked a part", async () => {
  using folder = scratch();
  const [file, zip] = [folder.write("a.hl7", ADMIT.repeat(2)), folder.write("a.zip", "PK\x05\x06" + "\0".repeat(18))];
  const picked = await hlo(["set", "PID-3=8", "--nth", "1", folder.dir, "--output", file]);
  assert.deepEqual([picked.code, Deno.readTextFileSync(file)], [2, ADMIT.repeat(2)]);
  assert.match(picked.stderr, /the others in .* would be lost/);
  const packed = await hlo(["convert", zip, "--output", zip]);
  assert.deepEqual([packed.code, Deno.statSync(zip).size], [2, 22]);
  assert.match(packed.stderr, /it is a ZIP archive/);
});

Deno.test("--output leaves nothing behind when the command is interrupted", async () => {
  using folder = scratch();
  const main = new URL("../../../cli/main.ts", import.meta.url).href;
  const child = new Deno.Command(Deno.execPath(), {
    args: ["run", "-A", "--no-check", main, "convert", "--output", folder.path("o.hl7")],
    stdin: "piped",
    stderr: "null",
  }).spawn();
  const input = child.stdin.getWriter();
  // It is more than a pipe holds, so the command is at work when this returns.
  await input.write(new TextEncoder().encode(ADMIT.repeat(10_000)));
  child.kill("SIGINT");
  assert.equal((await child.status).success, false);
  await input.abort();
  assert.deepEqual(namesIn(folder.dir), []);
});

Deno.test("redact names a dangling link in a folder, and reads the rest", async () => {
  using folder = scratch();
  folder.write("b.hl7", ADMIT);
  Deno.symlinkSync(folder.path("gone"), folder.path("a.hl7"));
  const { code, stdout, stderr } = await hlo(["redact", folder.dir]);
  assert.deepEqual([code, stdout.match(/MSH/g)?.length], [2, 1]);
  assert.match(stderr, /a\.hl7: there is no such file/);
});
