import assert from "node:assert/strict";
import { hlo, scratch } from "../../support/cli.ts";

Deno.test("extract keeps to its folder, overwrites nothing, and writes for the owner alone", async () => {
  using dir = scratch();
  const pdf = "%PDF-1.4\n%%EOF\n";
  const stdin = `MSH|^~\\&|||||||ORU^R01|../../x|T|2.5\rOBX|1|ED|../y||^AP^../z.sh^Base64^${btoa(pdf)}\r`;
  const taken = dir.write("000001-.._.._x.pdf", "mine");
  Deno.symlinkSync(dir.path("elsewhere"), dir.path("000002-.._.._x.pdf"));
  const { code, stdout } = await hlo(["extract", "--out", dir.dir], { stdin });
  const file = dir.path("000003-.._.._x.pdf");
  assert.deepEqual([code, stdout, Deno.readTextFileSync(file), Deno.readTextFileSync(taken)], [
    0,
    `${file}\n`,
    pdf,
    "mine",
  ]);
  assert.deepEqual([Deno.statSync(file).mode! & 0o777, [...Deno.readDirSync(dir.dir)].length], [0o600, 3]);
});

Deno.test("extract exits with 1 if there is no document, and with 2 if one is broken", async () => {
  using dir = scratch();
  const run = (obx: string) => hlo(["extract", "--out", dir.dir], { stdin: `MSH|^~\\&|\r${obx}\r` });
  assert.deepEqual([(await run("OBX|1|NM|||1")).code, (await run("OBX|1|ED|||^^^Base64^?")).code], [1, 2]);
});
