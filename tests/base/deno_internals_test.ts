import assert from "node:assert/strict";
import { presentedCertificates, resetTest, serverReviver, setKeepAliveDelay } from "../../core/base/deno_internals.ts";

Deno.test("a private part that Deno lacks is an error that names it", () => {
  for (const owner of [{}, { _handle: {} }] as never[]) {
    for (
      const [use, part] of [
        [presentedCertificates, "_handle.getPeerCertificateChain"],
        [resetTest, "_handle.getpeername"],
        [serverReviver, "_handle.listen"],
        [(socket: never) => setKeepAliveDelay(socket, 60), "Deno.internal.rid"],
      ] as const
    ) {
      const message = `Deno ${Deno.version.deno} lacks ${part}, a private part that hlo uses`;
      assert.throws(() => use(owner), { code: "deno-part-missing", message });
    }
  }
});

Deno.test("a socket that is closed lacks no part: it has no certificates and no peer", () => {
  const closed = { _handle: null, destroyed: true } as never;
  assert.deepEqual(presentedCertificates(closed), []);
  assert.equal(resetTest(closed)(), true);
});
