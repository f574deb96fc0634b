import assert from "node:assert/strict";
import { Reserve } from "../../core/store/sqlite/reserve.ts";
import { ROOT, scratch } from "../support/cli.ts";
import { available, runs } from "../support/require.ts";

const MIB = 1024 * 1024;
const ignore = !available("gcc on Linux", Deno.build.os === "linux" && runs("gcc"));

async function succeed(program: string, args: string[], env = {}) {
  const { success, stdout, stderr } = await new Deno.Command(program, { args, env, cwd: ROOT }).output();
  assert.ok(success, Buffer.concat([stdout, stderr]).toString());
}

Deno.test("on a full disk, status and onAlert name it, and purge works", { ignore }, async () => {
  using folder = scratch();
  const library = folder.path("small_disk.so");
  await succeed("gcc", ["-shared", "-fPIC", "-o", library, "tests/store/full_disk/small_disk.c"]);
  await succeed(Deno.execPath(), ["test", "-A", "--no-check", "tests/store/full_disk/cases.ts"], {
    LD_PRELOAD: library,
  });
});

Deno.test("the reserve grows with its store up to a bound, and stays lent until it is renewed", () => {
  using folder = scratch();
  const reserve = new Reserve(folder.path("hlo.db"));
  const size = () => Deno.statSync(folder.path("hlo.db-reserve")).size / MIB;
  reserve.keepFor(200_000);
  assert.throws(size, Deno.errors.NotFound);
  reserve.keepFor(1.5 * MIB);
  assert.deepEqual([size(), reserve.mayGrow], [3, true]);
  reserve.lend();
  assert.deepEqual([size(), reserve.mayGrow], [0, false]);
  reserve.renewFor(5000 * MIB);
  assert.deepEqual([size(), reserve.mayGrow], [20, false]);
});
