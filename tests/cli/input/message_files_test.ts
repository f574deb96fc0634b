import assert from "node:assert/strict";
import { binary, MSH } from "../../codec/samples.ts";
import { hlo, scratch } from "../../support/cli.ts";

Deno.test("a missing file or a folder is found before any message is read", async () => {
  using folder = scratch();
  folder.write("good.hl7", MSH);
  for (const [name, reason] of [["absent.hl7", "there is no such file"], [".", "it is a folder"]]) {
    const { code, stdout, stderr } = await hlo(["get", "MSH-10", "good.hl7", name], { cwd: folder.dir });
    assert.deepEqual([code, stdout, stderr.split("\n")[0]], [2, "", `error: cannot read ${name}: ${reason}`]);
  }
});

Deno.test("a broken message and a file without HL7 give status 2, and the rest is still read", async () => {
  using folder = scratch();
  folder.write("a.json", "{}");
  folder.write("b.hl7", `${MSH}\nMSH|\nPID|DOE\n${MSH}\n`);
  const { code, stdout, stderr } = await hlo(["get", "MSH-10", "a.json", "b.hl7"], { cwd: folder.dir });
  assert.deepEqual([code, stdout], [2, "1\n1\n"]);
  assert.match(
    stderr,
    /cannot read a\.json: it holds no HL7 message: it is JSON[^]*b\.hl7, message 2 at line 2: MSH-2/,
  );
  assert.doesNotMatch(stderr, /DOE/);
});

Deno.test("a guessed character set is warned of once, and --charset settles it", async () => {
  const stdin = binary(`${MSH}\rPID|\xc0\r`.repeat(3));
  const guessed = await hlo(["get", "PID-1"], { stdin });
  assert.deepEqual([guessed.code, guessed.stdout], [0, "À\nÀ\nÀ\n"]);
  assert.match(guessed.stderr, /^warning: .*read as Windows-1252\n.*--charset 8859\/1\.\n$/);
  const told = await hlo(["get", "PID-1", "--charset", "windows-1251"], { stdin });
  assert.deepEqual([told.stdout, told.stderr], ["А\nА\nА\n", ""]);
});

Deno.test("--repairs names each kind of repair with its line", async () => {
  const { stderr } = await hlo(["get", "MSH-10", "--repairs"], { stdin: `Title\n${MSH}\n  PID|1\n` });
  assert.deepEqual(stderr.trimEnd().split("\n"), [
    "warning: standard input, line 1: skipped the text before the first message",
    "warning: standard input, line 2: changed the line ends to CR",
    "warning: standard input, line 3: removed the indentation before a segment",
  ]);
});
