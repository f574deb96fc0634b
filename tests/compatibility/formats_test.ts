// The samples were written by the release that introduced their format, and are never changed. The recording's is opened
// in tests/cli/commands/replay_test.ts.
import assert from "node:assert/strict";
import { loadSettings } from "../../core/engine/config/load_settings.ts";
import { fromJson, type Handler } from "../../mod.ts";
import { ROOT, scratch } from "../support/cli.ts";
import { eventually } from "../support/clock.ts";
import { testEngine } from "../support/engine.ts";
import { answers, mockPeer, sample } from "../support/wire.ts";

Deno.test("a store of version 1 opens whole, and its unfinished work goes on", async () => {
  using folder = scratch();
  const db = folder.write("hlo.db", Deno.readFileSync(`${ROOT}testdata/stores/version_1.sqlite`));
  await using peer = mockPeer();
  const calls: string[] = [];
  const note: Handler = (message, { original }) => calls.push(original?.controlId ?? message.header.controlId);
  await using rig = await testEngine({
    db,
    handlers: { note },
    config: { links: { LAB: { host: "127.0.0.1", port: peer.port } } },
  });
  const { engine } = rig;
  assert.deepEqual(await rig.states(), [
    "HANDLED success",
    "FAILED error",
    "UNHANDLED pending",
    "AWAITING pending",
    "BEHIND pending",
    "QUEUED pending",
  ]);
  assert.equal(`${await engine.message(1)}`, sample({ id: "HANDLED" }));
  assert.equal((await engine.record(2))!.error, "no such patient");
  assert.deepEqual((await engine.queueCounts()).queues.map(({ kind, depth }) => `${kind} ${depth}`), [
    "in 1",
    "out 1",
    "seq 1",
  ]);
  assert.deepEqual((await engine.statistics("month")).map((row) => [row.direction, row.messages, row.errors]), [[
    "in",
    3,
    1,
  ], ["out", 1, 0]]);
  assert(
    await engine.subscriptions.has((await engine.subscriptions.find("WARD", ["ADT"]))!, {
      application: "LAB",
      link: "LAB",
    }),
  );

  const wire = await rig.connect();
  assert.deepEqual(answers(await wire.ask(sample({ id: "HANDLED" }))), ["AA HANDLED"]);
  assert.equal(rig.told("received")[0].verdict, "duplicate");
  await wire.ask(
    sample({ id: "K", acks: "AL|NE", type: "ACK", parties: "LAB|SOUTH|WARD|NORTH", body: "MSA|AA|AWAITING\r" }),
  );
  await Promise.all([engine.queues.start("note", "in"), engine.links.start("LAB"), engine.start()]);
  await eventually(() => calls.length === 3);
  await engine.idle();
  assert.deepEqual([calls.sort(), peer.ids().sort()], [["AWAITING", "BEHIND", "UNHANDLED"], ["BEHIND", "QUEUED"]]);
});

Deno.test("a configuration of version 1 opens, and every key in it keeps its value", async () => {
  const folder = `${ROOT}testdata/configurations/`;
  const text = Deno.readTextFileSync(`${folder}version_1.json`);
  const { version: _, ...written } = JSON.parse(text.replace(/"(?:\.\/)?(\w+\.(ts|pem|key))/g, `"${folder}$1`));
  const settings = await loadSettings(`${folder}version_1.json`);
  assert.partialDeepStrictEqual(
    JSON.parse(JSON.stringify(settings, (_, v) => v instanceof Map ? Object.fromEntries(v) : v)),
    written,
  );
});

Deno.test("a YAML configuration of version 1 opens, and every key in it keeps its value", async () => {
  const folder = `${ROOT}testdata/configurations/`;
  const { source } = await loadSettings(`${folder}version_1.yaml`);
  assert.deepEqual(JSON.parse(JSON.stringify(source!.config)), {
    version: 1,
    site: { station: "007", processingId: "T" },
    listeners: [{ name: "ADT", port: 2575, holdOnFailure: true, allow: ["10.0.0.0/8"] }],
    links: {
      LAB: {
        host: "lab.example",
        port: 2575,
        rate: 2.5,
        onRefusalByCode: { AE: "set-aside", AR: "retry" },
        sendCharset: "8859/1",
        localAddress: "10.0.0.5",
      },
      CLOUD: {
        url: "https://api.example/hl7",
        username: { env: "CLOUD_USER" },
        password: { file: `${folder}cloud.secret` },
      },
    },
    routes: {
      "010": {
        from: "ADT",
        when: ["MSH-9.1=ADT", "PV1-2=I"],
        edit: [{ remove: "Z*" }, "PV1-3.2=007"],
        to: ["LAB", "CLOUD"],
      },
    },
  });
});

Deno.test("a JSON message of version 1 gives the message that it was made from", () => {
  const json = JSON.parse(Deno.readTextFileSync(`${ROOT}testdata/json_message_v1.json`));
  assert.equal(fromJson(json).toString(), Deno.readTextFileSync(`${ROOT}testdata/messages/oru_r01.hl7`));
});
