import assert from "node:assert/strict";
import { type Edit, mutant } from "../../support/mutant.ts";
import { httpDrill } from "./drill.ts";

/** A listener that responds first, and commits afterwards. */
const RESPONDING_EARLY: Edit = {
  file: "core/engine/transports/http/server_session.ts",
  find: /^ *await this\.reception\.take\(body\);\n/m,
  put: `const id = new TextDecoder().decode(body).split("|")[9];
    response.end("MSH|^~\\\\&|||||||ACK|1|T|2.5\\rMSA|AA|" + id + "\\r");\n$&`,
};

Deno.test("over HTTP, kills of either end lose, repeat and reorder nothing", async () => {
  const { problems, messages } = await httpDrill({ kills: 3, seed: 1 });
  assert.deepEqual(problems, []);
  assert.ok(messages > 24);
});

Deno.test("the HTTP drill fails when the 200 is moved before the commit", async () => {
  using early = mutant([RESPONDING_EARLY]);
  const { problems } = await httpDrill({ kills: 1, seed: 1, denoFlags: early.denoFlags, patienceMs: 0 });
  assert.match(problems.join("\n"), /answered 200 to \w+, and lost it/);
});
