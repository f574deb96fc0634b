import assert from "node:assert/strict";
import { hlo } from "../../support/cli.ts";
import { ack, field, freePort, mockPeer } from "../../support/wire.ts";

Deno.test("ping sends HLO's message without a store, and takes a refusal for an answer", async () => {
  await using peer = mockPeer((frame, wire) => wire.send(ack("CR", field(frame, "MSH", 10), "NOT DEFINED")));
  const { code, stdout } = await hlo(["ping", peer.address]);
  assert.equal(code, 0);
  assert.match(stdout, /works: it answered CR in [\d.]+ ms \(NOT DEFINED\)/);
  assert.deepEqual(
    [3, 5, 9, 15, 16].map((number) => field(peer.frames[0], "MSH", number)),
    ["HLO PING CLIENT", "HLO PING SERVER", "ZZZ^ZZZ", "AL", "NE"],
  );
});

Deno.test("ping tries every link, and exits with 3 if one is silent or absent", async () => {
  await using silent = mockPeer(() => {});
  await using good = mockPeer();
  const { code, json, stderr } = await hlo([
    "ping",
    silent.address,
    `127.0.0.1:${freePort()}`,
    good.address,
    "--timeout",
    "0.5",
    "--json",
  ]);
  assert.deepEqual([code, json().map(({ works }) => works)], [3, [false, false, true]]);
  assert.equal(stderr.match(/hlo client-trace FILE --to "?127\.0\.0\.1:\d+/g)?.length, 2, stderr);
});
