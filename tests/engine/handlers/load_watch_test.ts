import assert from "node:assert/strict";
import { hlo, scratch, start } from "../../support/cli.ts";
import { eventually } from "../../support/clock.ts";
import { testEngine } from "../../support/engine.ts";
import { answers, field, sample } from "../../support/wire.ts";

const GOOD = "export default (_, context) => context.reply({ text: `${context.redelivered}` });";
const needing = (file: string) => `Deno.statSync(new URL("./${file}", import.meta.url));`;

const FAULTS: Record<string, { files: Record<string, string>; mend: Record<string, string>; why: RegExp }> = {
  "throws as it loads": { files: { "lab.ts": needing("up") + GOOD }, mend: { up: "" }, why: /No such file/ },
  "imports a file that throws": {
    files: { "lab.ts": `import "./db.ts"; ${GOOD}`, "db.ts": `import "./pool.ts";`, "pool.ts": needing("up") },
    mend: { up: "" },
    why: /No such file/,
  },
  "imports a missing file": {
    files: { "lab.ts": `import "./db.ts"; ${GOOD}` },
    mend: { "db.ts": "" },
    why: /not found/,
  },
  "cannot be parsed": { files: { "lab.ts": "export default (" }, mend: { "lab.ts": GOOD }, why: /lab.ts:1/ },
  "exports no function": { files: { "lab.ts": "export {};" }, mend: { "lab.ts": GOOD }, why: /no default export/ },
  "is missing": { files: {}, mend: { "lab.ts": GOOD }, why: /no such file/ },
};

for (const [fault, { files, mend, why }] of Object.entries(FAULTS)) {
  Deno.test(`messages wait, in order, for a handler that ${fault}`, async () => {
    await using rig = await testEngine();
    for (const [name, text] of Object.entries(files)) rig.folder.write(name, text);
    const wire = await rig.connect({ handler: rig.folder.path("lab.ts") });
    const blocked = () => eventually(async () => (await rig.engine.queueCounts()).queues[0]?.blocked);
    for (const id of "AB") await wire.send(sample({ id }));
    assert.match((await blocked())!, why);
    rig.clock.advance(1000);
    await eventually(() => rig.clock.waitsFor(2000));
    await rig.engine.idle();
    assert.deepEqual(await rig.outcomes(), ["waiting", "waiting"]);
    assert.deepEqual(rig.told("notice").map(({ code }) => code), ["handler-unloadable"]);
    for (const [name, text] of Object.entries(mend)) rig.folder.write(name, text);
    rig.clock.advance(2000);
    for (const id of "AB") {
      const reply = await wire.next();
      assert.deepEqual([answers(reply), field(reply!, "MSA", 3)], [[`AA ${id}`], "false"]);
    }
  });
}

Deno.test("run exits 2 on a handler that cannot be parsed, and status names one that throws as it loads", async () => {
  using folder = scratch();
  const config = folder.write("hlo.json", JSON.stringify({ listeners: [{ port: 0, handler: "./lab.ts" }] }));
  const flags = ["--config", config, "--db", folder.path("hlo.db")];
  for (const source of ["export default (", "let twice; let twice;"]) {
    folder.write("lab.ts", source);
    const { code, stderr } = await hlo(["run", ...flags]);
    assert.deepEqual([code, /cannot load the handler .*lab.ts:1/.test(stderr)], [2, true]);
  }
  folder.write("state.json", "{");
  folder.write("lab.ts", `JSON.parse(Deno.readTextFileSync(new URL("./state.json", import.meta.url))); ${GOOD}`);
  await using engine = start(["run", ...flags]);
  await engine.port();
  const { code, stdout } = await hlo(["status", ...flags]);
  assert.deepEqual([code, /cannot load the handler/.test(stdout)], [1, true]);
  folder.write("state.json", "{}");
  await eventually(async () => (await hlo(["status", ...flags])).code === 0);
});
