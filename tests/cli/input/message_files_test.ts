import assert from "node:assert/strict";
import { gzipSync } from "node:zlib";
import { HOST } from "../../../cli/input/message_files.ts";
import { readSendInputs } from "../../../core/engine/outbound/send_input.ts";
import { binary, MSH } from "../../codec/samples.ts";
import { hlo, ROOT, scratch } from "../../support/cli.ts";
import { freePort } from "../../support/wire.ts";

Deno.test("a missing file is found before any message is read", async () => {
  using folder = scratch();
  folder.write("good.hl7", MSH);
  for (
    const [name, reason] of [["absent.hl7", "there is no such file"], [
      "*.txt",
      "there is no such file, and none matches it",
    ]]
  ) {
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

const withId = (id: string) => `${MSH.replace("|1|T|", `|${id}|T|`)}\r`;

Deno.test("a folder is read whole and in order of name, past a stray file and a link that loops", async () => {
  using folder = scratch();
  Deno.mkdirSync(`${folder.dir}/in/b`, { recursive: true });
  for (const name of ["c.hl7", "b/2.hl7", "b/1.hl7"]) folder.write(`in/${name}`, withId(name));
  Deno.writeFileSync(`${folder.dir}/in/a.gz`, gzipSync(withId("a.gz")));
  folder.write("in/b/0.txt", "notes");
  Deno.symlinkSync("..", `${folder.dir}/in/b/up`);
  const all = await hlo(["get", "-H", "MSH-10", "in", "in/*/?.hl7"], { cwd: folder.dir });
  const names = ["a.gz", "b/1.hl7", "b/2.hl7", "c.hl7", "b/1.hl7", "b/2.hl7"];
  assert.equal(all.stdout, names.map((name) => `in/${name}\t${name}\n`).join(""));
  assert.deepEqual([all.code, all.stderr], [0, "warning: passed over 1 file with no HL7: in/b/0.txt\n"]);
});

Deno.test("nothing is sent if a folder, a recording or a capture is among the files", async () => {
  using folder = scratch();
  folder.write("good.hl7", MSH);
  Deno.writeFileSync(`${folder.dir}/dump.gz`, gzipSync(binary(`\xd4\xc3\xb2\xa1\v${MSH}\r`)));
  const refused = {
    folder: folder.dir,
    recording: `${ROOT}testdata/recordings/version_1.rec`,
    capture: `${folder.dir}/dump.gz`,
  };
  for (const [kind, path] of Object.entries(refused)) {
    await assert.rejects(readSendInputs([`${folder.dir}/good.hl7`, path], {}, HOST).next(), {
      message: `cannot send ${path}: it is a ${kind}`,
      hint: /hlo filter .* \| hlo send/,
    });
  }
});

Deno.test("a message whose repair had to guess is not sent, and keeps its place", async () => {
  using folder = scratch();
  folder.write("a.hl7", `${withId("1")}${withId("2")}NTE|1||one\rtwo\r${withId("3")}\r\rThat is all.\n`);
  const inputs = await Array.fromAsync(readSendInputs([`${folder.dir}/*.hl7`], {}, HOST));
  assert.deepEqual(inputs.map((input) => input instanceof Error ? input.message : `${input.message}`), [
    withId("1"),
    `cannot send ${folder.dir}/a.hl7, message 2 at line 2: the repair of line 4 may have changed a value`,
    withId("3"),
  ]);
});

Deno.test("send reads all of standard input, even beside a file or a folder named -", async () => {
  for (const make of [(path: string) => Deno.writeTextFileSync(path, "words"), Deno.mkdirSync]) {
    using folder = scratch();
    make(folder.path("-"));
    const peer = `127.0.0.1:${freePort()}`;
    const args = ["send", "--queue", "Q", "--to", peer, "--db", ":memory:"];
    const { code, stdout } = await hlo(args, { cwd: folder.dir, stdin: withId("1") });
    assert.deepEqual([code, stdout], [0, `1  queued as message 1 on Q for ${peer}\n`]);
  }
});

Deno.test("an empty pipe is named as one, and an empty file is not", async () => {
  using folder = scratch();
  for (
    const args of [["get", "PID-3"], ["show"], ["validate"], ["send", "--no-store", "--to", `127.0.0.1:${freePort()}`]]
  ) {
    const { code, stdout, stderr } = await hlo(args, { stdin: "" });
    assert.deepEqual([code, /Nothing came down the pipe/.test(stderr), /MSH/.test(stdout)], [2, true, false], stderr);
  }
  const { stderr } = await hlo(["get", "PID-3", folder.write("a.hl7", "")]);
  assert.match(stderr, /it is empty\n$/);
});
