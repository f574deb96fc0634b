import assert from "node:assert/strict";
import * as fc from "fast-check";
import { eventually } from "../../support/clock.ts";
import { ack, framed, sample, Wire } from "../../support/wire.ts";
import { watchedProxy } from "../watched.ts";

async function readAll({ socket }: Wire) {
  const chunks = [];
  const buffer = Buffer.alloc(1 << 16);
  for (let count; (count = await socket.read(buffer)) !== null;) chunks.push(buffer.toString("latin1", 0, count));
  return chunks.join("");
}

async function writeAll(wire: Wire, chunks: string[]) {
  for (const chunk of chunks) await wire.write(chunk), await new Promise((resolve) => setImmediate(resolve));
  await wire.socket.closeWrite();
}

Deno.test("the proxy's output equals its input, for any bytes, cut anywhere, with either end closing first", async () => {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  await using proxy = await watchedProxy(listener.addr.port, { frameBytes: 200 });
  const part = fc.oneof(
    fc.uint8Array().map((bytes) => String.fromCharCode(...bytes)),
    fc.constantFrom("\x0b", "\x1c", "\r", "\x1c\r", "MSH|^~\\&|", "BHS|^~\\&\r", sample(), framed(ack("AA", "M1"))),
  );
  const stream = fc.tuple(fc.array(part), fc.array(fc.nat(400))).map(([parts, cuts]) => {
    const edges = [0, ...cuts.sort((a, b) => a - b)];
    return edges.map((edge, at) => parts.join("").slice(edge, edges[at + 1]));
  });
  const passes = async (there: string[], back: string[], clientFirst: boolean) => {
    using client = await Wire.to(proxy.port);
    using server = new Wire(await listener.accept());
    const [first, second] = clientFirst ? [client, server] : [server, client];
    assert.equal((await Promise.all([readAll(second), writeAll(first, there)]))[0], there.join(""));
    // The first end has closed its side, and still hears all of this.
    assert.equal((await Promise.all([readAll(first), writeAll(second, back)]))[0], back.join(""));
  };
  await fc.assert(fc.asyncProperty(stream, stream, fc.boolean(), passes), { seed: 5, numRuns: 150 });
  await passes([framed("x".repeat(8_000_000))], ["y".repeat(1_000_000)], true);
});

Deno.test("the proxy passes a byte on at once, and keeps connections apart", async () => {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  await using proxy = await watchedProxy(listener.addr.port);
  using one = await Wire.to(proxy.port);
  using behindOne = new Wire(await listener.accept());
  using two = await Wire.to(proxy.port);
  using behindTwo = new Wire(await listener.accept());
  await one.write("\x0b");
  assert.equal(await behindOne.socket.read(new Uint8Array(8)), 1);
  await two.send(sample({ id: "B" }));
  assert.equal(await behindTwo.next(), sample({ id: "B" }));
  await one.write(`${sample({ id: "A" })}\x1c\r`);
  const frames = () =>
    proxy.steps.flatMap((s) => s.event === "frame" ? `${s.connection} ${s.message?.header.controlId}` : []);
  await eventually(() => frames().length === 2);
  assert.deepEqual([frames(), proxy.codes()], [["2 B", "1 A"], []]);
});
