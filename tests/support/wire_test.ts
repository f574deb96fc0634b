import assert from "node:assert/strict";
import { answers, freePort, mockPeer, sample, Wire } from "./wire.ts";

const ignore = Deno.build.os !== "linux";

Deno.test("a reserved port refuses connections, takes a server, and goes to nobody else", { ignore }, async () => {
  const ports = new Set(Array.from({ length: 100 }, freePort));
  const [port] = ports;
  await assert.rejects(Wire.to(port), Deno.errors.ConnectionRefused);
  {
    await using _peer = mockPeer(undefined, port);
    using wire = await Wire.to(port);
    assert.deepEqual(answers(await wire.ask(sample())), ["AA M1"]);
  }
  await assert.rejects(Wire.to(port), Deno.errors.ConnectionRefused);
  // If the ports were merely free, some of these would be given one.
  for (let count = 0; count < 1000; count++) {
    using other = Deno.listen({ hostname: "127.0.0.1", port: 0 });
    assert.ok(!ports.has(other.addr.port));
  }
});
