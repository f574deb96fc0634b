import assert from "node:assert/strict";
import { testEngine } from "../support/engine.ts";
import { freePort, sample, Wire } from "../support/wire.ts";

const isClosed = (port: number) => Wire.to(port).then((wire) => (wire.close(), false), () => true);

Deno.test("an engine that is closed while it starts leaves no port open", async () => {
  const port = freePort();
  await using rig = await testEngine({ config: { listeners: [{ port }] } });
  await Promise.allSettled([rig.engine.start(), rig.engine.close()]);
  assert.ok(await isClosed(port));
});

Deno.test("a closed engine opens no port", async () => {
  await using rig = await testEngine();
  await rig.engine.listen({ port: 0 });
  await rig.engine.close();
  await assert.rejects(rig.engine.listen({ port: 0 }), /the engine is closed/);
  await assert.rejects(rig.engine.start(), /the engine is closed/);
});

Deno.test("a closed engine is idle", async () => {
  await using rig = await testEngine();
  await rig.engine.close();
  await rig.engine.idle();
});

Deno.test("an engine that has closed holds no file of its store, though its standby thread had opened them", async () => {
  await using rig = await testEngine({ handlers: { idle: () => {} } });
  await (await rig.connect({ handler: "idle" })).ask(sample());
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 800);
  await rig.engine.close();
  // SQLite's last connection removes the journal as it closes.
  assert.deepEqual([...Deno.readDirSync(rig.folder.dir)].map(({ name }) => name), ["hlo.db"]);
});
