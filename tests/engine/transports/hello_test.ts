// The message with which a listener that dials opens each connection.
import assert from "node:assert/strict";
import { settingsOf } from "../../../core/engine/config/settings.ts";
import { engineOn } from "../../../core/engine/engine.ts";
import { environmentOf } from "../../../core/engine/environment.ts";
import { openRuntime } from "../../../core/engine/runtime/runtime.ts";
import { serve } from "../../../core/engine/transports/transports.ts";

Deno.test("a listener whose hello cannot be read neither joins the nodes nor adopts its handler", async () => {
  const runtime = await openRuntime(environmentOf(settingsOf()), { db: ":memory:" });
  await using _ = engineOn(runtime);
  const [hello, handler] = ["hello.hl7", "handler.ts"].map((name) => `${import.meta.dirname}/missing/${name}`);
  await assert.rejects(serve(runtime, { port: 0, hello, handler }), /cannot use the hello message/);
  assert.deepEqual(await runtime.store.nodes.list(), []);
  assert.equal(runtime.handlers.owns(handler), false);
});
