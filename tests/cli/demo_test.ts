import assert from "node:assert/strict";
import { ROOT, scratch } from "../support/cli.ts";

Deno.test("the demo shows a traced exchange, ends by itself, and leaves nothing behind", async () => {
  using folder = scratch();
  const { code, stdout, stderr } = await new Deno.Command(Deno.execPath(), {
    args: ["run", "-qA", "--deny-write", "--config", `${ROOT}deno.json`, `${ROOT}cli/demo.ts`],
    cwd: folder.dir,
    env: { NO_COLOR: "1", HLO_DB: folder.path("db") },
  }).output();
  assert.deepEqual([code, stderr.length], [0, 0]);
  assert.match(new TextDecoder().decode(stdout), /<VT>MSH[^]*MSA\|AA\|BETA-0001[^]*no findings[^]*server-trace/);
  assert.deepEqual([...Deno.readDirSync(folder.dir)], []);
});
