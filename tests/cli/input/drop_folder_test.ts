import assert from "node:assert/strict";
import { hlo, ROOT, scratch, start } from "../../support/cli.ts";
import { eventually } from "../../support/clock.ts";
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
