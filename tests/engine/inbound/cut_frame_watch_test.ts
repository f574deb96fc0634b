import assert from "node:assert/strict";
import { testEngine } from "../../support/engine.ts";
import { framed, sample } from "../../support/wire.ts";

Deno.test("bytes outside any frame count against the frame before them, and not the one after", async () => {
  await using rig = await testEngine();
  const { port } = await rig.engine.listen({ port: 0 });
  const socket = await Deno.connect({ hostname: "127.0.0.1", port });
  const open = (id: string) => framed(sample({ id, body: "NTE|1||cut" }));
  await socket.write(Buffer.from(`noise${open("A")}${open("B")} short\r${open("C")}\x0bMSH|unfinished`));
  await socket.closeWrite();
  await new Response(socket.readable).bytes();
  const cut = (await rig.records()).filter(({ notes }) => notes?.some(({ text }) => text.includes("followed outside")));
  assert.deepEqual(cut.map(({ controlId }) => controlId), ["B"]);
});
