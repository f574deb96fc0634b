import assert from "node:assert/strict";
import { hlo, scratch, start } from "../../support/cli.ts";
import { ack, answers, freePort, mockPeer, sample, Wire } from "../../support/wire.ts";

Deno.test("proxy shows and records an exchange, lets an ack through on SIGINT, and replay shows the very same", async () => {
  using folder = scratch();
  const recording = folder.path("lab.rec");
  const arrived = Promise.withResolvers<Wire>();
  await using peer = mockPeer((_, wire) => arrived.resolve(wire));
  await using proxy = start(["proxy", "--port", "0", "--to", peer.address, "--record", recording]);
  using wire = await Wire.to(await proxy.port());
  await wire.send(sample({ acks: "AL|NE" }));
  const server = await arrived.promise;
  const done = proxy.kill("SIGINT");
  await new Promise((resolve) => setTimeout(resolve, 100));
  await server.send(ack("AA", "M1"));
  assert.deepEqual(answers(await wire.next()), ["AA M1"]);
  const { code, stdout } = await done;
  assert.equal(code, 0);
  assert.match(stdout, /FINDING ack-mode-mismatch[^]*1 accepted/);
  assert.equal(Deno.statSync(recording).mode! & 0o777, 0o600);
  assert.equal((await hlo(["replay", recording])).stdout, stdout);
});

Deno.test("proxy refuses to pass to itself", async () => {
  const port = freePort();
  const { code, stderr } = await hlo(["proxy", "--port", `${port}`, "--to", `localhost:${port}`]);
  assert.equal(code, 2);
  assert.match(stderr, /to itself/);
});

Deno.test("proxy --allow turns other addresses away before it dials", async () => {
  await using peer = mockPeer();
  await using proxy = start(["proxy", "--port", "0", "--to", peer.address, "--allow", "192.0.2.0/24"]);
  using wire = await Wire.to(await proxy.port());
  assert.deepEqual([await wire.next(), peer.wires.length], [undefined, 0]);
  assert.match((await proxy.kill("SIGINT")).stdout, /its address is not on/);
});
