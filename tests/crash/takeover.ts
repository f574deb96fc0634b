import { openEngine } from "../../mod.ts";
import { eventually } from "../support/clock.ts";
import { ack, field, mockPeer, sample } from "../support/wire.ts";
import { Site } from "./site.ts";

/** Kills the holder of a queue in mid-message. Says what the peer got, and how soon another process went on. */
export async function takeover() {
  let resumedAt = 0;
  await using peer = mockPeer((frame, wire, count) => {
    if (count === 3) resumedAt = performance.now();
    if (count !== 2) return wire.send(ack("AA", field(frame, "MSH", 10)));
  });
  const config = { listeners: [{ port: 0 }] };
  await using holder = new Site(config);
  await using heir = new Site(config, { db: holder.db });
  await using engine = await openEngine({ db: holder.db });
  for (const id of ["M1", "M2", "M3"]) await engine.send(sample({ id }), { to: peer.address });
  holder.start();
  await eventually(() => peer.frames.length >= 2);
  await heir.start().port();
  const killedAt = performance.now();
  await holder.kill();
  await eventually(async () => (await engine.queueCounts()).total === 0);
  return { ids: peer.ids(), ms: Math.round(resumedAt - killedAt) };
}
