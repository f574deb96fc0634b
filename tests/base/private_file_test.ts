import assert from "node:assert/strict";
import { createPrivateFile, DraftFile, makePrivateFolder, writeAll } from "../../core/base/private_file.ts";

function scratch() {
  const path = Deno.makeTempDirSync();
  return {
    path,
    names: () => [...Deno.readDirSync(path)].map(({ name }) => name).sort(),
    [Symbol.dispose]: () => Deno.removeSync(path, { recursive: true }),
  };
}

const modeOf = (path: string) => Deno.statSync(path).mode! & 0o777;

Deno.test("DraftFile grows under a dot name, then replaces a file whole and privately", () => {
  using folder = scratch();
  const path = `${folder.path}/out`;
  Deno.writeTextFileSync(path, "old", { mode: 0o644 });
  {
    using draft = new DraftFile(folder.path);
    draft.write("né");
    draft.write(Uint8Array.of(0x77));
    assert.match(folder.names().join(" "), /^\.\S+ out$/);
    assert.equal(Deno.readTextFileSync(path), "old");
    draft.publish(path, { sync: true });
  }
  assert.deepEqual([folder.names(), Deno.readTextFileSync(path), modeOf(path)], [["out"], "néw", 0o600]);
});

Deno.test("DraftFile leaves nothing unless it is published", () => {
  using folder = scratch();
  assert.throws(() => {
    using draft = new DraftFile(folder.path);
    draft.write("half");
    draft.publish(`${folder.path}/missing/out`);
  }, Deno.errors.NotFound);
  assert.deepEqual(folder.names(), []);
});

Deno.test("createPrivateFile and makePrivateFolder keep others out, and no file is replaced", () => {
  using folder = scratch();
  makePrivateFolder(`${folder.path}/a/b`);
  const path = `${folder.path}/a/b/c`;
  createPrivateFile(path).close();
  assert.deepEqual([modeOf(`${folder.path}/a/b`), modeOf(path)], [0o700, 0o600]);
  assert.throws(() => createPrivateFile(path), Deno.errors.AlreadyExists);
});

Deno.test("writeAll goes on after a short write", () => {
  const taken: number[] = [];
  writeAll({ writeSync: (bytes) => (taken.push(bytes[0]), 1) }, "abc");
  assert.deepEqual(taken, [97, 98, 99]);
});
