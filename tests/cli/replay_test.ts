import assert from "node:assert/strict";
import { hlo, ROOT, scratch } from "../support/cli.ts";
import { ack, field, mockPeer, sample } from "../support/wire.ts";

const KEPT = `${ROOT}testdata/recordings/version_1`;

Deno.test("replay shows a recording of version 1 as its snapshots have it", async () => {
  for (const [flags, snapshot] of [[[], "view"], [["--ladder"], "ladder"]] as const) {
    const { code, stdout } = await hlo(["replay", `${KEPT}.rec`, ...flags], { env: { TZ: "UTC" } });
    assert.equal(code, 0);
    assert.equal(stdout, Deno.readTextFileSync(`${KEPT}.${snapshot}.txt`));
  }
});

Deno.test("replay judges a recording by the rules that its flags give", async () => {
  const { stdout } = await hlo(["replay", `${KEPT}.rec`, "--ack-mode", "enhanced"]);
  assert.doesNotMatch(Deno.readTextFileSync(`${KEPT}.view.txt`), /ack-mode-mismatch/);
  assert.match(stdout, /FINDING ack-mode-mismatch/);
});

Deno.test("replay --to sends the client's bytes again, and reports the answers that differ", async () => {
  using folder = scratch();
  const recording = folder.path("lab.rec");
  let codes = ["AA", "AA"];
  await using peer = mockPeer((frame, wire, count) => {
    const code = codes[(count - 1) % 2];
    return code ? wire.send(ack(code, field(frame, "MSH", 10)).replace("K1", `K${count}`)) : wire.close();
  });
  const stdin = sample({ id: "A" }) + sample({ id: "B" });
  await hlo(["client-trace", "--to", peer.address, "--no-store", "--record", recording], { stdin });
  const replay = async () => {
    const { code, json } = await hlo(["replay", recording, "--to", peer.address, "--json"]);
    const differences = json().filter(({ event }) => event === "difference");
    return [
      code,
      ...differences.map(({ answer, kind, path, recorded, now }) =>
        [answer, kind, path, recorded, now].join(" ").trim()
      ),
    ];
  };
  assert.deepEqual(await replay(), [0]);
  assert.deepEqual(peer.frames.slice(2), peer.frames.slice(0, 2));
  codes = ["AA", "AE"];
  assert.deepEqual(await replay(), [1, "2 changed MSA-1 AA AE"]);
  codes = ["AA", ""];
  assert.deepEqual(await replay(), [3, "2 missing"]);
});
