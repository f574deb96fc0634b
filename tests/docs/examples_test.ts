// Each example is a plain script that asserts what the manual says of it.
import assert from "node:assert/strict";
import { ROOT, scratch } from "../support/cli.ts";

const FOLDER = `${ROOT}docs/examples`;
const names = [...Deno.readDirSync(FOLDER)].filter(({ isFile, name }) => isFile && name.endsWith(".ts"));

for (const name of names.map((entry) => entry.name).sort()) {
  Deno.test(`the example ${name} runs`, async () => {
    using folder = scratch();
    const { code, stderr } = await new Deno.Command(Deno.execPath(), {
      args: ["run", "-qA", "--config", `${ROOT}deno.json`, `${FOLDER}/${name}`],
      cwd: folder.dir,
      env: { NO_COLOR: "1", HLO_CONFIG: "", HLO_DB: folder.path("hlo.db") },
      signal: AbortSignal.timeout(60_000),
    }).output();
    assert.equal(code, 0, new TextDecoder().decode(stderr));
  });
}
