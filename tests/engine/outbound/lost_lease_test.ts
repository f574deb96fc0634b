import assert from "node:assert/strict";
import { systemClock } from "../../../core/base/clock.ts";
import { openStore, terms } from "../../store/rig.ts";
import { eventually } from "../../support/clock.ts";
import { testEngine } from "../../support/engine.ts";
import { ack, field, mockPeer, sample } from "../../support/wire.ts";

Deno.test("a node that has lost its queue sends no second copy of a message that got no answer", async () => {
  await using peer = mockPeer((frame, wire, count) => count > 1 && wire.send(ack("AA", field(frame, "MSH", 10))));
  const config = { links: { LAB: { host: "127.0.0.1", port: peer.port } }, timeouts: { rest: 0.05 } };
  await using site = await testEngine({ clock: systemClock, config });
  for (const id of ["M1", "M2"]) await site.engine.send(sample({ id }), { to: "LAB" });
  await site.engine.start();
  await eventually(() => peer.frames.length === 1);

  // Another node takes ours for dead, finishes M1, and lets the queue go.
  await using store = await openStore(site.db);
  const task = await eventually(async () => {
    for (const { id } of await store.nodes.list()) await store.nodes.leave(id);
    const claimed = await store.leases.claim(terms("heir"));
    return claimed === "busy" ? undefined : claimed;
  });
  await store.leases.finish(task, terms("heir", { wants: () => false }), () => "done");

  peer.wires[0].close();
  await eventually(() => peer.ids().includes("M2"));
  assert.deepEqual(peer.ids(), ["M1", "M2"]);
});
