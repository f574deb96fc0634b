// A real `hlo run` whose store goes away and comes back. The plain case of a listener is in tests/cli/commands/run_test.ts.
import assert from "node:assert/strict";
import { setTimeout as delay } from "node:timers/promises";
import { openEngine } from "../../mod.ts";
import { eventually } from "../support/clock.ts";
import { available, runs } from "../support/require.ts";
import { ack, answers, field, mockPeer, sample, Wire } from "../support/wire.ts";
import { Site } from "./site.ts";

const FAILED = /error.*cannot write to the store/;
const timeouts = { store: 0.1 };

const FAULTS = [
  { name: "a full disk", ignore: !available("prlimit", runs("prlimit")), begin: (site: Site) => site.fillDisk() },
  { name: "a locked database", ignore: false, begin: (site: Site) => site.lock() },
];

async function states(site: Site, direction: "in" | "out") {
  return (await site.records({ direction })).map(({ controlId, status }) => `${controlId} ${status}`);
}

for (const { name, ignore, begin } of FAULTS) {
  Deno.test(
    `on ${name} a listener answers nothing, and holds in order what will not come again`,
    { ignore },
    async () => {
      await using site = new Site({ listeners: [{ port: 0 }, { port: 0, profile: "vista" }], timeouts });
      const [, port, vistaPort] = (await site.start().said(/listening on \S+:(\d+)[^]*listening on \S+:(\d+)/)).map(
        Number,
      );
      const tell = async (port: number, acks: string, ids: string[]) => {
        using wire = await Wire.to(port);
        for (const id of ids) await wire.send(sample({ id, acks }));
        await delay(30);
      };
      {
        using _ = await begin(site);
        for (const [to, acks] of [[port, ""], [port, "AL|AL"], [vistaPort, "AL|NE"]] as const) {
          using wire = await Wire.to(to);
          assert.equal(await wire.ask(sample({ id: "REPEATED", acks })), undefined);
        }
        await site.said(FAILED);
        await tell(port, "NE|NE", ["N1", "N2", "N3"]);
        await tell(port, "ER|NE", ["N4", "N5"]);
        for (const id of ["N6", "N7"]) await tell(port, "NE|NE", [id]);
        // HLO does not wait for an application ack, which comes another way.
        await tell(vistaPort, "NE|AL", ["V1", "V2"]);
        await delay(400);
      }
      await site.said(/the store is back/);
      await eventually(async () => (await site.records()).length >= 9);
      using wire = await Wire.to(port);
      assert.deepEqual(answers(await wire.ask(sample({ id: "REPEATED" }))), ["AA REPEATED"]);
      const stored = (await site.records()).map(({ controlId }) => controlId);
      assert.equal(stored.filter((id) => !id.startsWith("V")).join(" "), "N1 N2 N3 N4 N5 N6 N7 REPEATED");
      assert.equal(stored.filter((id) => id.startsWith("V")).join(" "), "V1 V2");
    },
  );

  Deno.test(`on ${name} a handler's work waits for its commit, unanswered and unrepeated`, { ignore }, async () => {
    const gate = Promise.withResolvers<void>();
    await using door = mockPeer((_, wire) => gate.promise.then(() => wire.close()));
    await using peer = mockPeer();
    await using site = new Site({ listeners: [{ port: 0, handler: "./lab.ts" }], timeouts });
    site.folder.write(
      "lab.ts",
      `export default async (message, context) => {
        using door = await Deno.connect({ hostname: "127.0.0.1", port: ${door.port} });
        await door.write(new TextEncoder().encode("\\v" + message + "\\x1c\\r"));
        await door.read(new Uint8Array(1));
        await context.send(message, { to: "${peer.address}" });
      }`,
    );
    using wire = await Wire.to(await site.start().port());
    let answered = false;
    const answer = wire.ask(sample()).finally(() => answered = true);
    await eventually(() => door.frames.length > 0);
    {
      using _ = await begin(site);
      gate.resolve();
      await site.said(FAILED);
      await delay(400);
      assert.deepEqual([answered, peer.ids()], [false, []]);
    }
    assert.deepEqual(answers(await answer), ["AA M1"]);
    await eventually(async () => (await states(site, "out"))[0] === "M1 success");
    assert.deepEqual([door.ids(), peer.ids(), await states(site, "in")], [["M1"], ["M1"], ["M1 success"]]);
  });

  Deno.test(`on ${name} a client keeps the acks that come, and neither repeats nor advances`, { ignore }, async () => {
    const gate = Promise.withResolvers<void>();
    await using peer = mockPeer(async (frame, wire) => {
      const id = field(frame, "MSH", 10);
      await gate.promise;
      if (id !== "NONE") { for (const code of ["CA", "AA"]) await wire.send(ack(code, id)); }
    });
    await using site = new Site({ timeouts });
    {
      await using engine = await openEngine({ db: site.db });
      await engine.send(sample({ id: "S1", acks: "AL|AL" }), { to: peer.address, sequence: "IN TURN" });
      await engine.send(sample({ id: "NONE", acks: "NE|NE" }), { to: peer.address });
      await engine.send(sample({ id: "S2", acks: "AL|AL" }), { to: peer.address, sequence: "IN TURN" });
    }
    site.start();
    await eventually(() => peer.frames.length > 0);
    {
      using _ = await begin(site);
      gate.resolve();
      await site.said(FAILED);
      await delay(400);
      assert.deepEqual(peer.ids(), ["S1"]);
    }
    await eventually(async () => (await states(site, "out")).join() === "S1 success,NONE success,S2 success");
    assert.deepEqual(peer.ids(), ["S1", "NONE", "S2"]);
  });
}

Deno.test("on a disk that fills in the middle of a commit, all that was acknowledged outlives a kill", {
  ignore: FAULTS[0].ignore,
}, async () => {
  await using site = new Site({ listeners: [{ port: 0 }] });
  const port = await site.start().port();
  const acknowledged: string[] = [];
  const offer = async (id: string) => {
    using wire = await Wire.to(port);
    const [answer] = answers(await wire.ask(sample({ id, body: `NTE|${"x".repeat(50_000)}\r` })));
    return answer && acknowledged.push(answer.replace("AA ", ""));
  };
  {
    using _ = site.fillDisk(Deno.statSync(`${site.db}-wal`).size + 500_123);
    for (let n = 1; await offer(`M${n}`); n++) assert.ok(n < 100, "the disk never filled");
  }
  assert.ok(acknowledged.length > 0 && await offer("LATER"));
  await site.kill();
  assert.deepEqual((await site.records()).map(({ controlId }) => controlId), acknowledged);
});
