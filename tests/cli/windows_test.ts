// What Windows does differently, as far as any system can show it. tests/install/wine/ runs the real deno.exe.
import assert from "node:assert/strict";
import fs from "node:fs";
import { isSameFile, pathIn } from "../../core/base/file_info.ts";
import { walkFolder } from "../../core/base/folder_walk.ts";
import { shellWord } from "../../core/base/shell_word.ts";
import { filesOf } from "../../core/files/file_names.ts";
import { connectFailure } from "../../core/net/failures.ts";
import { openDatabase } from "../../core/store/store.ts";
import { hlo, ROOT, scratch } from "../support/cli.ts";
import { available, runs } from "../support/require.ts";
import { sample } from "../support/wire.ts";

/** Replaces a member until the end of a `using` block. */
function replaced(owner: object, name: string, value: unknown) {
  const old = Object.getOwnPropertyDescriptor(owner, name)!;
  Object.defineProperty(owner, name, { value, configurable: true });
  return { [Symbol.dispose]: () => void Object.defineProperty(owner, name, old) };
}

Deno.test("a folder is read where standard output cannot be looked at", () => {
  using folder = scratch();
  const file = folder.write("a.hl7", sample());
  using _ = replaced(fs, "fstatSync", () => assert.fail("EISDIR"));
  assert.deepEqual([...filesOf([folder.dir], assert.fail)], [file]);
});

Deno.test("files whose ids are rounded to one number are told apart", () => {
  using folder = scratch();
  Deno.mkdirSync(folder.path("in/2026"), { recursive: true });
  const file = folder.write("in/2026/a.hl7", sample());
  const { statSync } = Deno;
  using _ = replaced(Deno, "statSync", (path: string) => ({ ...statSync(path), ino: 2 ** 60 }));
  assert.deepEqual([...walkFolder(folder.dir)], [file]);
  const born = (time: number) => ({ dev: 1, ino: 2 ** 60, birthtime: new Date(time) });
  assert.deepEqual([isSameFile(born(0), born(0)), isSameFile(born(0), born(20))], [true, false]);
});

Deno.test("pathIn keeps to the folder's kind of slash", () => {
  const onWindows = ["in", "in\\", "C:", "C:\\in", "\\\\host\\share", "in/day", "in/"];
  assert.deepEqual(
    onWindows.map((folder) => pathIn(folder, "a", true)),
    ["in\\a", "in\\a", "C:a", "C:\\in\\a", "\\\\host\\share\\a", "in/day/a", "in/a"],
  );
  assert.deepEqual(["in", "in/", "in\\"].map((folder) => pathIn(folder, "a", false)), ["in/a", "in/a", "in\\/a"]);
});

Deno.test("shellWord uses double quotes, except around what sh would read inside them", () => {
  assert.deepEqual(["C:\\in\\a.pem", "C:\\my in\\a.pem"].map((text) => shellWord(text, true)), [
    "C:\\in\\a.pem",
    '"C:\\my in\\a.pem"',
  ]);
  const words = ["PID-3,PID-5", "OBX[*]-5", "it's", "a$b's"].map((text) => shellWord(text, false));
  assert.deepEqual(words, ["PID-3,PID-5", '"OBX[*]-5"', `"it's"`, "'a$b'\\''s'"]);
});

Deno.test("a type that lost its ^ gets a warning, and single quotes that were kept get a hint", async () => {
  using folder = scratch();
  const [file, db] = [folder.write("a.hl7", sample()), folder.path("hlo.db")];
  await (await openDatabase(db, 1000)).close();
  const cases: [string[], string][] = [
    [["filter", "MSH-9=ADTA08", file], 'write "MSH-9=ADT^A08"'],
    [["set", "MSH-9=ADTA08ADT_A01", file], 'write "MSH-9=ADT^A08^ADT_A01"'],
    [["messages", "--type", "ORUR01", "--db", db], 'write "ORU^R01"'],
    [["fixture", "ADTA01"], 'write "ADT^A01"'],
    [["filter", "'PID-8=F'", file], "use double quotes"],
  ];
  await Promise.all(cases.map(async ([args, hint]) => assert.ok((await hlo(args)).stderr.includes(hint), `${args}`)));
  assert.equal((await hlo(["filter", "--any", "MSH-9=ADT^A08", "MSH-9=ACK", "MSH-10=ADTA08", file])).stderr, "");
});

Deno.test("a closed port is known by its code, in any language", () => {
  const german = new Error("Es konnte keine Verbindung hergestellt werden. (os error 10061)");
  assert.equal(connectFailure(Object.assign(german, { code: "ECONNREFUSED" }), 1).code, "connection-refused");
  assert.equal(connectFailure(new Error("Connection refused"), 1).code, "unreachable");
});

Deno.test("a store in a file needs Deno 2.9.1, and is not made without it", async () => {
  using folder = scratch();
  const openOn = async (deno: string, path: string) => {
    using _ = replaced(Deno, "version", { ...Deno.version, deno });
    await (await openDatabase(path, 1000)).close();
  };
  for (const old of ["2.9.0", "2.9.0+abc", "2.8.12"]) {
    await assert.rejects(openOn(old, folder.path("hlo.db")), { code: "deno-too-old", hint: /2\.9\.1 or later/ });
  }
  assert.deepEqual([...Deno.readDirSync(folder.dir)], []);
  await openOn("2.9.0", ":memory:");
  for (const later of ["2.9.1", "2.10.0", "3.0.0"]) await openOn(later, folder.path("hlo.db"));
});

Deno.test("on Windows, npm's launcher outlives Ctrl-C and passes none on, which there would be a kill", {
  ignore: !available("Node", runs("node")),
}, async () => {
  using folder = scratch();
  // The command's stand-in has the launcher interrupted, and ends with status 7 unless it is signalled itself.
  const asWindows = folder.write(
    "as_windows.cjs",
    `const children = require("node:child_process"), { spawn } = children;
    const command = "process.kill(process.ppid, 'SIGINT'); setTimeout(() => process.exit(7), 300)";
    children.spawn = () => spawn(process.execPath, ["-e", command]);
    Object.defineProperty(process, "platform", { value: "win32" });`,
  );
  const args = ["-r", asWindows, `${ROOT}cli/launcher.cjs`];
  assert.equal((await new Deno.Command("node", { args, env: { TEMP: folder.dir } }).output()).code, 7);
});
