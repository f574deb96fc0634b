import assert from "node:assert/strict";
import { setTimeout as delay } from "node:timers/promises";
import { hlo, ROOT, scratch, start } from "../../support/cli.ts";
import { eventually } from "../../support/clock.ts";
import { available, runs } from "../../support/require.ts";
import { ack, field, freePort, mockPeer, sample } from "../../support/wire.ts";
import { ProgressFile } from "../../../core/engine/transports/folder/drop_progress.ts";

const names = (folder: string) => [...Deno.readDirSync(folder)].map(({ name }) => name).sort();
const messages = (...ids: string[]) => ids.map((id) => sample({ id })).join("");

Deno.test("send --watch sends oldest first, waits for its peer, and moves each file without overwriting", async () => {
  using box = scratch();
  const files = {
    "z.hl7": messages("A", "B"),
    "y.hl7": messages("C", "BAD", "D"),
    "x.txt": "words",
    "w.hl7": "",
    "v.hl7": messages("E"),
  };
  Object.entries(files).forEach(([name, text], at) => Deno.utimeSync(box.write(name, text), 1000 + at, 1000 + at));
  for (const name of [".hidden", "a.tmp", "b.PART"]) box.write(name, messages("NEVER"));
  Deno.mkdirSync(box.path("sent"));
  box.write("sent/z.hl7", "earlier");
  const port = freePort();
  const args = ["send", "--watch", box.dir, "--settle", "0.1", "--no-store", "--to", `127.0.0.1:${port}`];
  await using watch = start(args);
  await watch.said(/trying again/);
  await using peer = mockPeer(
    (frame, wire) => wire.send(ack(frame.includes("BAD") ? "AE" : "AA", field(frame, "MSH", 10))),
    port,
  );
  assert.match((await hlo(args)).stderr, /another hlo send is watching it/);
  await eventually(() => names(box.path("sent")).includes("v.hl7"));
  assert.deepEqual(peer.ids(), ["A", "B", "C", "BAD", "E"]);
  assert.deepEqual(names(box.path("sent")), ["v.hl7", "z.2.hl7", "z.hl7"]);
  assert.deepEqual(names(box.path("failed")), ["w.hl7", "x.txt", "y.hl7"]);
  assert.deepEqual(names(box.dir), [".hidden", ".hlo-progress", "a.tmp", "b.PART", "failed", "sent"]);
  assert.equal((await watch.kill("SIGHUP")).code, 0);
});

Deno.test("send --watch goes on after a kill from the first message that has no answer", async () => {
  using box = scratch();
  box.write("a.hl7", messages("A", "B", "C", "D"));
  await using peer = mockPeer((frame, wire, count) => count !== 3 && wire.send(ack("AA", field(frame, "MSH", 10))));
  const args = ["send", "--watch", box.dir, "--settle", "0", "--no-store", "--to", peer.address];
  await using first = start(args);
  await eventually(() => peer.frames.length === 3);
  await first.kill();
  await using _ = start(args);
  await eventually(() => names(box.path("sent")).length === 1);
  assert.deepEqual(peer.ids(), ["A", "B", "C", "C", "D"]);
});

Deno.test("ProgressFile reads version 1, and refuses a later one", () => {
  using box = scratch();
  Deno.copyFileSync(`${ROOT}testdata/drop_progress_v1.json`, box.path(".hlo-progress"));
  using progress = new ProgressFile(box.dir);
  assert.deepEqual(progress.read(), { name: "results.hl7", stamp: "12 480 1000000 1000000", done: 2, failed: false });
  box.write(".hlo-progress", '{"version":2}');
  assert.throws(() => progress.read(), /later release/);
});

Deno.test("send --watch --queue queues each file's messages in order, and then moves it", async () => {
  using box = scratch();
  using home = scratch();
  box.write("a.hl7", messages("A", "B"));
  await using watch = start([
    "send",
    "--watch",
    box.dir,
    "--settle",
    "0",
    "--queue",
    "Q",
    "--to",
    `127.0.0.1:${freePort()}`,
    "--db",
    home.path("hlo.db"),
  ]);
  await watch.said(/watching/);
  await eventually(() => names(box.path("sent")).length === 1);
  assert.match((await watch.kill("SIGTERM")).stdout, /^A {2}queued as message 1 .*\nB {2}queued as message 2 /);
});

/** A watch of `box` on a configuration whose linger is short. */
function watching(box: ReturnType<typeof scratch>, to: string, ...flags: string[]) {
  const config = box.write(".hlo.json", JSON.stringify({ timeouts: { linger: 0.05 } }));
  return start(["send", "--watch", box.dir, "--settle", "0", "--no-store", "--config", config, "--to", to, ...flags]);
}

for (const flags of [[], ["--connection", "keep"], ["--connection", "per-message"]]) {
  Deno.test(`send --watch ${flags.join(" ")} moves a file only when its application acks have come`, async () => {
    using box = scratch();
    for (const id of ["1-BAD", "2-GOOD", "3-BAD"]) box.write(`${id}.hl7`, sample({ id, acks: "AL|AL" }));
    await using peer = mockPeer(async (frame, wire) => {
      const id = field(frame, "MSH", 10);
      await wire.send(ack("CA", id));
      await delay(200);
      await wire.send(ack(id.endsWith("BAD") ? "AE" : "AA", id));
    });
    await using watch = watching(box, peer.address, ...flags);
    await watch.said(/moved 3-BAD/);
    assert.deepEqual([names(box.path("sent")), names(box.path("failed"))], [["2-GOOD.hl7"], [
      "1-BAD.hl7",
      "3-BAD.hl7",
    ]]);
  });
}

Deno.test("send --watch does not blame a file for a refusal that comes too late for the one before", async () => {
  using box = scratch();
  for (const id of ["A", "B"]) box.write(`${id}.hl7`, sample({ id, acks: "AL|AL" }));
  await using peer = mockPeer(async (frame, wire) => {
    await wire.send(ack("CA", field(frame, "MSH", 10)));
    if (field(frame, "MSH", 10) === "B") { for (const late of [ack("AE", "A"), ack("AA", "B")]) await wire.send(late); }
  });
  await using watch = watching(box, peer.address, "--connection", "keep", "--timeout", "0.5");
  await watch.said(/watching/);
  await eventually(() => !names(box.dir).includes("B.hl7"));
  assert.deepEqual(names(box.path("sent")), ["A.hl7", "B.hl7"]);
  assert.match((await watch.kill("SIGTERM")).stdout, /^A {2}AE refused/m);
});

Deno.test("send --watch takes only its --pattern, waits for a held file, and tries a move again", async () => {
  using box = scratch();
  const lock = Deno.openSync(box.write("a.HL7", messages("A")), { write: true });
  lock.lockSync(true);
  box.write("b.hl7", messages("B"));
  box.write("notes.txt", messages("NEVER"));
  await using peer = mockPeer();
  await using watch = watching(box, peer.address, "--pattern", "*.hl7");
  await watch.said(/a.HL7: another program has locked it; trying again/);
  assert.deepEqual(peer.ids(), []);
  Deno.removeSync(box.path("sent"));
  box.write("sent", "a file in the way");
  lock.close();
  await watch.said(/cannot move .*a.HL7.*trying again/);
  Deno.removeSync(box.path("sent"));
  await eventually(() => !names(box.dir).includes("b.hl7"));
  assert.deepEqual([peer.ids(), names(box.path("sent"))], [["A", "B"], ["a.HL7", "b.hl7"]]);
});

// Root may read any file, unless it gives up the right.
const under = Deno.uid() === 0 ? ["setpriv", "--bounding-set", "-dac_override,-dac_read_search"] : [];

Deno.test("a file that may not be read goes to failed/, and holds up no other", {
  ignore: Deno.build.os === "windows" || (under.length > 0 && !available("setpriv", runs("setpriv"))),
}, async () => {
  await using peer = mockPeer();
  for (const command of ["send", "run"]) {
    using box = scratch();
    Deno.chmodSync(box.write("a.hl7", messages("A")), 0);
    box.write("b.hl7", messages("B"));
    const config = box.write(".hlo.json", JSON.stringify({ listeners: [{ folder: ".", settle: 0 }] }));
    const flags = command === "send"
      ? ["--watch", box.dir, "--settle", "0", "--no-store", "--to", peer.address]
      : ["--config", config, "--db", box.path(".hlo.db")];
    await using it = start([command, ...flags], { under });
    await it.said(/cannot read .*permission denied/i);
    await eventually(() => !names(box.dir).includes("b.hl7"));
    assert.deepEqual(names(box.path("failed")), ["a.hl7"]);
  }
  assert.deepEqual(peer.ids(), ["B"]);
});
