import assert from "node:assert/strict";
import { openEngine } from "../../../mod.ts";
import { eventually } from "../../support/clock.ts";
import { records } from "../../support/engine.ts";
import { hasPostgres, testPostgres } from "../../support/postgres.ts";
import { answers, field, mockPeer, sample, Wire } from "../../support/wire.ts";

Deno.test("on PostgreSQL, two nodes route each message once and in order, and one goes on alone", {
  ignore: !hasPostgres(),
}, async () => {
  await using postgres = await testPostgres();
  await using all = mockPeer();
  await using parts = mockPeer();
  await using asked = mockPeer();
  const to = ({ port }: { port: number }) => ({ host: "127.0.0.1", port });
  const config = {
    listeners: [{ name: "IN", port: 0 }],
    links: { ALL: to(all), PARTS: to(parts), ASKED: to(asked) },
    routes: {
      all: { from: "IN", to: "ALL" },
      parts: { from: "IN", when: "MSH-4=NORTH", edit: [{ split: "OBX" }], to: "PARTS" },
      asks: { from: "IN", when: "MSH-10~5$", ask: "ASKED" },
    },
  };
  const db = postgres.fresh();
  await using first = await openEngine({ db, config });
  await using second = await openEngine({ db, config });
  const ports = [(await first.start())[0].port, (await second.start())[0].port];
  const idsOf = (facility: string, count = 30) => Array.from({ length: count }, (_, at) => `${facility}${at}`);
  const send = async (facility: string, id: string, port: number) => {
    using wire = await Wire.to(port);
    const text = sample({ id, type: "ORU^R01", parties: `WARD|${facility}|LAB|SOUTH`, body: "OBR|1\rOBX|1\rOBX|2\r" });
    assert.deepEqual(answers(await wire.ask(text)), [`AA ${id}`]);
  };
  await Promise.all(["NORTH", "EAST"].map(async (facility) => {
    for (const [at, id] of idsOf(facility, 20).entries()) await send(facility, id, ports[at % 2]);
    // A repeat is known on the other node too.
    await send(facility, `${facility}19`, ports[0]);
  }));
  await first.close();
  for (const facility of ["NORTH", "EAST"]) {
    for (const id of idsOf(facility).slice(20)) await send(facility, id, ports[1]);
  }
  await second.reprocess(1);
  await eventually(async () => (await records(second, { status: "pending" })).length === 0);
  for (const facility of ["NORTH", "EAST"]) {
    const ids = all.frames.filter((frame) => field(frame, "MSH", 4) === facility).map((frame) =>
      field(frame, "MSH", 10)
    );
    assert.deepEqual(ids, idsOf(facility));
  }
  assert.deepEqual(parts.ids(), idsOf("NORTH").flatMap((id) => [`${id}-1`, `${id}-2`]));
  assert.deepEqual(asked.ids().sort(), ["EAST15", "EAST25", "EAST5", "NORTH15", "NORTH25", "NORTH5"]);
  assert.deepEqual(await records(second, { status: "error" }), []);
});
